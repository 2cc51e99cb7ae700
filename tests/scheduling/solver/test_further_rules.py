"""The whole planner under each further rule, against the optimum of tiny problems."""

import pytest

from app.scheduling.model.check import check
from app.scheduling.model.plan import Status
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from tests.scheduling.solver.tiny_problems import RULES, exhaustive_optimum, tiny_problem

EXACT = {"resource", "reserve", "target", "running", "timed pin", "excluded"}
"""Alone, each of these is a part of the MILP."""
MIXES = [(rule,) for rule in RULES] + [
    ("part-day", "reserve"),
    ("part-day", "resource"),
    ("running", "reserve"),
    ("running", "target"),
    ("running", "timed pin", "target"),
    ("timed pin", "target"),
]
SEEDS = 3


@pytest.mark.parametrize("rules", MIXES, ids=" and ".join)
def test_the_optimum_lies_between_the_bound_and_the_plan(rules):
    first = SEEDS * MIXES.index(rules)
    for seed in range(first, first + SEEDS):
        problem = tiny_problem(seed, *rules)
        best = exhaustive_optimum(problem)

        plan = solve(problem, Options(iterations=30_000))

        if best is None:
            assert not plan.tasks
            continue
        check(problem, plan.tasks)
        assert plan.bound <= best + 1e-6 <= plan.objective + 2e-6
        assert all(stage.bound <= best + 1e-6 for stage in plan.stages)
        assert plan.stages[-1].objective == pytest.approx(plan.objective)
        if len(rules) == 1 and rules[0] in EXACT:
            assert (plan.status, plan.objective) == (Status.OPTIMAL, pytest.approx(best, rel=1e-4))
