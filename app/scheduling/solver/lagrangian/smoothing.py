"""The smoothed dual: every minimum in the subproblems becomes a soft one, over listed columns.

The dual function is made of so many flat pieces that subgradient steps only come near its top.
With min replaced by -t log(sum(exp(-cost / t))) it has a gradient, and a quasi-Newton method can
follow the top as the temperature t falls. The columns' shares in the soft minima are a fractional
plan. Nothing here needs to be exact, because the bound is always taken over all columns.
"""

import math
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import NOBODY, Array, Model, Record, record
from app.scheduling.solver.lagrangian.capacity import Capacity, charge
from app.scheduling.solver.lagrangian.columns import list_spans
from app.scheduling.solver.lagrangian.modes import Modes
from app.scheduling.solver.lagrangian.relaxation import Relaxation

NEGLIGIBLE = 18.0
"""In temperatures: what is so much dearer than the cheapest gets no share."""
CELL_TEMPERATURE = 0.05
"""As a part of the tasks' temperature. A task spans many cells."""
RISE_PENALTY = 20.0
"""Over the temperature: the price of a squared rise, where multipliers may only fall."""

_RANGE = record(small="first last opens closes")
"""A task's columns, and the times from its first start to one past its last end."""
_MOMENT = record(real="before least total ended share")
"""For a task and a time: the soft cost of what it waits for, to start then; of the columns that end
then, the least cost and the sum of weights; the soft cost to have ended; and its share of starts.
"""


class Smoothed(NamedTuple):
    """This holds the listed columns, and the tables with which the smoothed dual is evaluated."""

    nodes: Array
    trees: Array
    ranges: Array
    """By task."""
    starts: Array
    """By column, as are the next three."""
    ends: Array
    prices: Array
    shares: Array
    spans: Array
    moments: Array
    """By node of one tree and time."""
    flows: Array
    """As `paid_before`, flattened: the change in the fractional plan's load."""


def new_smoothed(
    model: Model, modes: Modes, relaxation: Relaxation, capacity: Capacity, columns: Array
) -> Smoothed | None:
    """Prepare the smoothed dual over columns that are grouped by task.

    Returns None if a task has none.
    """
    firsts = np.flatnonzero(np.diff(columns["task"], prepend=NOBODY))
    if len(firsts) < len(model.tasks):
        return None
    ranges, tasks = np.zeros(len(firsts), _RANGE), columns["task"][firsts]
    starts, ends = columns["start"].astype(np.uint32), columns["end"].astype(np.uint32)
    ranges["first"][tasks], ranges["last"][tasks] = firsts, [*firsts[1:], len(columns)]
    ranges["opens"][tasks] = np.minimum.reduceat(starts, firsts)
    ranges["closes"][tasks] = np.maximum.reduceat(ends, firsts) + 1
    return Smoothed(
        nodes=relaxation.nodes,
        trees=relaxation.trees,
        ranges=ranges,
        starts=starts,
        ends=ends,
        prices=columns["price"].copy(),
        shares=np.zeros(len(columns)),
        spans=list_spans(model, modes, capacity, columns),
        moments=np.zeros(relaxation.start_costs.shape, _MOMENT),
        flows=np.zeros(capacity.paid_before.size),
    )


@kernel
def smoothed_dual(
    capacity: Capacity, smoothed: Smoothed, temperature: float, point: Array, gradient: Array
) -> float:
    """Return the smoothed dual's value at a point, and write its gradient.

    The point has one multiplier for each cell in which anybody works.
    """
    value = _post(capacity, smoothed.flows, temperature, point, gradient)
    flows, shares = smoothed.flows, smoothed.shares
    for column in range(len(shares)):
        shares[column] = smoothed.prices[column]
    for span in smoothed.spans:
        shares[span.column] += flows[span.last] - flows[span.first]
    for tree in smoothed.trees:
        nodes = smoothed.nodes[tree.first : tree.last]
        value += _soft_minimum(smoothed, nodes, temperature)
        _share_out(smoothed, nodes, temperature)
    for cell in range(len(flows)):
        flows[cell] = 0.0
    for span in smoothed.spans:
        share = shares[span.column]
        if share > 0:
            flows[span.first] += share
            flows[span.last] -= share
    _add_loads(capacity, flows, gradient)
    return value


@inlined
def _post(
    capacity: Capacity, paid_before: Array, temperature: float, point: Array, gradient: Array
) -> float:
    """Sum the multipliers along each row, and return the cells' own part of the value."""
    (rows, horizon), value, cell = capacity.levels.shape, 0.0, 0
    for row in range(rows):
        paid, first = 0.0, cell
        paid_before[row * (horizon + 1)] = 0.0
        for time in range(horizon):
            if capacity.levels[row, time]:
                cost, load = _soft_load(
                    capacity, row, time, point[cell], CELL_TEMPERATURE * temperature
                )
                value, gradient[cell], paid = value + cost, -load, paid + point[cell]
                if capacity.preemptive and cell > first and point[cell] > point[cell - 1]:
                    rise = point[cell] - point[cell - 1]
                    value -= RISE_PENALTY / temperature * rise * rise / 2
                    gradient[cell] -= RISE_PENALTY / temperature * rise
                    gradient[cell - 1] += RISE_PENALTY / temperature * rise
                cell += 1
            paid_before[row * (horizon + 1) + time + 1] = paid
    return value


@inlined
def _soft_load(
    capacity: Capacity, row: int, time: int, multiplier: float, temperature: float
) -> tuple[float, float]:
    """Return the soft minimum over a cell's loads, and the mean load under it."""
    least, total, mean = np.inf, 0.0, 0.0
    for load in range(capacity.levels[row, time] + 1):
        least = min(least, charge(capacity, row, time, load) - multiplier * load)
    for load in range(capacity.levels[row, time] + 1):
        weight = _weight(charge(capacity, row, time, load) - multiplier * load - least, temperature)
        total, mean = total + weight, mean + weight * load
    return least - (temperature * math.log(total) if total > 1 else 0.0), mean / total


@inlined
def _add_loads(capacity: Capacity, flows: Array, gradient: Array) -> None:
    (rows, horizon), cell = capacity.levels.shape, 0
    for row in range(rows):
        load = 0.0
        for time in range(horizon):
            load += flows[row * (horizon + 1) + time]
            if capacity.levels[row, time]:
                gradient[cell] += load
                cell += 1


@inlined
def _soft_minimum(smoothed: Smoothed, nodes: Array, temperature: float) -> float:
    """Run the forward pass over one tree, and return its soft minimum.

    It turns each column's cost in `shares` into that column's weight.
    """
    for row in range(len(nodes) if len(nodes) > 1 else 0):
        own = smoothed.ranges[nodes[row].task]
        for moment in smoothed.moments[row, own.opens : own.closes]:
            moment.before, moment.least, moment.total, moment.share = 0.0, np.inf, 0.0, 0.0
    for row in range(len(nodes) - 1):
        own, parent = smoothed.ranges[nodes[row].task], nodes[row].parent
        moments, ended = smoothed.moments[row], np.inf
        _weigh_by_end(smoothed, own, moments, temperature)
        for moment in moments[own.opens : own.closes]:
            if moment.total:
                cost = moment.least - temperature * math.log(moment.total)
                weight = _weight(abs(cost - ended), temperature)
                ended = min(cost, ended) - (temperature * math.log1p(weight) if weight else 0.0)
            moment.ended = ended
        later = smoothed.ranges[nodes[parent].task]
        for time in range(later.opens, later.closes):
            cost = moments[min(time, own.closes - 1)].ended if time >= own.opens else np.inf
            smoothed.moments[parent, time].before += cost
    return _weigh_root(smoothed, nodes, temperature)


@inlined
def _weigh_by_end(smoothed: Smoothed, own: Record, moments: Array, temperature: float) -> None:
    shares = smoothed.shares
    for column in range(np.uint64(own.first), np.uint64(own.last)):
        shares[column] += moments[smoothed.starts[column]].before
        moment = moments[smoothed.ends[column]]
        moment.least = min(moment.least, shares[column])
    for column in range(np.uint64(own.first), np.uint64(own.last)):
        moment = moments[smoothed.ends[column]]
        shares[column] = _weight(shares[column] - moment.least, temperature)
        moment.total += shares[column]


@inlined
def _weigh_root(smoothed: Smoothed, nodes: Array, temperature: float) -> float:
    """Turn the costs of the root's columns into shares, and return their soft minimum."""
    own, moments = smoothed.ranges[nodes[-1].task], smoothed.moments[len(nodes) - 1]
    shares, starts = smoothed.shares[own.first : own.last], smoothed.starts[own.first : own.last]
    least, total = np.inf, 0.0
    for column in range(len(shares)):
        if len(nodes) > 1:
            shares[column] += moments[starts[column]].before
        least = min(least, shares[column])
    for column in range(len(shares)):
        shares[column] = _weight(shares[column] - least, temperature)
        total += shares[column]
    for column in range(len(shares)):
        shares[column] /= total
        if len(nodes) > 1:
            moments[starts[column]].share += shares[column]
    return least - temperature * math.log(total)


@inlined
def _share_out(smoothed: Smoothed, nodes: Array, temperature: float) -> None:
    """Run the backward pass, which hands a parent's share of each start to the columns
    that end by then.
    """
    for row in range(len(nodes) - 2, -1, -1):
        own, parent = smoothed.ranges[nodes[row].task], nodes[row].parent
        moments, later, left = smoothed.moments[row], smoothed.ranges[nodes[parent].task], 0.0
        for time in range(max(own.closes, later.closes) - 1, own.opens - 1, -1):
            if later.opens <= time < later.closes:
                left += smoothed.moments[parent, time].share
            if time < own.closes and moments[time].total:
                moment = moments[time]
                each = left * _weight(moment.least - moment.ended, temperature) if left else 0.0
                left, moment.total = max(0.0, left - each * moment.total), each
        for column in range(np.uint64(own.first), np.uint64(own.last)):
            smoothed.shares[column] *= moments[smoothed.ends[column]].total
            moments[smoothed.starts[column]].share += smoothed.shares[column]


@inlined
def _weight(excess: float, temperature: float) -> float:
    return math.exp(-excess / temperature) if excess < NEGLIGIBLE * temperature else 0.0
