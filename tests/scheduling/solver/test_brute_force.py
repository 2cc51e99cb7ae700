"""Every method and every bound, against the optimum of small random problems."""

import math
from functools import cache

import pytest

from app.domain.policy import Weights
from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.check import check
from app.scheduling.model.plan import Status
from app.scheduling.model.problem import Need, Objective, Problem, Programmer, Skill, Task, Ticket
from app.scheduling.model.weights import objective_for
from app.scheduling.solver.annealing.encoding import Encoding, encode
from app.scheduling.solver.annealing.starts import first_plan
from app.scheduling.solver.budget import Budget, Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian import branching, dual, modes
from app.scheduling.solver.milp.search import FlowSearch
from app.scheduling.solver.milp.staffing import Staffing
from app.scheduling.solver.options import Method, Options
from app.scheduling.solver.solve import solve
from tests.scheduling.solver.small_problems import (
    optimum,
    queue_problem,
    random_problem,
    with_not_by,
    with_risks,
)

pytestmark = pytest.mark.slow

PAPER = {
    "cost and risk": Objective(cost=0.5, risk=0.5),
    "cost": Objective(cost=1),
    "risk": Objective(risk=1),
}
OBJECTIVES = PAPER | {
    "tardiness": Objective(tardiness=1),
    "flow": Objective(flow=1),
    "makespan": Objective(makespan=1),
    "preference": Objective(preference=1),
    "reassignment": Objective(reassignment=1),
    "delay": Objective(delay=1),
    "profit and penalty": Objective(profit=1, penalty=1),
    "quality": Objective(quality=1),
    "makespan and cost": Objective(makespan=3, cost=0.2),
    "everything": Objective(*[1.0] * 11),
    "nightly": objective_for(Weights(), unit_minutes=15),
    "breach": Objective(breach=100),
    "not_by, nightly": objective_for(Weights(), unit_minutes=15),
    "not_by, cost": Objective(cost=1),
}
SEEDS = 8
each_objective = pytest.mark.parametrize("name", OBJECTIVES)


@cache
def solved(name: str) -> list[tuple[Problem, float | None]]:
    first = SEEDS * list(OBJECTIVES).index(name)
    problems = []
    for seed in range(first, first + SEEDS):
        problem = random_problem(seed, OBJECTIVES[name])
        if name.startswith("not_by"):
            problem = with_not_by(problem, seed)
        problems.append(with_risks(problem, seed) if problem.objective.breach else problem)
    return [(problem, optimum(problem)) for problem in problems]


def started(problem: Problem) -> tuple[Encoding, CoreSearch]:
    """A run that believes in a dear plan, so that no bound is cut short by the optimum."""
    encoding = encode(problem)
    first = first_plan(encoding)
    dear = first._replace(cost=first.cost + 9)
    return encoding, CoreSearch(encoding, Budget(Options(iterations=10**7)), dear)


@each_objective
@pytest.mark.parametrize("method", [Method.MILP, Method.AUTO])
def test_a_small_problem_is_solved_to_its_optimum_or_proven_infeasible(name, method):
    for problem, best in solved(name):
        plan = solve(problem, Options(time_limit=60, method=method, threads=1))
        if best is None:
            assert plan.status is Status.INFEASIBLE
            assert plan.reason
        else:
            check(problem, plan.tasks)
            assert plan.status is Status.OPTIMAL
            assert plan.objective == pytest.approx(best, rel=1e-4, abs=1e-9)
            assert plan.bound <= best + 1e-6


def bounded(problem: Problem, columns: int = 10_000, branched: int = 10_000) -> CoreSearch:
    """A run after the relaxation and the MILP, with no search between."""
    _, core = started(problem)
    relaxation = dual.Dual(core)
    relaxation.ascend(Limit(math.inf, 50))
    relaxation.refine(Limit(math.inf, 3))
    FlowSearch(core, relaxation).solve_whole(columns, branched, coarse=True)
    assert not core.impossible
    return core


@each_objective
@pytest.mark.parametrize("cut", [{"columns": 6}, {"branched": 6}], ids=str)
def test_no_bound_passes_the_optimum_when_columns_are_cut(name, cut):
    for problem, best in solved(name):
        if best is not None:
            assert -math.inf < bounded(problem, **cut).bound <= best + 1e-6


@each_objective
@pytest.mark.parametrize(
    "cut", [(dual, "MAX_CELLS", 20), (modes, "MAX_CREWS_OF_A_TASK", 2)], ids=["horizon", "crews"]
)
def test_no_bound_passes_the_optimum_when_the_tables_are_cut(name, cut, monkeypatch):
    monkeypatch.setattr(*cut)
    for problem, best in solved(name):
        if best is not None:
            assert -math.inf < bounded(problem).bound <= best + 1e-6


def branched(problem: Problem) -> CoreSearch:
    """A run after branching on the dual, and the MILP over what that leaves."""
    _, core = started(problem)
    relaxation = dual.Dual(core)
    relaxation.ascend(Limit(math.inf, 50))
    narrowest = branching.tighten(core, relaxation, Limit(math.inf, 40))
    FlowSearch(core, narrowest).solve_whole(6, 6, coarse=True)
    assert not core.impossible
    return core


@pytest.mark.parametrize("name", ["tardiness", "everything", "nightly"])
@pytest.mark.parametrize("cells", [20, dual.MAX_CELLS])
def test_no_bound_passes_the_optimum_however_often_the_dual_is_split(name, cells, monkeypatch):
    monkeypatch.setattr(branching, "WORTHWHILE", 0)
    monkeypatch.setattr(dual, "MAX_CELLS", cells)
    queues = [queue_problem(seed, OBJECTIVES[name], tasks=4) for seed in range(SEEDS)]
    for problem, best in [*solved(name), *((each, optimum(each)) for each in queues)]:
        if best is not None:
            assert -math.inf < branched(problem).bound <= best + 1e-6


def test_branching_finds_that_a_ticket_cannot_be_partly_done_before_the_weekend(monkeypatch):
    ada = Programmer("ada", {"php": Skill()}, Availability([(0, 10), (100, FOREVER)]))
    tickets = tuple(
        Ticket(name, (Task(name, effort, (Need("php"),)),), weight, due=10)
        for name, effort, weight in [("long", 9, 1), ("urgent", 4, 50)]
    )
    problem = Problem(Objective(tardiness=1), (ada,), tickets)
    monkeypatch.setattr(branching, "WORTHWHILE", 0)  # The first plan is far from the best.

    # The urgent one leaves six units, so the long one ends at 103.
    assert branched(problem).bound == 93

    monkeypatch.setattr(branching, "MOST_SPLITS", 0)
    assert branched(problem).bound < 93


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_dominance_rules_leave_a_best_plan_among_tasks_that_can_change_places(seed):
    problem = queue_problem(seed, Objective(tardiness=3, flow=1, delay=seed % 2))

    assert bounded(problem).bound <= optimum(problem) + 1e-6


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_dominance_rules_leave_a_best_plan_although_the_risk_of_a_breach_is_not_convex(seed):
    problem = with_risks(queue_problem(seed, Objective(breach=100, flow=seed % 2)), seed)

    assert bounded(problem).bound <= optimum(problem) + 1e-6


@each_objective
def test_the_staffing_bound_never_passes_the_optimum(name):
    for problem, best in solved(name):
        if best is not None:
            encoding, core = started(problem)
            staffing = Staffing(encoding)
            while staffing.solve(core, Limit(60, math.inf)) is not None and staffing.tighten():
                pass
            assert not core.impossible
            assert -math.inf < core.bound <= best + 1e-6
