"""The job of a nightly run, when things happen while it is solving."""

import pytest

from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from app.use_cases.planning import nightly
from app.worker import plan
from tests.studio import at


@pytest.fixture
def run_with(studio, monkeypatch):
    """Runs the job on a long ticket ahead of a short one, and does something in the middle."""
    studio.clock.set("mon 01:00")
    studio.programmer()
    client = studio.client()
    studio.ticket(client, 360)
    studio.ticket(client, 60)

    def run(meanwhile):
        def solve_here(problem, **_):
            meanwhile()
            return solve(problem, Options(iterations=2_000, threads=1))

        monkeypatch.setattr(plan, "solve_apart", solve_here)
        plan.run_plan(studio.service, studio.post("/plans")["id"])
        return studio.get("/plans/1")

    return run


def break_down():
    raise RuntimeError("The solver broke.")


def test_a_fault_ends_the_run_with_its_cause(run_with):
    run = run_with(break_down)

    assert (run["status"], run["reason"]) == ("failed", "The run failed. The solver broke.")


def test_a_fault_of_a_superseded_attempt_does_not_fail_the_live_one(run_with, service):
    def be_given_up_for_dead_and_break_down():
        with service.transaction() as context:
            nightly.begin_run(context, 1)
        break_down()

    run = run_with(be_given_up_for_dead_and_break_down)

    assert (run["status"], run["attempts"], run["reason"]) == ("running", 2, None)


def test_a_run_reports_the_objective_of_what_it_stored(run_with, studio):
    run = run_with(lambda: studio.pin(studio.ticket(1), 1, start=at("mon 09:00")))

    # The solver had them end at 10:00 and 16:00, which is 9 + 15 hours of waiting from 01:00.
    finishes = [studio.get(f"/tickets/{each}")["planned_finish"] for each in (2, 1)]
    assert finishes == [at("mon 11:00"), at("mon 17:00")]
    assert (run["status"], run["terms"]["flow"]) == ("published", pytest.approx(10 + 16))
