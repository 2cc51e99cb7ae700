"""The relaxed rows: each person's time, then each load target of a team, by unit of time.

A cell's load may be anything from 0 to its `levels`, which for a person is 1. A target's cell also
charges weight * (load - wanted)^2. Its multiplier is what one more person at work then costs.

Where tasks work in parts, others pause around them. If no row's multipliers ever rise, a task pays
least for a given end by working without a pause, so the same subproblems still give a bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.scheduling.model.problem import Target
from app.scheduling.model.steps import Step
from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.encoding import Encoding
from app.scheduling.solver.annealing.model import NOBODY, Array, Model
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.lagrangian.relaxation import working_units

LONGEST_TARGET = 4_096
"""Deviation is counted for so many units from the origin. What follows can only add to it."""


@dataclass(frozen=True, slots=True)
class TeamTarget:
    """This holds one target of a team, restated for the tasks of a core problem."""

    target: Target
    weight: float
    members: frozenset[str]
    wanted: Sequence[Step]
    """Summed, the load that the tasks still to be planned should bring."""


class Capacity(NamedTuple):
    """This describes each cell of the relaxed rows: how many can work, and the load wanted."""

    levels: Array
    """By row and time: how many can work."""
    weight: Array
    wanted: Array
    ceiling: Array
    """By row: whether only excess is charged, and urgent work is exempt."""
    members: Array
    """By row and person: whether their work loads this target."""
    urgent: Array
    """By task."""
    preemptive: bool
    paid_before: Array
    """By row and time: the sum of its earlier multipliers."""


def new_capacity(encoding: Encoding, targets: Sequence[TeamTarget], horizon: int) -> Capacity:
    model, problem = encoding.model, encoding.problem
    people, counted = len(model.people), min(horizon, LONGEST_TARGET)
    working, shape = working_units(model, horizon)[:people], (people + len(targets), horizon)
    capacity = Capacity(
        levels=np.zeros(shape, np.int32),
        weight=np.zeros(shape),
        wanted=np.zeros(shape),
        ceiling=np.array([False] * people + [each.target.ceiling for each in targets], bool),
        members=np.zeros((shape[0], people), bool),
        urgent=np.array([t.urgent for t in problem.tickets] + [False])[model.tasks["ticket"]],
        preemptive=encoding.preemptive,
        paid_before=np.zeros((shape[0], horizon + 1)),
    )
    capacity.levels[:people] = working

    def during(start: int, end: int) -> slice:
        return slice(*(min(max(time - model.origin, 0), counted) for time in (start, end)))

    for row, each in enumerate(targets, people):
        members = [n for n, person in enumerate(problem.programmers) if person.id in each.members]
        capacity.members[row, members] = True
        capacity.levels[row] = working[members].sum(axis=0)
        capacity.weight[row, during(each.target.start, each.target.end)] = each.weight
        for start, end, amount in each.wanted:
            capacity.wanted[row, during(start, end)] += amount
    return capacity


def target_horizon(model: Model, targets: Sequence[TeamTarget]) -> int:
    """Return the number of units from the origin in which these targets are counted."""
    last = max((each.target.end for each in targets), default=0)
    return min(max(1, last - model.origin), LONGEST_TARGET)


def charges(capacity: Capacity, rows: slice | int, load: Array) -> Array:
    """Return what each cell of these rows charges for this load."""
    least = np.where(capacity.ceiling[rows], 0.0, -np.inf)[..., None]
    return capacity.weight[rows] * np.maximum(load - capacity.wanted[rows], least) ** 2


def levelling_cost(model: Model, capacity: Capacity, solution: Solution) -> float:
    """Return the points for a solution's deviation from the targets."""
    load, targets = np.zeros_like(capacity.levels), slice(len(model.people), None)
    _count_load(model, capacity, solution.chosen, solution.starts, solution.ends, load)
    return float(charges(capacity, targets, load[targets]).sum())


@kernel
def _count_load(
    model: Model, capacity: Capacity, chosen: Array, starts: Array, ends: Array, load: Array
) -> None:
    for number in range(len(model.tasks)):
        crew = chosen[model.tasks[number].first_seat : model.tasks[number].last_seat]
        last = min(ends[number] - model.origin, load.shape[1])
        for row in range(len(model.people), len(load)):
            count = heads(model, capacity, row, number, crew)
            for time in range(starts[number] - model.origin, last if count else 0):
                load[row, time] += count * all_work(model, capacity, crew, time)


@inlined
def heads(model: Model, capacity: Capacity, row: int, task: int, crew: Array) -> int:
    """Return the load that a task with these options puts on a target while it is worked on."""
    count = 0
    if not (capacity.ceiling[row] and capacity.urgent[task]):
        for option in crew:
            if option != NOBODY:
                count += capacity.members[row, model.options[option].person]
    return count


@inlined
def all_work(model: Model, capacity: Capacity, crew: Array, time: int) -> bool:
    """Tell whether the whole crew works at this time."""
    working = True
    for option in crew:
        if option != NOBODY:
            working &= capacity.levels[model.options[option].person, time] > 0
    return working


@inlined
def charge(capacity: Capacity, row: int, time: int, load: int) -> float:
    """Return what one cell charges for this load."""
    excess = load - capacity.wanted[row, time]
    if capacity.ceiling[row]:
        excess = max(excess, 0.0)
    return float(capacity.weight[row, time] * excess * excess)


@kernel
def post_multipliers(capacity: Capacity, multipliers: Array) -> float:
    """Take multipliers by row and time, and return the cells' own part of the bound."""
    total = 0.0
    for row in range(len(multipliers)):
        for time in range(multipliers.shape[1]):
            multiplier, least = multipliers[row, time], np.inf
            capacity.paid_before[row, time + 1] = capacity.paid_before[row, time] + multiplier
            for load in range(capacity.levels[row, time] + 1):
                least = min(least, charge(capacity, row, time, load) - multiplier * load)
            total += least
    return total
