from collections import Counter
from itertools import permutations, product
from random import Random

import pytest

from app.scheduling.model.plan import Status
from app.scheduling.model.problem import Ticket
from app.scheduling.solver.genetic.breeding import Breeder
from app.scheduling.solver.infeasibility import crews_for_floors
from app.scheduling.solver.solve import solve
from tests.scheduling.papers.studios import GENETIC, alone, spans, studio, task, with_everything


def test_the_first_population_draws_performers_by_formula_6():
    # Durations 2, 5, 3, 6 give T* = 5, 2, 4, 1 by formula 5, which sum to 12.
    problem = studio("abcd", [alone(task("x", 1, durations={"a": 2, "b": 5, "c": 3, "d": 6}))])
    breeder = Breeder(problem, {}, Random(1))
    drawn = Counter(breeder.founder().crews["x"][0].programmer for _ in range(12_000))
    # Three standard deviations of these counts are at most 162.
    assert drawn == pytest.approx({"a": 5000, "b": 2000, "c": 4000, "d": 1000}, abs=162)


@pytest.mark.parametrize("seed", range(10))
def test_crossover_and_mutation_keep_dependencies(seed):
    problem = with_everything(seed)
    breeder = Breeder(problem, crews_for_floors(problem), Random(seed))
    child = breeder.founder()
    for _ in range(50):
        child = breeder.mutate(breeder.cross(child, breeder.founder()))
        assert sorted(child.order) == sorted(problem.tasks)
        for place, name in enumerate(child.order):
            assert set(problem.tasks[name].after) <= set(child.order[:place])


def shortest_makespan(tasks):
    def makespan(order, performers):
        free, ends = Counter(), {}
        for work, who in zip(order, performers, strict=True):
            ready = max((ends.get(name, 999) for name in work.after), default=0)
            free[who] = ends[work.id] = max(ready, free[who]) + work.durations[who]
        return max(ends.values())

    every_choice = product(permutations(tasks), product("ab", repeat=len(tasks)))
    return min(makespan(order, performers) for order, performers in every_choice)


@pytest.mark.parametrize("seed", range(4))
def test_the_genetic_algorithm_finds_the_optimum_of_a_small_project(seed):
    rng = Random(seed)
    tasks = [
        task(
            f"j{n}",
            1,
            after=tuple(f"j{k}" for k in range(n) if rng.random() < 0.3),
            durations={who: rng.randint(1, 9) for who in "ab"},
        )
        for n in range(5)
    ]
    plan = solve(studio("ab", [Ticket("t", tuple(tasks))], makespan=1), GENETIC)
    assert (plan.objective, plan.bound) == (shortest_makespan(tasks), None)


def test_profit_is_weighed_against_the_clients_penalty_and_a_deadline_against_nothing():
    # The slow performer earns 30 more, and ends 4 units late.
    def performer(**terms):
        work = task("x", 1, durations={"fast": 2, "slow": 6}, profit={"fast": 10, "slow": 40})
        problem = studio(["fast", "slow"], [alone(work, due=2, **terms)], profit=1, penalty=1)
        return solve(problem, GENETIC).tasks[0].crew[0].programmer

    assert performer(penalty=7) == "slow"
    assert performer(penalty=8) == "fast"
    assert performer(deadline=5) == "fast"


def test_a_missed_deadline_is_named_and_not_called_proven():
    plan = solve(studio("a", [alone(task("x", 4), deadline=3)]), GENETIC)
    assert plan.status is Status.UNKNOWN
    assert "x: ends after 3" in plan.reason


def test_a_seed_reproduces_its_plan():
    problem = with_everything(5)
    assert spans(solve(problem, GENETIC)) == spans(solve(problem, GENETIC))
