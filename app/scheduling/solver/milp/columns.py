"""The columns of the complete MILP: each mode at each start that an optimal plan could use."""

import numpy as np

from app.scheduling.solver.annealing.builder import TooLargeError
from app.scheduling.solver.annealing.calendar import crew_span
from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import (
    Array,
    Model,
    Record,
    end_price,
    record,
    start_price,
)
from app.scheduling.solver.annealing.schedule import new_schedule
from app.scheduling.solver.lagrangian.modes import Modes
from app.scheduling.solver.lagrangian.simple import unhindered_cost

COLUMN = record(real="price", integer="start end", small="task mode")


def list_columns(model: Model, modes: Modes, incumbent: float, limit: int) -> Array:
    """By task. A column is left out if every plan with it costs more than the incumbent."""
    columns, seats = np.zeros(limit, COLUMN), new_schedule(model, 0).seats
    spare = incumbent - unhindered_cost(model) + 1e-6 * (1 + abs(incumbent))
    latest = np.full(len(model.tasks), _last_useful_end(model, modes, seats))
    count = _fill_columns(model, modes, seats, latest, spare, columns)
    if count > limit:
        raise TooLargeError(f"the complete MILP would need more than {limit:,} variables")
    return np.sort(columns[:count], order=["task", "mode", "start"])


@kernel
def _last_useful_end(model: Model, modes: Modes, seats: Array) -> int:
    """Some optimal plan starts every task as early as its order allows, and so ends by then.

    Its longest chain has each task at most once. Once all calendars stay open, that takes the
    sum of the longest durations; before, each step takes at most as long as the slowest mode.
    """
    start = opened = total = 0
    for person in model.people:
        opened = max(opened, person.open_from)
    for number in range(len(model.tasks)):
        start, longest = max(start, model.tasks[number].head), 0
        for mode in modes.modes[modes.first[number] : modes.first[number + 1]]:
            longest = max(longest, mode.duration)
        total += longest
    end = start
    for _ in range(len(model.tasks)):
        if end >= opened:
            return int(max(start, opened) + total)
        ready = end
        for mode in range(len(modes.modes)):
            reached = _span(model, modes, seats, mode, ready)[1]
            end = max(end, min(reached, modes.modes[mode].limit))
    return int(end)


@kernel
def _fill_columns(
    model: Model, modes: Modes, seats: Array, latest: Array, spare: float, columns: Array
) -> int:
    """Last task first, so that each ends by its successors' last starts. Stops when full."""
    count = 0
    for number in range(len(model.tasks) - 1, -1, -1):
        task, last_start = model.tasks[number], -1
        for mode in range(modes.first[number], modes.first[number + 1]):
            limit = min(latest[number], modes.modes[mode].limit)
            start, end = _span(model, modes, seats, mode, task.head)
            while end <= limit and _extra(task, modes.modes[mode], start, end) <= spare:
                if count == len(columns):
                    return count + 1
                column, count, last_start = columns[count], count + 1, max(last_start, start)
                column.task, column.mode, column.start, column.end = number, mode, start, end
                column.price = (
                    modes.modes[mode].price + start_price(task, start) + end_price(task, end)
                )
                start, end = _span(model, modes, seats, mode, start + 1)
        for earlier in model.arcs[task.first_before : task.first_after]:
            latest[earlier] = min(latest[earlier], last_start)
    return count


@inlined
def _span(model: Model, modes: Modes, seats: Array, mode: int, ready: int) -> tuple[int, int]:
    task = model.tasks[modes.modes[mode].task]
    size = task.last_seat - task.first_seat
    for seat in range(size):
        seats[seat].option = modes.crews[mode, seat]
    return crew_span(model, seats[:size], ready, modes.modes[mode].duration)


@inlined
def _extra(task: Record, mode: Record, start: int, end: int) -> float:
    """What the column costs above the task's part of the unhindered cost."""
    delay = start_price(task, start) - start_price(task, task.head)
    waiting = end_price(task, end) - end_price(task, task.soonest_end)
    return float(mode.price - task.least_crew_price + delay + waiting)
