"""This module converts between the annealer's solutions and the MILP's columns."""

import numpy as np

from app.scheduling.solver.annealing.model import NOBODY, Array
from app.scheduling.solver.annealing.prices import time_prices
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.annealing.searcher import Searcher
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian.columns import COLUMN
from app.scheduling.solver.lagrangian.dual import Dual


def columns_of(dual: Dual, solution: Solution) -> Array:
    """Return the column that each task has in a solution, with its reduced cost left at 0."""
    model, tasks = dual.encoding.model, dual.encoding.model.tasks
    columns = np.zeros(len(tasks), COLUMN)
    columns["task"], columns["mode"] = np.arange(len(tasks)), _modes_of(dual, solution.chosen)
    columns["start"] = np.minimum(solution.starts - model.origin, dual.horizon)
    columns["end"] = np.minimum(solution.ends - model.origin, dual.horizon)
    timing = time_prices(model, columns["task"], solution.starts, solution.ends)
    columns["price"] = dual.modes.modes["price"][columns["mode"]] + timing
    return columns


def with_plan(columns: Array, own: Array) -> tuple[Array, Array]:
    """Merge a plan's own columns into others. Returns all by task, and a mask of the plan's."""
    both = np.concatenate([columns, own])
    keys = (both["mode"].astype(np.int64) << 32) + both["start"]
    distinct, places = np.unique(keys, return_index=True)
    return both[places], np.isin(distinct, keys[len(columns) :])


def offer_columns(core: CoreSearch, dual: Dual, taken: Array, base: Solution) -> None:
    """Offer the plan in which the tasks of these columns follow them, and the others `base`."""
    model, tasks = core.model, core.model.tasks[taken["task"]]
    chosen, starts = base.chosen.copy(), base.starts.copy()
    starts[taken["task"]] = model.origin + taken["start"].astype(np.int64)
    for task, crew in zip(tasks, dual.modes.crews[taken["mode"]], strict=True):
        seats = chosen[task["first_seat"] : task["last_seat"]]
        seats[:] = NOBODY
        seats[: len(crew)] = crew[: len(seats)]
    core.offer(Searcher(model, 0, np.zeros(len(model.options))).build(starts, chosen))


def offer_as_timed(core: CoreSearch, dual: Dual, taken: Array) -> None:
    """Offer a column for each task just as it stands. Under a target, waiting can pay."""
    if dual.modes.complete and taken["end"].max() < dual.horizon:
        model, crews = core.model, dual.modes.crews[taken["mode"]]
        sizes = model.tasks["last_seat"] - model.tasks["first_seat"]
        chosen = crews[np.arange(crews.shape[1]) < sizes[:, None]].astype(np.int64)
        starts, ends = (model.origin + taken[edge].astype(np.int64) for edge in ("start", "end"))
        core.offer(Solution(chosen, starts, ends, float(taken["price"].sum()), 0))


def _modes_of(dual: Dual, chosen: Array) -> Array:
    tasks, modes = dual.encoding.model.tasks, dual.modes
    found, open_choice = modes.first[:-1].copy(), np.diff(modes.first) > 1
    alone = open_choice & (tasks["last_seat"] - tasks["first_seat"] == 1)
    found[alone] += chosen[tasks["first_seat"][alone]] - tasks["first_option"][alone]
    for number in np.flatnonzero(open_choice & ~alone):
        crew = np.sort(chosen[tasks["first_seat"][number] : tasks["last_seat"][number]])
        crews = np.sort(modes.crews[modes.first[number] : modes.first[number + 1], : len(crew)])
        found[number] += (crews == crew).all(axis=1).argmax()
    return found
