"""Simulated annealing on a task list whose crews are picked afresh each time.

Where crews are large, hardly any change of one seat pays by itself, so queues are a poor thing to
search. Here a move changes the order, or one task's rank for one person.
"""

from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.listing import list_schedule
from app.scheduling.solver.annealing.matching import TaskList
from app.scheduling.solver.annealing.model import NOBODY, Array, Model, Record
from app.scheduling.solver.annealing.rng import below, exponential
from app.scheduling.solver.annealing.schedule import SearchSchedule

TIME_WEIGHT = 1e6
RANKS = 1000


@kernel
def reorder(
    model: Model, schedule: SearchSchedule, task_list: TaskList, moves: int, temperature: float
) -> None:
    """Try so many moves on the task list at one temperature, and keep the best plan that is met."""
    state, order = schedule.state[0], task_list.order
    energy, stale = _schedule_from(model, schedule, task_list, 0), len(order)
    for _ in range(moves):
        source = target = below(state, len(order))
        task = model.tasks[order[source]]
        person, rank = NOBODY, 0.0
        if task.last_option > task.first_option and below(state, 100) < 40:
            option = task.first_option + below(state, task.last_option - task.first_option)
            person, rank = model.options[option].person, schedule.bias[option]
            _set_rank(model, schedule, task, person, below(state, RANKS))
        else:
            target = _other_position(model, state, order, source)
            if target == source:
                continue
            _shift(order, source, target)
        tried = _schedule_from(model, schedule, task_list, min(source, target, stale))
        if tried - energy <= temperature * exponential(state):
            energy, stale = tried, len(order)
            continue
        stale = min(source, target)
        _shift(order, target, source)
        if person != NOBODY:
            _set_rank(model, schedule, task, person, rank)


@inlined
def _schedule_from(
    model: Model, schedule: SearchSchedule, task_list: TaskList, first: int
) -> float:
    """Staff and place the tasks from position `first` afresh, and return the plan's energy."""
    for number in task_list.order[first:]:
        task = model.tasks[number]
        if task.last_seat > task.first_seat:
            schedule.seats[task.first_seat].option = NOBODY
    list_schedule(model, schedule, task_list, TIME_WEIGHT, first)
    return float(schedule.state[0].energy)


@inlined
def _set_rank(
    model: Model, schedule: SearchSchedule, task: Record, person: int, bias: float
) -> None:
    for need in range(task.first_need, task.last_need):
        if model.option_of[need, person] != NOBODY:
            schedule.bias[model.option_of[need, person]] = bias


@inlined
def _other_position(model: Model, state: Record, order: Array, source: int) -> int:
    """Draw a position between the task's last predecessor and its first successor."""
    task, first, last = model.tasks[order[source]], source, source
    while first > 0 and not _is_among(
        order[first - 1], model.arcs[task.first_before : task.first_after]
    ):
        first -= 1
    while last + 1 < len(order) and not _is_among(
        order[last + 1], model.arcs[task.first_after : task.last_after]
    ):
        last += 1
    return first + below(state, last - first + 1)


@inlined
def _is_among(task: int, tasks: Array) -> bool:
    found = False
    for other in tasks:
        found |= other == task
    return found


@inlined
def _shift(order: Array, source: int, target: int) -> None:
    task, step = order[source], 1 if target > source else -1
    for position in range(source, target, step):
        order[position] = order[position + step]
    order[target] = task
