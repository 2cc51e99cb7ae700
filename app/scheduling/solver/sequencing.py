"""The stages for objectives that price only the makespan, or only who does what.

The staffing MILP chooses crews and gives the bound, and simulated annealing finds an order. Each
stage returns False if it had nothing to do.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from app.scheduling.solver.annealing.model import NOBODY, Array
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.annealing.searcher import Cooling, Searcher
from app.scheduling.solver.annealing.starts import plain_bias, wished_times
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.milp.staffing import MAX_OPTIONS, Staffing

STAFFING_ROUNDS = 12
"""The staffing MILP is asked for other crews at most so many times."""


def bound_by_staffing(core: CoreSearch, limit: Limit) -> bool:
    """Solve the staffing MILP for its bound alone."""
    if core.over() or len(core.model.options) > MAX_OPTIONS:
        return False
    Staffing(core.encoding).solve(core, limit)
    return True


def staff_and_sequence(core: CoreSearch, limit: Limit) -> bool:
    """Find the cheapest crews, and an order for them. If none fits, ask for other crews."""
    if core.over() or len(core.model.options) > MAX_OPTIONS:
        return False
    staffing, budget, moves = Staffing(core.encoding), core.budget, 5_000 * len(core.model.tasks)
    for _ in range(STAFFING_ROUNDS):
        if core.over():
            break
        chosen = staffing.solve(core, budget.left().part(0.6))
        if chosen is None:
            break
        if staffing.tighten():
            continue
        sequenced = _sequence(core, chosen, budget.left().part(0.1).at_most(moves))
        if not sequenced.overrun:
            break
        nearby = budget.left().part(0.1).at_most(moves)
        core.on_each_thread(partial(restaff, core, nearby, sequenced))
    return True


def on_all_threads(
    core: CoreSearch, limit: Limit, search: Callable[[CoreSearch, Limit], None]
) -> bool:
    """Run a search on every thread, for as long as it is likely to gain."""
    if core.over():
        return False
    core.on_each_thread(partial(search, core, limit.at_most(2000 * len(core.model.tasks) ** 2)))
    return True


def shorten(core: CoreSearch, limit: Limit) -> None:
    """Search for a shorter makespan: on a task list if crews are large, and else on queues."""
    model, weight = core.model, core.encoding.problem.objective.makespan
    heat = weight * max(1.0, model.tasks["shortest"].mean()) / 5
    cooling = Cooling(heat, heat / 10, heat, makespan_penalty=weight)
    has_large_crews = len(core.best.chosen) > 1.5 * len(model.tasks)
    if has_large_crews and not len(model.rivals):  # A task list cannot keep `not_by`.
        _searcher(core).reorder(core, core.best, cooling, limit)
    else:
        _searcher(core).anneal(core, core.best, cooling, limit)


def restaff(core: CoreSearch, limit: Limit, start: Solution | None = None) -> None:
    """Search for cheaper crews near a solution, by default the best one."""
    start = start or core.best
    heat = max(abs(start.cost), 1e-3) / len(core.model.tasks) / 30
    _searcher(core).anneal(core, start, Cooling(heat, heat / 30, heat), limit)


def _sequence(core: CoreSearch, chosen: Array, limit: Limit) -> Solution:
    """Search for an order in which just these crews keep every hard limit."""
    start = _searcher(core).build(wished_times(core.model), chosen)
    core.offer(start)
    bias = np.ones(len(core.model.options))
    bias[start.chosen[start.chosen != NOBODY]] = 0
    cooling = Cooling(1.2, 0.4, penalty=1, penalty_growth=1, tolerance=0)
    found = core.on_each_thread(lambda: _searcher(core, bias).anneal(core, start, cooling, limit))
    return min(found, key=lambda solution: solution.overrun)


def _searcher(core: CoreSearch, bias: Array | None = None) -> Searcher:
    return Searcher(core.model, core.seed(), plain_bias(core.model) if bias is None else bias)
