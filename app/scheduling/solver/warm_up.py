"""Compiling every kernel, or loading it from the cache, before any clock counts."""

import math
from functools import cache

from app.scheduling.model.problem import Need, Objective, Problem, Programmer, Skill, Task, Ticket
from app.scheduling.solver.annealing.searcher import Cooling, Searcher
from app.scheduling.solver.annealing.starts import plain_bias
from app.scheduling.solver.budget import Budget, Limit
from app.scheduling.solver.core_start import start_core_search
from app.scheduling.solver.lagrangian.capacity import levelling_cost
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.options import Options


@cache
def warm_up() -> None:
    """Call each kernel once, on a problem of two tasks."""
    people = (Programmer("a", {"code": Skill()}),)
    tickets = tuple(Ticket(name, (Task(name, 1, (Need("code"),)),)) for name in "12")
    problem, once = Problem(Objective(flow=1), people, tickets), Limit(math.inf, 1)
    core = start_core_search(problem, Budget(Options(iterations=1)))
    core.best = core.best._replace(cost=9.0)  # Too dear for any bound, so no method is skipped.
    dual = Dual(core)
    dual.ascend(once)
    dual.refine(once)
    if dual.advice:
        dual.next_start(dual.advice)
    levelling_cost(core.model, dual.capacity, core.best)
    core.bound = -math.inf
    searcher, cooling = Searcher(core.model, 0, plain_bias(core.model)), Cooling(1, 1, 1)
    searcher.anneal(core, core.best, cooling, once)
    searcher.reorder(core, core.best, cooling, once)
