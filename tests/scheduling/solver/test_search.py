"""The planner on problems that are too large for brute force."""

import math

import pytest

from app.scheduling.model.check import check
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Status
from app.scheduling.model.problem import Need, Objective, Problem, Programmer, Skill, Task, Ticket
from app.scheduling.solver.annealing.encoding import encode
from app.scheduling.solver.annealing.searcher import Cooling, Searcher
from app.scheduling.solver.annealing.starts import first_plan, plain_bias
from app.scheduling.solver.budget import Budget, Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.milp import stage
from app.scheduling.solver.options import Method, Options
from app.scheduling.solver.solve import solve
from tests.scheduling.solver.small_problems import random_problem, with_risks

WAITING = Objective(tardiness=10, flow=1)


def backlog(seed, objective=WAITING):
    return random_problem(seed, objective, tasks=60, people=5, limits=False)


@pytest.mark.parametrize("seed", range(4))
def test_the_searchs_running_total_is_the_score_of_its_plan(seed):
    problem = with_risks(backlog(seed, Objective(*[1.0] * 11, breach=50, weakness=1)), seed)
    encoding = encode(problem)
    model, first = encoding.model, first_plan(encoding)
    core = CoreSearch(encoding, Budget(Options(iterations=1)), first)

    searcher = Searcher(model, seed, plain_bias(model))
    found = searcher.anneal(core, first, Cooling(5, 0.1, 1), Limit(math.inf, 50_000))

    check(problem, placements := encoding.placements(found))
    assert found.cost == pytest.approx(score(problem, placements).total)
    assert found.cost < first.cost


def test_a_seed_and_an_iteration_budget_repeat_a_plan():
    def plan(seed):
        return solve(backlog(1), Options(seed=seed, iterations=40_000))

    assert plan(7) == plan(7)
    assert plan(7).tasks != plan(8).tasks


def test_stopping_early_gives_the_best_plan_so_far():
    heard = []
    options = Options(3_600, on_progress=heard.append, should_stop=lambda: len(heard) > 1)

    plan = solve(problem := backlog(2), options)

    check(problem, plan.tasks)
    assert plan.objective <= min(progress.objective for progress in heard) + 1e-6


def test_one_persons_queue_is_proven_to_go_by_weight_over_length():
    lengths_and_weights = [(1 + 7 * n % 9, 1 + 5 * n % 4) for n in range(25)]
    tickets = tuple(
        Ticket(str(n), (Task(str(n), length, (Need("php"),)),), weight)
        for n, (length, weight) in enumerate(lengths_and_weights)
    )
    time = smiths_optimum = 0
    for length, weight in sorted(lengths_and_weights, key=lambda pair: pair[0] / pair[1]):
        time += length
        smiths_optimum += weight * time
    problem = Problem(Objective(flow=1), (Programmer("ann", {"php": Skill()}),), tickets)

    plan = solve(problem, Options(iterations=400_000))

    assert plan.objective == smiths_optimum
    assert 0.97 * smiths_optimum <= plan.bound <= smiths_optimum


def test_crews_that_fill_the_cheap_programmer_to_the_horizon_are_sequenced_and_proven():
    """Ten chains of 2 + 3 units. Ann, at 1 a unit, can take 30 of the 50; Bob costs 2."""
    team = Programmer("ann", {"php": Skill(cost=1)}), Programmer("bob", {"php": Skill(cost=2)})
    needs = (Need("php"),)
    tickets = tuple(
        Ticket(str(n), (Task(f"{n}a", 2, needs), Task(f"{n}b", 3, needs, (f"{n}a",))))
        for n in range(10)
    )

    plan = solve(Problem(Objective(cost=1), team, tickets, 30), Options(iterations=100_000))

    assert (plan.status, plan.objective) == (Status.OPTIMAL, 30 + 2 * 20)


def test_the_complete_milp_says_when_a_problem_is_too_large_for_it(monkeypatch):
    monkeypatch.setattr(stage, "MAX_COLUMNS", 100)

    plan = solve(backlog(3), Options(method=Method.MILP))

    assert plan.status is Status.UNKNOWN
    assert "more than 100 variables" in plan.reason
