"""Each tree of tasks buys its cheapest schedule at the market's prices, by dynamic programming.

A thorough round tries every mode at every time, and gives a bound. Other rounds only steer the
prices: they try what was bought lately, and a rotating part of the rest.
"""

import numpy as np

from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import (
    NOBODY,
    Array,
    Model,
    Record,
    end_price,
    start_price,
)
from app.scheduling.solver.lagrangian.market import Market
from app.scheduling.solver.lagrangian.modes import Modes

ROTATION = 16
REMEMBERED_ROUNDS = 60
MARGIN = 8
NARROWING = 0.05


@kernel
def buy_all(
    model: Model, modes: Modes, market: Market, round_: int, thorough: bool, weight: float
) -> float:
    """What all trees pay. `weight` is this round's part in the running means."""
    paid = 0.0
    for number in range(len(market.trees)):
        tree = market.trees[number]
        anywhere = thorough or (number + round_) % ROTATION == 0
        opens, closes = (0, market.horizon) if anywhere else (int(tree.opens), int(tree.closes))
        nodes = market.nodes[tree.first : tree.last]
        for row in range(len(nodes)):
            _set_start_costs(model, market, model.tasks[nodes[row].task], row, opens, closes)
        for row in range(len(nodes)):
            task = nodes[row].task
            for mode in range(modes.first[task], modes.first[task + 1]):
                recent = round_ - market.last_bought[mode] <= REMEMBERED_ROUNDS
                if thorough or recent or (not anywhere and (mode + round_) % (ROTATION + 1) == 0):
                    _try_mode(model, modes, market, mode, row, opens, closes)
            cheapest = _pass_to_parent(model, market, nodes[row], row, opens, closes)
        if cheapest == np.inf:
            return np.inf
        paid += cheapest
        _trace_back(market, tree, nodes, closes)
        _record(model, modes, market, nodes, round_, weight)
    return paid


@inlined
def _set_start_costs(
    model: Model, market: Market, task: Record, row: int, opens: int, closes: int
) -> None:
    for time in range(opens, closes + 1):
        start = model.origin + time
        allowed = start >= task.head or time == market.horizon
        market.start_costs[row, time] = start_price(task, start) if allowed else np.inf
        market.end_costs[time] = np.inf


@inlined
def _try_mode(
    model: Model, modes: Modes, market: Market, number: int, row: int, opens: int, closes: int
) -> None:
    mode, crew, horizon = modes.modes[number], modes.crews[number], market.horizon
    size = 0
    while mode.duration and size < len(crew) and crew[size] != NOBODY:
        size += 1
    calendar, first, last = _shared_units(model, market, crew[:size], opens, closes)
    units = market.units[calendar]
    latest = min(closes, mode.limit - model.origin)
    start_costs, end_costs, cells = market.start_costs[row], market.end_costs, market.cells[row]
    paid_before = market.paid_before[_summed_prices(model, market, crew[:size], opens, closes)]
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
    model: Model, market: Market, crew: Array, opens: int, closes: int
) -> tuple[int, int, int]:
    """The crew's row of `units`, and its range between the times, which includes one beyond."""
    own = row = _first_row(model, market, crew)
    first = int(np.int64(market.units_before[row, opens]))
    last = int(np.int64(market.units_before[row, closes]))
    spare = len(market.units) - 1
    for seat in range(1, len(crew)):
        person = model.options[crew[seat]].person
        if market.calendar_of[person] != market.calendar_of[own]:
            before, kept = market.units_before[person], 0
            for unit in market.units[row, first:last]:
                market.units[spare, kept] = unit
                kept += before[unit + 1] - before[unit]
            market.units[spare, kept] = market.horizon
            row, first, last = spare, 0, kept
    return row, first, last


@inlined
def _summed_prices(model: Model, market: Market, crew: Array, opens: int, closes: int) -> int:
    """The crew's row of `paid_before`."""
    row, spare = _first_row(model, market, crew), len(market.paid_before) - 1
    for seat in range(1, len(crew)):
        so_far, own = market.paid_before[row], market.paid_before[model.options[crew[seat]].person]
        for time in range(np.uint64(opens), np.uint64(closes + 1)):
            market.paid_before[spare, time] = so_far[time] + own[time]
        row = spare
    return row


@inlined
def _first_row(model: Model, market: Market, crew: Array) -> int:
    return int(np.int64(model.options[crew[0]].person)) if len(crew) else len(market.prices)


@inlined
def _pass_to_parent(
    model: Model, market: Market, node: Record, row: int, opens: int, closes: int
) -> float:
    """Find the cheapest way to end by each time, which is what the parent pays to start then."""
    task, cheapest, end = model.tasks[node.task], np.inf, opens
    for time in range(opens, closes + 1):
        cost = market.end_costs[time] + end_price(task, max(model.origin + time, task.soonest_end))
        if cost < cheapest:
            cheapest, end = cost, time
        market.end_costs[time], market.cells[row, time].end = np.inf, end
        if node.parent != NOBODY:
            market.start_costs[node.parent, time] += cheapest
    return float(cheapest)


@inlined
def _trace_back(market: Market, tree: Record, nodes: Array, closes: int) -> None:
    first = market.horizon
    for row in range(len(nodes) - 1, -1, -1):
        node = nodes[row]
        node.end = market.cells[
            row, closes if node.parent == NOBODY else nodes[node.parent].start
        ].end
        node.mode, node.start = market.cells[row, node.end].mode, market.cells[row, node.end].start
        first = min(first, node.start)
    opens, closes = max(0, first - MARGIN), min(market.horizon, nodes[-1].end + MARGIN)
    tree.opens = min(opens, tree.opens + NARROWING * (opens - tree.opens))
    tree.closes = max(closes, tree.closes + NARROWING * (closes - tree.closes))


@inlined
def _record(
    model: Model, modes: Modes, market: Market, nodes: Array, round_: int, weight: float
) -> None:
    for node in nodes:
        market.last_bought[node.mode] = round_
        node.mean_start += weight * (node.start - node.mean_start)
        for option in modes.crews[node.mode]:
            if option != NOBODY:
                market.shares[option] += 1
                market.demand[model.options[option].person, node.start] += 1
                market.demand[model.options[option].person, node.end] -= 1
