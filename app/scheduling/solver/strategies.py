"""Which methods run, in what order and for how long. The objective's structure decides."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from app.scheduling.solver.annealing.encoding import Encoding
from app.scheduling.solver.annealing.model import NOBODY, Array
from app.scheduling.solver.annealing.run import Limit, Run
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.annealing.searcher import Cooling, Searcher
from app.scheduling.solver.annealing.starts import plain_bias, wished_times
from app.scheduling.solver.lagrangian.capacity import TeamTarget, levelling_cost
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.staffing import MAX_OPTIONS, Staffing
from app.scheduling.solver.milp.stage import Search, finish_by_milp, solve_by_milp_alone
from app.scheduling.solver.waiting import shorten_waits

STAFFING_ROUNDS = 12


def improve(encoding: Encoding, run: Run, targets: Sequence[TeamTarget]) -> None:
    tasks = encoding.model.tasks
    ticket_tasks = tasks[tasks["ticket"] < len(encoding.problem.tickets)]
    if run.expired():
        return
    if any(ticket_tasks[price].any() for price in ("urgency", "delay", "response_risk")):
        shorten_waits(encoding, run, targets)
        return
    if run.over():
        return
    plan = _shorten_plan if encoding.problem.objective.makespan else _staff_then_sequence
    search = plan(encoding, run)
    if not run.over() and not (run.counted and run.valid):
        dual = Dual(encoding, run, targets)
        dual.list_columns()
        finish_by_milp(run, dual, search)


def solve_exactly(encoding: Encoding, run: Run, targets: Sequence[TeamTarget]) -> None:
    if run.over():
        return
    with run.stage("relaxation"):
        dual = Dual(encoding, run, targets)
        dual.ascend(run.left().part(0.1).at_most(300))
        dual.refine(run.left().part(0.2).at_most(100))
    if not encoding.preemptive:
        solve_by_milp_alone(run, dual)


def use_every_kernel(encoding: Encoding, run: Run) -> None:
    """The run's plan must be too dear for any bound to reach."""
    once = Limit(math.inf, 1)
    dual = Dual(encoding, run)
    dual.ascend(once)
    dual.refine(once)
    if dual.advice:
        dual.next_start(dual.advice)
    levelling_cost(run.model, dual.capacity, run.best)
    run.bound = -math.inf
    _searcher(run).anneal(run, run.best, Cooling(1, 1, 1), once)
    _searcher(run).reorder(run, run.best, Cooling(1, 1, 1), once)


def _shorten_plan(encoding: Encoding, run: Run) -> Search:
    """Returns the search, which can be run again."""
    model, weight = run.model, encoding.problem.objective.makespan
    if len(model.options) <= MAX_OPTIONS:
        with run.stage("staffing milp"):
            Staffing(encoding).solve(run, run.left().part(0.04))  # For its bound.
    heat = weight * max(1.0, model.tasks["shortest"].mean()) / 5
    cooling = Cooling(heat, heat / 10, heat, makespan_penalty=weight)
    crews = len(run.best.chosen) > 1.5 * len(model.tasks) and not len(model.rivals)
    method = Searcher.reorder if crews else Searcher.anneal

    def search(limit: Limit) -> Solution:
        return method(_searcher(run), run, run.best, cooling, limit)

    with run.stage("search"):
        _on_each_thread(run, partial(search, run.left().at_most(2000 * len(model.tasks) ** 2)))
    return search


def _staff_then_sequence(encoding: Encoding, run: Run) -> Search:
    """Returns the search, which can be run again."""

    def search(limit: Limit) -> Solution:
        return _restaff(run, run.best, limit)

    if len(run.model.options) <= MAX_OPTIONS:
        with run.stage("staffing milp"):
            _staff(Staffing(encoding), run)
    if not run.over():
        with run.stage("search"):
            limit = run.left().at_most(2000 * len(run.model.tasks) ** 2)
            _on_each_thread(run, partial(search, limit))
    return search


def _staff(staffing: Staffing, run: Run) -> None:
    """Where crews that are best cannot be sequenced, search near them, or ask for others."""
    moves = 5_000 * len(run.model.tasks)
    for _ in range(STAFFING_ROUNDS):
        if run.over() or (chosen := staffing.solve(run, run.left().part(0.6))) is None:
            return
        if not staffing.tighten():
            sequenced = _sequence(run, chosen, run.left().part(0.1).at_most(moves))
            if not sequenced.overrun:
                return
            limit = run.left().part(0.1).at_most(moves)
            _on_each_thread(run, partial(_restaff, run, sequenced, limit))


def _sequence(run: Run, chosen: Array, limit: Limit) -> Solution:
    """Search for an order in which just these crews keep every hard limit."""
    start = _searcher(run).build(wished_times(run.model), chosen)
    run.offer(start)
    bias = np.ones(len(run.model.options))
    bias[start.chosen[start.chosen != NOBODY]] = 0
    cooling = Cooling(1.2, 0.4, penalty=1, penalty_growth=1, tolerance=0)
    found = _on_each_thread(run, lambda: _searcher(run, bias).anneal(run, start, cooling, limit))
    return min(found, key=lambda solution: solution.overrun)


def _restaff(run: Run, start: Solution, limit: Limit) -> Solution:
    heat = max(abs(start.cost), 1e-3) / len(run.model.tasks) / 30
    return _searcher(run).anneal(run, start, Cooling(heat, heat / 30, heat), limit)


def _searcher(run: Run, bias: Array | None = None) -> Searcher:
    return Searcher(run.model, run.seed(), plain_bias(run.model) if bias is None else bias)


def _on_each_thread(run: Run, job: Callable[[], Solution]) -> list[Solution]:
    return run.together([job] * run.threads)
