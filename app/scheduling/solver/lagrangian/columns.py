"""Columns: the ways to do a task, each a mode and a start, with their reduced costs.

A forward pass over a tree of tasks finds its cheapest schedule, and so the bound. A backward pass
finds the cheapest that uses each column. The difference is the column's reduced cost: no plan with
that column costs less than the bound plus that.

A column that ends at the horizon stands for all later ones too, and is priced as the best of them.
"""

from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.calendar import solo_span
from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import (
    NOBODY,
    Array,
    Model,
    Record,
    record,
)
from app.scheduling.solver.annealing.prices import end_price, start_price
from app.scheduling.solver.lagrangian.capacity import Capacity, all_work, heads
from app.scheduling.solver.lagrangian.modes import Modes
from app.scheduling.solver.lagrangian.relaxation import Relaxation

COLUMN = record(real="price reduced", small="task mode start end")
"""Times count from the model's origin."""
SPAN = record(index="column first last")
"""A stretch in which a column loads a row by one. Its ends index the flattened `paid_before`."""
_UNIT = record(real="entering leaving price paid", index="start end")
"""A unit in which a crew works: what it has paid before and after it, and the column begun then."""
_PRICES = record(real="start end")
SHRINKING = 0.8
TIE = 1e-9


class Tables(NamedTuple):
    """This holds the tables of the two passes. The matrices are by node of one tree and by time."""

    units: Array
    before: Array
    """The least cost of all that the task waits for, if it starts then."""
    ended: Array
    """The same with the task itself, if it has ended by then."""
    after: Array
    """The least cost of the rest of the tree, if it ends then."""
    through: Array
    """The least cost of the whole tree, if it starts then."""
    prices: Array
    """By time: what it costs the task in hand to start then, and to end then."""
    cheapest: Array
    """By mode: the least cost with all that it waits for."""
    thresholds: Array
    """By tree: every column with a reduced cost up to this is listed."""
    listed: Array
    """The number of columns, as its only item."""


def new_tables(modes: Modes, relaxation: Relaxation) -> Tables:
    matrices = (np.zeros_like(relaxation.start_costs) for _ in range(4))
    before, ended, after, through = matrices
    units, cheapest = np.zeros(relaxation.horizon + 1, _UNIT), np.zeros(len(modes.modes))
    thresholds, listed = np.zeros(len(relaxation.trees)), np.zeros(1, np.int64)
    prices = np.zeros(relaxation.horizon + 1, _PRICES)
    return Tables(units, before, ended, after, through, prices, cheapest, thresholds, listed)


@kernel
def price_trees(
    model: Model,
    modes: Modes,
    relaxation: Relaxation,
    capacity: Capacity,
    tables: Tables,
    trees: tuple[int, int],
    columns: Array,
) -> float:
    """Return what the trees in a range pay, and list their cheapest columns in `columns`."""
    paid, share = 0.0, len(columns) // len(model.tasks)
    for number in range(trees[0], trees[1]):
        nodes = relaxation.nodes[relaxation.trees[number].first : relaxation.trees[number].last]
        least = _forward(model, modes, relaxation, capacity, tables, nodes)
        paid += least
        if share and least < np.inf:
            room = columns[tables.listed[0] : tables.listed[0] + share * len(nodes)]
            _backward(model, modes, relaxation, capacity, tables, number, room)
    return paid


@inlined
def _forward(
    model: Model,
    modes: Modes,
    relaxation: Relaxation,
    capacity: Capacity,
    tables: Tables,
    nodes: Array,
) -> float:
    """Fill the forward tables of one tree, and return the cost of its cheapest schedule."""
    times = relaxation.horizon + 1
    for row in range(len(nodes)):
        for time in range(times):
            tables.before[row, time], tables.ended[row, time] = 0.0, np.inf
    for row in range(len(nodes)):
        before, ended, task = tables.before[row], tables.ended[row], nodes[row].task
        _tabulate_prices(model, model.tasks[task], tables.prices)
        for mode in range(modes.first[task], modes.first[task + 1]):
            cheapest = np.inf
            starts = _price_starts(model, modes, relaxation, capacity, tables, mode)
            for unit in tables.units[:starts]:
                cost = before[unit.start] + unit.price + unit.paid
                ended[unit.end], cheapest = min(ended[unit.end], cost), min(cheapest, cost)
            tables.cheapest[mode] = cheapest
        for time in range(1, times):
            ended[time] = min(ended[time], ended[time - 1])
        for time in range(times if nodes[row].parent != NOBODY else 0):
            tables.before[nodes[row].parent, time] += ended[time]
    return float(tables.ended[len(nodes) - 1, times - 1])


@inlined
def _backward(
    model: Model,
    modes: Modes,
    relaxation: Relaxation,
    capacity: Capacity,
    tables: Tables,
    tree: int,
    room: Array,
) -> None:
    """List the tree's columns whose reduced cost is within its threshold, as far as
    there is room.
    """
    nodes = relaxation.nodes[relaxation.trees[tree].first : relaxation.trees[tree].last]
    least, threshold, count = tables.ended[len(nodes) - 1, -1], tables.thresholds[tree], 0
    for row in range(len(nodes) - 1, -1, -1):
        before, after, through = tables.before[row], tables.after[row], tables.through[row]
        _receive_from_parent(tables, row, nodes[row].parent)
        task = nodes[row].task
        _tabulate_prices(model, model.tasks[task], tables.prices)
        for mode in range(modes.first[task], modes.first[task + 1]):
            if tables.cheapest[mode] + after[0] - least > threshold:
                continue
            starts = _price_starts(model, modes, relaxation, capacity, tables, mode)
            for unit in tables.units[:starts]:
                total = before[unit.start] + unit.price + unit.paid + after[unit.end]
                through[unit.start] = min(through[unit.start], total)
                reduced = max(0.0, total - least)
                if reduced <= threshold and reduced < np.inf:
                    column, count = room[count], count + 1
                    column.task, column.mode, column.reduced = task, mode, reduced
                    column.start, column.end, column.price = unit.start, unit.end, unit.price
                    if count == len(room):
                        count, threshold = _make_room(room)
    tables.thresholds[tree] = threshold
    tables.listed[0] += count


@inlined
def _receive_from_parent(tables: Tables, row: int, parent: int) -> None:
    rest = 0.0 if parent == NOBODY else np.inf
    for time in range(tables.after.shape[1] - 1, -1, -1):
        if parent != NOBODY and tables.through[parent, time] < np.inf:
            rest = min(rest, tables.through[parent, time] - tables.ended[row, time])
        tables.after[row, time], tables.through[row, time] = rest, np.inf


@inlined
def _make_room(room: Array) -> tuple[int, float]:
    """Drop the dearest columns. Returns how many are left, and the threshold that they meet."""
    dearest, count = 0.0, 0
    for column in room:
        dearest = max(dearest, column.reduced)
    if dearest < TIE:
        return len(room) - 1, -TIE
    for column in room:
        if column.reduced <= SHRINKING * dearest:
            room[count] = column
            count += 1
    return count, SHRINKING * dearest


@inlined
def _price_starts(
    model: Model,
    modes: Modes,
    relaxation: Relaxation,
    capacity: Capacity,
    tables: Tables,
    number: int,
) -> int:
    """Write the columns of a mode into `tables.units`, by start, and return how many there are."""
    mode, horizon, units = modes.modes[number], relaxation.horizon, tables.units
    task, duration = model.tasks[mode.task], mode.duration
    if mode.limit < task.head:
        return 0
    crew = modes.crews[number, : modes.crews.shape[1] if duration else 0]
    count = _working_units(model, relaxation, capacity, units, mode.task, crew)
    for index in range(count + 1):
        unit, inside = units[np.uint64(index)], min(duration, count - index)
        unit.end, unit.paid = unit.start, 0.0
        if inside:
            last = units[np.uint64(index + inside - 1)]
            unit.end, unit.paid = last.start + 1, last.leaving - unit.entering
        end = int(model.origin + np.int64(unit.end))
        price = tables.prices[unit.start].start + tables.prices[unit.end].end
        if inside < duration:
            start = max(int(model.origin + np.int64(unit.start)), task.head)
            unit.end, unit.paid = horizon, units[count].entering - unit.entering
            end = _end_beyond(model, crew, max(start, model.origin + horizon), duration - inside)
            price = start_price(model, task, start)
            price += end_price(model, task, max(end, task.soonest_end))
        if end > mode.limit:
            return index
        is_allowed = mode.first_end <= np.int64(unit.end) <= mode.last_end
        unit.price = mode.price + price if is_allowed else np.inf
    return count + 1


@inlined
def _end_beyond(model: Model, crew: Array, ready: int, duration: int) -> int:
    """Return the end of work past the horizon, where nobody is busy but nights still pass."""
    if crew[0] == NOBODY:
        return ready + duration
    return solo_span(model, model.options[crew[0]].person, ready, duration)[1]


@inlined
def _tabulate_prices(model: Model, task: Record, prices: Array) -> None:
    """Work out the price of each start and each end once, for all of the task's modes."""
    for time in range(len(prices)):
        prices[time].start = start_price(model, task, model.origin + time)
        prices[time].end = end_price(model, task, max(model.origin + time, task.soonest_end))


@inlined
def _working_units(
    model: Model, relaxation: Relaxation, capacity: Capacity, units: Array, task: int, crew: Array
) -> int:
    """List the units that a crew shares from the task's head on, then the horizon."""
    horizon, people = relaxation.horizon, len(model.people)
    staffed = len(crew) > 0 and crew[0] != NOBODY
    leader = np.int64(model.options[crew[0]].person) if staffed else people
    alone = not staffed or _size(crew) == 1
    head = min(model.tasks[task].head - model.origin, horizon)
    first, last = relaxation.units_before[leader, head], relaxation.units_before[leader, horizon]
    count = 0
    for time in relaxation.units[leader, first:last]:
        if alone or all_work(model, capacity, crew, time):
            unit = units[np.uint64(count)]
            unit.start, unit.entering, unit.leaving = time, 0.0, 0.0
            count += 1
    shared = units[: count + 1]
    shared[-1].start, shared[-1].entering = horizon, 0.0
    for option in crew:
        if option != NOBODY:
            paid_before = capacity.paid_before[model.options[option].person]
            if capacity.preemptive:
                _pay_while_working(shared, paid_before, 1.0)
            else:
                _pay_while_held(shared, paid_before)
    for row in range(people, len(capacity.levels)):
        load = heads(model, capacity, row, task, crew)
        if load > 0:
            _pay_while_working(shared, capacity.paid_before[row], float(load))
    return count


@inlined
def _size(crew: Array) -> int:
    size = 0
    for option in crew:
        size += option != NOBODY
    return size


@inlined
def _pay_while_held(units: Array, paid_before: Array) -> None:
    for unit in units[:-1]:
        unit.entering += paid_before[unit.start]
        unit.leaving += paid_before[unit.start + np.uint32(1)]
    units[-1].entering += paid_before[-1]


@inlined
def _pay_while_working(units: Array, paid_before: Array, load: float) -> None:
    paid = 0.0
    for unit in units[:-1]:
        unit.entering += paid
        paid += load * (paid_before[unit.start + np.uint32(1)] - paid_before[unit.start])
        unit.leaving += paid
    units[-1].entering += paid


def list_spans(model: Model, modes: Modes, capacity: Capacity, columns: Array) -> Array:
    """Return every stretch in which one of these columns loads a person or a target."""
    spans = np.zeros(2 * len(columns), SPAN)
    while (count := _fill_spans(model, modes, capacity, columns, spans)) > len(spans):
        spans = np.zeros(count, SPAN)
    return spans[:count]


@kernel
def _fill_spans(
    model: Model, modes: Modes, capacity: Capacity, columns: Array, spans: Array
) -> int:
    """Write the columns' spans, and return how many there are, even if they do not all fit."""
    count, people, width = 0, len(model.people), capacity.paid_before.shape[1]
    for number in range(len(columns)):
        column = columns[number]
        crew, start = modes.crews[column.mode], column.start
        pauses = capacity.preemptive and _size(crew) > 1
        if not pauses:
            count = _hold(model, crew, width, spans, count, (number, start, column.end))
        if not pauses and len(capacity.levels) == people:
            continue
        for time in range(column.start, column.end + 1):
            if time < column.end and all_work(model, capacity, crew, time):
                continue
            if pauses:
                count = _hold(model, crew, width, spans, count, (number, start, time))
            for row in range(people, len(capacity.levels) if start < time else 0):
                for _ in range(heads(model, capacity, row, column.task, crew)):
                    count = _add_span(spans, count, row * width, (number, start, time))
            start = time + 1
    return count


@inlined
def _hold(
    model: Model, crew: Array, width: int, spans: Array, count: int, span: tuple[int, int, int]
) -> int:
    for option in crew:
        if option != NOBODY and span[1] < span[2]:
            count = _add_span(spans, count, model.options[option].person * width, span)
    return count


@inlined
def _add_span(spans: Array, count: int, offset: int, span: tuple[int, int, int]) -> int:
    if count < len(spans):
        added = spans[count]
        added.column, added.first, added.last = span[0], offset + span[1], offset + span[2]
    return count + 1
