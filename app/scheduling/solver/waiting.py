"""The stages for objectives that price time, as the nightly one does.

A Lagrangian relaxation gives the bound, and advises simulated annealing on order and crews. Each
stage returns False if it had nothing to do.
"""

import math
import time
from threading import Event

from app.scheduling.solver.annealing.searcher import Cooling, Searcher
from app.scheduling.solver.annealing.starts import plain_bias, stretch
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian.branching import tighten
from app.scheduling.solver.lagrangian.dual import Dual

HOT, WARM, COLD = 1.0, 0.15, 0.01
"""Temperatures, as parts of what a task's waiting for others costs."""
TOLERANCE = 2.0
"""How far the search strays from the crews that the relaxation advises; see `anneal`."""
TICKET_MOVES = 5
"""The percentage of moves that move a whole ticket, where people have calendars."""
ROUND = 300
"""A cooling has this many moves times the square of the tasks. Then a fresh start gains more."""
ROUNDS_BEFORE_MILP = 8
LEAST_MOVES_TO_MELT = 200
"""With fewer moves for each task, a hot search would not get back to as good a plan."""
MOST_TASKS_FOR_ROUNDS = 200
"""A larger problem gains more from one slow cooling than from the few rounds that would fit."""


def descend(core: CoreSearch, limit: Limit) -> bool:
    """Search briefly, for a plan that tells the relaxation its horizon and its scale."""
    _cool_search(core, limit.at_most(300 * len(core.model.tasks)))
    return True


def search_unguided(core: CoreSearch, limit: Limit) -> bool:
    """Spend the whole limit on the search, with no relaxation to advise it."""
    moves = ROUND * len(core.model.tasks) ** 2
    if limit.steps < LEAST_MOVES_TO_MELT * len(core.model.tasks):
        _cool_search(core, limit)
    else:
        _anneal_best(core, limit.at_most(moves), hot=1.0, cold=0.005)
    return True


def relax(core: CoreSearch, limit: Limit) -> bool:
    """Find a first bound by subgradient steps, while the other threads search."""
    core.dual = dual = Dual(core)
    ascended = Event()

    def ascend() -> None:
        try:
            dual.ascend(Limit(limit.seconds, limit.steps / 2 / len(core.model.tasks)))
        finally:
            ascended.set()

    def search_meanwhile() -> None:
        while not (ascended.is_set() or core.over()):
            _cool_search(core, limit.part(0.02))

    core.beside(ascend, search_meanwhile)
    return True


def refine_and_search(core: CoreSearch, limit: Limit) -> bool:
    """Tighten the bound on one thread, while the others search by the relaxation's advice."""
    dual = core.dual
    if dual is None or core.over():
        return False
    size, until = len(core.model.tasks), time.monotonic() + limit.seconds
    moves = min(limit.steps, ROUNDS_BEFORE_MILP * ROUND * size**2)

    def search_to_the_end() -> None:
        search(core, Limit(until - time.monotonic(), moves))

    def refine_first() -> None:
        part = limit.part(0.25 if core.threads == 1 else 0.6)
        core.dual = tighten(core, dual, Limit(part.seconds, part.steps / 100 / size))
        search_to_the_end()

    core.beside(refine_first, search_to_the_end)
    return True


def search(core: CoreSearch, limit: Limit) -> None:
    """Anneal from the Lagrangian heuristic's plan, and then from the best plan, in turn.

    Search alone cannot bring a weighty ticket far forward once it is stuck behind others. The
    heuristic has them in place, so it mostly wins, even where its plan is dearer at first.
    """
    model, size, dual = core.model, len(core.model.tasks), core.dual
    assert dual is not None
    moves = ROUND * size**2 if size <= MOST_TASKS_FOR_ROUNDS else math.inf
    for number, part in enumerate(core.rounds(limit, moves)):
        advice, scale = dual.advice, dual.waiting_cost
        searcher = Searcher(model, core.seed(), advice.bias if advice else plain_bias(model))
        start, starts_afresh = core.best, number % 2 == 0
        hot = HOT if starts_afresh else WARM
        if advice and starts_afresh:
            start = searcher.build(*dual.next_start(advice), time_weight=0.01)
        tolerance = TOLERANCE if advice else math.inf
        cooling = Cooling(
            hot * scale,
            COLD * scale,
            scale / 4,
            tolerance,
            pruning_margin=5,
            ticket_moves=_ticket_moves(core),
        )
        searcher.anneal(core, start, cooling, part)


def _cool_search(core: CoreSearch, limit: Limit) -> None:
    _anneal_best(core, limit, hot=0.05, cold=0.005)


def _anneal_best(core: CoreSearch, limit: Limit, hot: float, cold: float) -> None:
    """Anneal the best plan with no advice. The temperatures are parts of the gap for each task."""
    scale = (core.best.cost - core.bound) / len(core.model.tasks) + 1e-9
    cooling = Cooling(
        hot * scale, cold * scale, scale / 20, pruning_margin=5, ticket_moves=_ticket_moves(core)
    )
    Searcher(core.model, core.seed(), plain_bias(core.model)).anneal(
        core, core.best, cooling, limit
    )


def _ticket_moves(core: CoreSearch) -> int:
    """Return the percentage of whole-ticket moves. Without time off, they only slow the search."""
    return TICKET_MOVES if stretch(core.model) > 1 else 0
