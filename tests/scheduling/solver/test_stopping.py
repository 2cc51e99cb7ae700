"""Whatever ends a run also ends HiGHS, and leaves the best plan so far. None waits an hour."""

import json
import signal
import subprocess
import threading
import time

import highspy
import pytest

from app.scheduling.model.check import check
from app.scheduling.model.plan import Status
from app.scheduling.model.problem import Objective
from app.scheduling.model.problem_file import problem_to_json
from app.scheduling.solver import budget
from app.scheduling.solver.options import Method, Options
from app.scheduling.solver.solve import solve
from app.scheduling.solver.threads import has_stragglers
from app.worker.kernels import load_kernels
from app.worker.solving import solve_apart
from benchmarks.serving import COMMAND, eventually
from tests.scheduling.solver.small_problems import random_problem

pytestmark = pytest.mark.slow

HOUR = 3_600
HARD = random_problem(3, Objective(tardiness=10, flow=1), tasks=45, people=4, limits=False)
"""The MILP alone takes minutes to prove it."""


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    load_kernels()


class Listener(list):
    def highs_has_spoken(self):
        """The stage's first report says only that it has begun."""
        return sum(progress.stage == "milp" for progress in self) > 1


def assert_best_so_far(plan, heard):
    check(HARD, plan.tasks)
    assert (plan.status, plan.stages[-1].name) == (Status.FEASIBLE, "milp")
    assert plan.objective <= min(progress.objective for progress in heard) + 1e-6
    assert plan.bound >= max(progress.bound for progress in heard) - 1e-6


def test_the_time_limit_stops_highs(monkeypatch):
    heard = Listener()

    def clock():
        """The hour is over as soon as HiGHS is at work."""
        return time.monotonic() + HOUR * heard.highs_has_spoken()

    monkeypatch.setattr(budget, "monotonic", clock)

    plan = solve(HARD, Options(HOUR, method=Method.MILP, on_progress=heard.append))

    assert_best_so_far(plan, heard)
    eventually(lambda: not has_stragglers(), "HiGHS to stop", 30)


def test_a_stop_does_not_wait_for_highs_where_it_is_deaf(monkeypatch):
    entered, released, heard = threading.Event(), threading.Event(), Listener()
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: entered.set() or released.wait(HOUR))
    options = Options(HOUR, 0, Method.MILP, on_progress=heard.append, should_stop=entered.is_set)

    try:
        assert_best_so_far(solve(HARD, options), heard)
        assert has_stragglers()
    finally:
        released.set()
    eventually(lambda: not has_stragglers(), "HiGHS to stop", 30)


def test_a_workers_shutdown_stops_highs():
    heard = Listener()

    plan = solve_apart(
        HARD,
        time_limit=HOUR,
        seed=0,
        method=Method.MILP,
        on_progress=heard.append,
        should_stop=heard.highs_has_spoken,
    )

    assert_best_so_far(plan, heard)


def test_ctrl_c_stops_highs(tmp_path):
    (path := tmp_path / "hard.json").write_text(json.dumps(problem_to_json(HARD)))
    command = [*COMMAND, "solve", path, "--method", "milp", "--time-limit", str(HOUR)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}

    with subprocess.Popen(command, **pipes) as process:
        try:
            from_milp = (line for line in process.stderr if " milp " in line)
            next(from_milp), next(from_milp)
            process.send_signal(signal.SIGINT)
            plan = json.loads(process.communicate(timeout=30)[0])
        finally:
            process.kill()

    assert (process.returncode, plan["status"]) == (0, "feasible")
    assert (plan["stages"][-1]["name"], len(plan["tasks"])) == ("milp", len(HARD.tasks))
