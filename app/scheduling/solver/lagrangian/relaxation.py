"""The Lagrangian relaxation of the rule that a person holds one task at a time.

Each unit t of each person p's time has a multiplier m[p, t] >= 0, which a task pays to hold it. No
valid plan costs less than L(m) = the sum over tickets of min(cost + multipliers paid) - sum(m).

Times here count from the model's origin. Multipliers end at the horizon, which itself stands for
any later time, so no plan is cut off. Each task keeps one of its successors, its `parent`, which
makes the dependencies a forest. `not_by` is dropped.
"""

from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import NOBODY, Array, Model, record
from app.scheduling.solver.lagrangian.modes import Modes

NODE = record(small="task parent mode start end", real="mean_start")
"""`parent` counts from the first node of the tree. The rest is the latest solution."""
TREE = record(small="first last", real="opens closes")
"""Its nodes, the root last; and the times between which it has lately lain."""
LONG_AGO = -(2**30)
CELL = record(small="mode start end")


class Relaxation(NamedTuple):
    """This holds the forest of tasks, the multipliers, and the tables of the dynamic program."""

    horizon: int
    nodes: Array
    trees: Array
    units: Array
    """By row, its working units and then the horizon. The rows are the people, then all time,
    then a spare for the units that a crew shares."""
    units_before: Array
    """By row and time."""
    calendar_of: Array
    """By person: the same number for those who have the same working units."""
    multipliers: Array
    """By person and working unit."""
    mean_multipliers: Array
    trend: Array
    """By person and working unit: the recent excess of demand."""
    paid_before: Array
    """By person and time: the sum of their earlier multipliers. Then zeros, and a spare row."""
    demand: Array
    """By person and time: the change in the number of tasks that hold them."""
    last_chosen: Array
    """By mode: the round."""
    shares: Array
    """By option: how often it was chosen, later rounds counting for more."""
    start_costs: Array
    """By node of one tree and time: the least cost of all it waits for, to start then."""
    end_costs: Array
    cells: Array
    """By node of one tree and time: the cheapest way to end by then."""


def new_relaxation(model: Model, modes: Modes, horizon: int) -> Relaxation:
    nodes, trees = _forest(model)
    trees["closes"] = horizon
    people, widest = len(model.people), int((trees["last"] - trees["first"]).max())
    working = working_units(model, horizon)
    units = np.full((people + 2, horizon + 1), horizon, np.int32)
    for row, works in enumerate(working):
        units[row, : works.sum()] = np.flatnonzero(works)
    units_before = np.zeros((people + 1, horizon + 1), np.int32)
    np.cumsum(working, axis=1, out=units_before[:, 1:])
    calendars: dict[bytes, int] = {}
    numbers = [calendars.setdefault(works.tobytes(), len(calendars)) for works in working]
    return Relaxation(
        horizon=horizon,
        nodes=nodes,
        trees=trees,
        units=units,
        units_before=units_before,
        calendar_of=np.array(numbers, np.int32),
        multipliers=np.zeros((people, horizon)),
        mean_multipliers=np.zeros((people, horizon)),
        trend=np.zeros((people, horizon)),
        paid_before=np.zeros((people + 2, horizon + 1)),
        demand=np.zeros((people, horizon + 1), np.int32),
        last_chosen=np.full(len(modes.modes), LONG_AGO, np.int32),
        shares=np.zeros(len(model.options)),
        start_costs=np.zeros((widest, horizon + 1)),
        end_costs=np.zeros(horizon + 1),
        cells=np.zeros((widest, horizon + 1), CELL),
    )


def working_units(model: Model, horizon: int) -> Array:
    """Return whether each person works at each time, and one more row that is always true."""
    times = model.origin + np.arange(horizon)
    working = np.ones((len(model.people) + 1, horizon), bool)
    for person, first in enumerate(model.window_at[:-1, 0]):
        last = model.window_at[person, -1]
        while model.windows[last]["start"] < model.people[person]["open_from"]:
            last += 1
        windows = model.windows[first : last + 1]
        working[person] = windows["start"][np.searchsorted(windows["end"], times, "right")] <= times
    return working


def _forest(model: Model) -> tuple[Array, Array]:
    """Return the nodes and trees left when each task keeps only its successor with most to do."""
    tasks, arcs = model.tasks, model.arcs.tolist()
    tickets, remaining = tasks["ticket"].tolist(), (tasks["shortest"] + tasks["tail"]).tolist()
    parents, roots = [NOBODY] * len(tasks), list(range(len(tasks)))
    for task, (first, last) in reversed(
        list(enumerate(tasks[["first_after", "last_after"]].tolist()))
    ):
        own = [later for later in arcs[first:last] if tickets[later] == tickets[task]]
        if own:
            parents[task] = max(own, key=remaining.__getitem__)
            roots[task] = roots[parents[task]]

    order = np.argsort(roots, kind="stable")
    firsts, sizes = np.unique(np.array(roots)[order], return_index=True, return_counts=True)[1:]
    trees, nodes = np.zeros(len(firsts), TREE), np.zeros(len(tasks), NODE)
    trees["first"], trees["last"] = firsts, firsts + sizes
    parent = np.array(parents)[order]
    place = np.argsort(order)[parent] - np.repeat(firsts, sizes)
    nodes["task"], nodes["parent"] = order, np.where(parent == NOBODY, NOBODY, place)
    return nodes, trees
