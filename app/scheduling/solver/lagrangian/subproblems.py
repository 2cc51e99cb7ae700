"""The subproblems: each tree of tasks gets its cheapest schedule, by dynamic programming.

A thorough round tries every mode at every time, and gives a bound. Other rounds only steer the
multipliers: they try what was chosen lately, and a rotating part of the rest.
"""

import numpy as np

from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import (
    NOBODY,
    Array,
    Model,
    Record,
)
from app.scheduling.solver.annealing.prices import end_price, start_price
from app.scheduling.solver.lagrangian.modes import Modes
from app.scheduling.solver.lagrangian.relaxation import Relaxation

ROTATION = 16
REMEMBERED_ROUNDS = 60
MARGIN = 8
NARROWING = 0.05


@kernel
def solve_subproblems(
    model: Model, modes: Modes, relaxation: Relaxation, round_: int, thorough: bool, weight: float
) -> float:
    """Schedule each tree at the present multipliers, and return what all of them pay.

    `weight` is this round's part in the running means of the starts.
    """
    paid = 0.0
    for number in range(len(relaxation.trees)):
        tree = relaxation.trees[number]
        anywhere = thorough or (number + round_) % ROTATION == 0
        opens, closes = (0, relaxation.horizon) if anywhere else (int(tree.opens), int(tree.closes))
        nodes = relaxation.nodes[tree.first : tree.last]
        for row in range(len(nodes)):
            _set_start_costs(model, relaxation, model.tasks[nodes[row].task], row, opens, closes)
        for row in range(len(nodes)):
            task = nodes[row].task
            for mode in range(modes.first[task], modes.first[task + 1]):
                recent = round_ - relaxation.last_chosen[mode] <= REMEMBERED_ROUNDS
                if thorough or recent or (not anywhere and (mode + round_) % (ROTATION + 1) == 0):
                    _try_mode(model, modes, relaxation, mode, row, opens, closes)
            cheapest = _pass_to_parent(model, relaxation, nodes[row], row, opens, closes)
        if cheapest == np.inf:
            return np.inf
        paid += cheapest
        _trace_back(relaxation, tree, nodes, closes)
        _record(model, modes, relaxation, nodes, round_, weight)
    return paid


@inlined
def _set_start_costs(
    model: Model, relaxation: Relaxation, task: Record, row: int, opens: int, closes: int
) -> None:
    for time in range(opens, closes + 1):
        start = model.origin + time
        allowed = start >= task.head or time == relaxation.horizon
        relaxation.start_costs[row, time] = start_price(model, task, start) if allowed else np.inf
        relaxation.end_costs[time] = np.inf


@inlined
def _try_mode(
    model: Model,
    modes: Modes,
    relaxation: Relaxation,
    number: int,
    row: int,
    opens: int,
    closes: int,
) -> None:
    """Try one mode at every start between the two times, and note the cheapest way to each end."""
    mode, crew, horizon = modes.modes[number], modes.crews[number], relaxation.horizon
    size = 0
    while mode.duration and size < len(crew) and crew[size] != NOBODY:
        size += 1
    calendar, first, last = _shared_units(model, relaxation, crew[:size], opens, closes)
    units = relaxation.units[calendar]
    latest = min(closes, mode.limit - model.origin)
    start_costs, end_costs, cells = (
        relaxation.start_costs[row],
        relaxation.end_costs,
        relaxation.cells[row],
    )
    paid_before = relaxation.paid_before[
        _summed_multipliers(model, relaxation, crew[:size], opens, closes)
    ]
    price, reach, step = mode.price, mode.duration - 1, 1
    if mode.duration == 0:
        reach = step = 0
    for unit in range(first, last + 1):
        start = np.uint64(units[np.uint64(unit)])
        finish = min(units[np.uint64(min(unit + reach, last))] + step, horizon)
        if finish > latest:
            break
        end = np.uint64(finish)
        cost = price + start_costs[start] + paid_before[end] - paid_before[start]
        if cost < end_costs[end]:
            end_costs[end], cells[end].mode, cells[end].start = cost, number, start


@inlined
def _shared_units(
    model: Model, relaxation: Relaxation, crew: Array, opens: int, closes: int
) -> tuple[int, int, int]:
    """Return the row of `units` that the crew shares, and its range between the two times.

    The range includes one unit beyond `closes`.
    """
    own = row = _first_row(model, relaxation, crew)
    first = int(np.int64(relaxation.units_before[row, opens]))
    last = int(np.int64(relaxation.units_before[row, closes]))
    spare = len(relaxation.units) - 1
    for seat in range(1, len(crew)):
        person = model.options[crew[seat]].person
        if relaxation.calendar_of[person] != relaxation.calendar_of[own]:
            before, kept = relaxation.units_before[person], 0
            for unit in relaxation.units[row, first:last]:
                relaxation.units[spare, kept] = unit
                kept += before[unit + 1] - before[unit]
            relaxation.units[spare, kept] = relaxation.horizon
            row, first, last = spare, 0, kept
    return row, first, last


@inlined
def _summed_multipliers(
    model: Model, relaxation: Relaxation, crew: Array, opens: int, closes: int
) -> int:
    """Return the row of `paid_before` that holds the crew's summed multipliers."""
    row, spare = _first_row(model, relaxation, crew), len(relaxation.paid_before) - 1
    for seat in range(1, len(crew)):
        so_far, own = (
            relaxation.paid_before[row],
            relaxation.paid_before[model.options[crew[seat]].person],
        )
        for time in range(np.uint64(opens), np.uint64(closes + 1)):
            relaxation.paid_before[spare, time] = so_far[time] + own[time]
        row = spare
    return row


@inlined
def _first_row(model: Model, relaxation: Relaxation, crew: Array) -> int:
    return (
        int(np.int64(model.options[crew[0]].person)) if len(crew) else len(relaxation.multipliers)
    )


@inlined
def _pass_to_parent(
    model: Model, relaxation: Relaxation, node: Record, row: int, opens: int, closes: int
) -> float:
    """Find the cheapest way to end by each time, which is what the parent pays to start then."""
    task, cheapest, end = model.tasks[node.task], np.inf, opens
    for time in range(opens, closes + 1):
        cost = relaxation.end_costs[time]
        if cost < np.inf:
            cost += end_price(model, task, max(model.origin + time, task.soonest_end))
        if cost < cheapest:
            cheapest, end = cost, time
        relaxation.end_costs[time], relaxation.cells[row, time].end = np.inf, end
        if node.parent != NOBODY:
            relaxation.start_costs[node.parent, time] += cheapest
    return float(cheapest)


@inlined
def _trace_back(relaxation: Relaxation, tree: Record, nodes: Array, closes: int) -> None:
    """Read the tree's cheapest schedule out of the tables, from its root down."""
    first = relaxation.horizon
    for row in range(len(nodes) - 1, -1, -1):
        node = nodes[row]
        node.end = relaxation.cells[
            row, closes if node.parent == NOBODY else nodes[node.parent].start
        ].end
        node.mode, node.start = (
            relaxation.cells[row, node.end].mode,
            relaxation.cells[row, node.end].start,
        )
        first = min(first, node.start)
    opens, closes = max(0, first - MARGIN), min(relaxation.horizon, nodes[-1].end + MARGIN)
    tree.opens = min(opens, tree.opens + NARROWING * (opens - tree.opens))
    tree.closes = max(closes, tree.closes + NARROWING * (closes - tree.closes))


@inlined
def _record(
    model: Model, modes: Modes, relaxation: Relaxation, nodes: Array, round_: int, weight: float
) -> None:
    """Add the tree's schedule to the demand on people, and to the running means."""
    for node in nodes:
        relaxation.last_chosen[node.mode] = round_
        node.mean_start += weight * (node.start - node.mean_start)
        for option in modes.crews[node.mode]:
            if option != NOBODY:
                relaxation.shares[option] += 1
                relaxation.demand[model.options[option].person, node.start] += 1
                relaxation.demand[model.options[option].person, node.end] -= 1
