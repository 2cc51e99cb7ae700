"""Which methods run, in what order and for how long. The objective's structure decides."""

import contextlib
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from app.scheduling.solver.annealing.builder import TooLargeError
from app.scheduling.solver.annealing.encoding import Encoding
from app.scheduling.solver.annealing.model import NOBODY, Array
from app.scheduling.solver.annealing.run import Limit, Run
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.annealing.searcher import Cooling, Searcher
from app.scheduling.solver.annealing.starts import plain_bias, wished_times
from app.scheduling.solver.lagrangian.dual import Advice, lagrangian_bound
from app.scheduling.solver.lagrangian.modes import list_modes
from app.scheduling.solver.milp.columns import list_columns
from app.scheduling.solver.milp.complete import solve_completely
from app.scheduling.solver.milp.staffing import MAX_OPTIONS, Staffing

MAX_COLUMNS = 200_000
QUICK_COLUMNS = 5_000
"""A complete MILP of this size is worth trying unasked."""
STAFFING_ROUNDS = 12
HOT, COLD = 4.0, 0.2
TOLERANCE = 2.0
"""How far the search strays from the crews that the relaxation advises; see `anneal`."""


def improve(encoding: Encoding, run: Run) -> None:
    tasks = encoding.model.tasks
    ticket_tasks = tasks[tasks["ticket"] < len(encoding.problem.tickets)]
    if run.over():
        return
    if any(ticket_tasks[price].any() for price in ("waiting", "lateness", "delay")):
        _shorten_waits(run)
    elif encoding.problem.objective.makespan:
        _shorten_plan(encoding, run)
    else:
        _staff_then_sequence(encoding, run)
    if not run.over() and not (run.counted and run.valid):
        with contextlib.suppress(TooLargeError):
            solve_completely(run, run.left(), QUICK_COLUMNS)


def solve_exactly(run: Run) -> None:
    if not run.over():
        solve_completely(run, run.left(), MAX_COLUMNS)


def use_every_kernel(run: Run) -> None:
    searcher, once = _searcher(run), Limit(math.inf, 1)
    searcher.anneal(run, run.best, Cooling(1, 1, 1), once)
    searcher.reorder(run, run.best, Cooling(1, 1, 1), once)
    lagrangian_bound(run, once)
    list_columns(run.model, list_modes(run.model), run.best.cost, QUICK_COLUMNS)


def _shorten_waits(run: Run) -> None:
    size, heat = len(run.model.tasks), _heat(run) / 20
    cooling = Cooling(heat, heat / 10, heat, pruning_margin=5)
    if run.left().steps < 500 * size:
        _searcher(run).anneal(run, run.best, cooling, run.left())
        return
    _searcher(run).anneal(run, run.best, cooling, run.left().part(0.05).at_most(300 * size))
    part = run.left().part(0.25)
    advice = (
        None if run.over() else lagrangian_bound(run, Limit(part.seconds, part.steps / 4 / size))
    )
    if advice is None:
        cooling = Cooling(_heat(run), _heat(run) / 20, _heat(run), pruning_margin=5)
    else:
        _try_advice(run, advice)
        cooling = Cooling(
            HOT * _heat(run), COLD * _heat(run), _heat(run), TOLERANCE, pruning_margin=5
        )
    start, bias = run.best, advice and advice.bias
    limit = run.left().at_most(2000 * size**2)
    _on_each_thread(run, lambda n: _searcher(run, n, bias).anneal(run, start, cooling, limit))


def _try_advice(run: Run, advice: Advice) -> None:
    """Search briefly from the relaxation's order, and from the best plan so far.

    Search alone cannot bring a weighty ticket far forward once it is stuck behind others. The
    relaxation's order has them in place, so it mostly wins, although its first plan looks poor.
    """
    cooling = Cooling(1.5 * _heat(run), _heat(run) / 8, _heat(run), TOLERANCE, pruning_margin=5)
    starts = [_searcher(run, 0, advice.bias).build(advice.times, time_weight=0.01), run.best]
    limit = run.left().part(0.1).at_most(200 * len(run.model.tasks) ** 2)

    def search(number: int) -> Solution:
        return _searcher(run, number, advice.bias).anneal(run, starts[number], cooling, limit)

    if run.threads > 1:
        run.together([partial(search, number) for number in range(len(starts))])
    else:
        search(0)


def _heat(run: Run) -> float:
    """What is left to gain for each task. Temperatures are multiples of it."""
    return (run.best.cost - run.bound) / len(run.model.tasks) + 1e-9


def _shorten_plan(encoding: Encoding, run: Run) -> None:
    model, weight = run.model, encoding.problem.objective.makespan
    if len(model.options) <= MAX_OPTIONS:
        Staffing(encoding).solve(run, run.left().part(0.04))  # For its bound.
    heat = weight * max(1.0, model.tasks["shortest"].mean()) / 5
    cooling = Cooling(heat, heat / 10, heat, makespan_penalty=weight)
    limit = run.left().at_most(2000 * len(model.tasks) ** 2)
    crews = len(run.best.chosen) > 1.5 * len(model.tasks)
    search = Searcher.reorder if crews else Searcher.anneal
    _on_each_thread(run, lambda n: search(_searcher(run, n), run, run.best, cooling, limit))


def _staff_then_sequence(encoding: Encoding, run: Run) -> None:
    """Where crews that are best cannot be sequenced, search near them, or ask for others."""
    size = len(run.model.tasks)
    staffing = Staffing(encoding) if len(run.model.options) <= MAX_OPTIONS else None
    for _ in range(STAFFING_ROUNDS):
        chosen = staffing and staffing.solve(run, run.left().part(0.6))
        if staffing is None or chosen is None:
            break
        if not staffing.tighten():
            sequenced = _sequence(run, chosen, run.left().part(0.1).at_most(5_000 * size))
            if not sequenced.overrun:
                break
            _restaff(run, sequenced, run.left().part(0.1).at_most(5_000 * size))
        if run.over():
            return
    _restaff(run, run.best, run.left().at_most(2000 * size**2))


def _sequence(run: Run, chosen: Array, limit: Limit) -> Solution:
    """Search for an order in which just these crews keep every hard limit."""
    start = _searcher(run).build(wished_times(run.model), chosen)
    run.offer(start, "staffing")
    bias = np.ones(len(run.model.options))
    bias[start.chosen[start.chosen != NOBODY]] = 0
    cooling = Cooling(1.2, 0.4, penalty=1, penalty_growth=1, tolerance=0)
    found = _on_each_thread(
        run, lambda n: _searcher(run, n, bias).anneal(run, start, cooling, limit)
    )
    return min(found, key=lambda solution: solution.overrun)


def _restaff(run: Run, start: Solution, limit: Limit) -> None:
    heat = max(abs(start.cost), 1e-3) / len(run.model.tasks) / 30
    cooling = Cooling(heat, heat / 30, heat)
    _on_each_thread(run, lambda n: _searcher(run, n).anneal(run, start, cooling, limit))


def _searcher(run: Run, number: int = 0, bias: Array | None = None) -> Searcher:
    seed = run.options.seed * 1_000_003 + number
    return Searcher(run.model, seed, plain_bias(run.model) if bias is None else bias)


def _on_each_thread(run: Run, job: Callable[[int], Solution]) -> list[Solution]:
    return run.together([partial(job, number) for number in range(run.threads)])
