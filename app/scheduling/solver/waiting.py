"""The stages for objectives that price waiting, lateness or delay, as the nightly one does."""

import math
import time
from collections.abc import Sequence
from threading import Event

from app.scheduling.solver.annealing.encoding import Encoding
from app.scheduling.solver.annealing.run import Limit, Run
from app.scheduling.solver.annealing.searcher import Cooling, Searcher
from app.scheduling.solver.annealing.starts import plain_bias
from app.scheduling.solver.lagrangian.branching import tighten
from app.scheduling.solver.lagrangian.capacity import TeamTarget
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.stage import finish_by_milp

HOT, WARM, COLD = 1.0, 0.15, 0.01
"""Temperatures, as parts of what a task's waiting for others costs."""
TOLERANCE = 2.0
"""How far the search strays from the crews that the relaxation advises; see `anneal`."""
ROUND = 300
"""Times the square of the tasks: the moves beyond which a fresh start gains more than going on."""
ROUNDS_BEFORE_MILP = 8
MOST_TASKS_FOR_ROUNDS = 200
"""A larger problem gains more from one slow cooling than from the few rounds that would fit."""


def shorten_waits(encoding: Encoding, run: Run, targets: Sequence[TeamTarget]) -> None:
    size = len(run.model.tasks)
    if run.left().steps < 500 * size:
        with run.stage("search"):
            _descend(run, run.left())
        return
    with run.stage("search"):
        _descend(run, run.left().part(0.04).at_most(300 * size))
    if run.expired():
        return
    with run.stage("relaxation"):
        dual = Dual(encoding, run, targets)
        _ascend_and_search(run, dual, run.left().part(0.3))
    if not run.over():
        with run.stage("guided search"):
            dual = _refine_and_search(
                run, dual, run.left().part(1 if encoding.preemptive else 0.92)
            )
    finish_by_milp(run, dual, lambda limit: _search(run, dual, limit))


def _descend(run: Run, limit: Limit) -> None:
    """A cool search, for a plan that tells the relaxation its horizon and its scale."""
    heat = (run.best.cost - run.bound) / len(run.model.tasks) / 20 + 1e-9
    searcher = Searcher(run.model, run.seed(), plain_bias(run.model))
    searcher.anneal(run, run.best, Cooling(heat, heat / 10, heat, pruning_margin=5), limit)


def _ascend_and_search(run: Run, dual: Dual, limit: Limit) -> None:
    """A search without advice gains little, so it lasts only until there is some."""
    ascended = Event()

    def ascend() -> None:
        try:
            dual.ascend(Limit(limit.seconds, limit.steps / 2 / len(run.model.tasks)))
        finally:
            ascended.set()

    def search() -> None:
        while not (ascended.is_set() or run.over()):
            _descend(run, limit.part(0.02))

    run.beside(ascend, search)


def _refine_and_search(run: Run, dual: Dual, limit: Limit) -> Dual:
    size, until = len(run.model.tasks), time.monotonic() + limit.seconds
    moves = min(limit.steps, ROUNDS_BEFORE_MILP * ROUND * size**2)

    def search() -> None:
        _search(run, dual, Limit(until - time.monotonic(), moves))

    def refine_first() -> None:
        nonlocal dual
        part = limit.part(0.25 if run.threads == 1 else 0.6)
        dual = tighten(run, dual, Limit(part.seconds, part.steps / 100 / size))
        search()

    run.beside(refine_first, search)
    return dual


def _search(run: Run, dual: Dual, limit: Limit) -> None:
    """Anneal from the Lagrangian heuristic's plan, and then from the best plan, in turn.

    Search alone cannot bring a weighty ticket far forward once it is stuck behind others. The
    heuristic has them in place, so it mostly wins, even where its plan is dearer at first.
    """
    model, size = run.model, len(run.model.tasks)
    moves = ROUND * size**2 if size <= MOST_TASKS_FOR_ROUNDS else math.inf
    for number, part in enumerate(run.rounds(limit, moves)):
        advice, scale = dual.advice, dual.waiting_cost
        searcher = Searcher(model, run.seed(), advice.bias if advice else plain_bias(model))
        start, hot = run.best, WARM if number % 2 else HOT
        if advice and hot == HOT:
            start = searcher.build(*dual.next_start(advice), time_weight=0.01)
        tolerance = TOLERANCE if advice else math.inf
        cooling = Cooling(hot * scale, COLD * scale, scale / 4, tolerance, pruning_margin=5)
        searcher.anneal(run, start, cooling, part)
