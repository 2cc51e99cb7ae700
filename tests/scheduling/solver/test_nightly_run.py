"""The default nightly run, through the API."""

from datetime import datetime, timedelta

import pytest

from app.scheduling.model.check import check
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.problem_file import parse_problem
from tests.studio import at, crew, moment, task

NOW = "mon 09:00"


def stored_plan(studio):
    """In the terms of the run's problem file, whose units count from its start."""

    def unit(text):
        return (datetime.fromisoformat(text) - moment(NOW)) // timedelta(minutes=15)

    return [
        Placement(
            f"{ticket['id']}/{each['key']}",
            unit(each["start"]),
            unit(each["end"]),
            tuple(Seat(str(seat["programmer_id"]), seat["skill"]) for seat in each["crew"]),
        )
        for ticket in studio.get("/tickets")["items"]
        for each in ticket["tasks"]
    ]


def test_a_default_run_ends_in_a_milp_and_reports_the_objective_of_the_stored_plan(studio, api):
    studio.clock.set(NOW)
    ann = studio.programmer("Ann", ["php", "css"])
    bob = studio.programmer("Bob", {"php": {"productivity": 0.8}})
    studio.post(f"/programmers/{ann}/absences", start=at("mon 14:00"), end=at("mon 16:00"))
    client = studio.client_with_sla(normal=960)
    studio.step(studio.ticket(client, 90), "start")
    studio.pin(pinned := studio.ticket(client, 120), bob)
    pair = task("pair", 60) | {"needs": [{"skill": "php", "count": 2}]}
    studio.ticket(client, tasks=[pair, task("style", 45, "css", after=["pair"])])
    for minutes in (420, 360, 240, 60, 45, 30, 30):
        studio.ticket(client, minutes)

    queued = studio.post("/plans")
    studio.run_jobs()

    run = studio.get(f"/plans/{queued['id']}")
    problem = parse_problem(api.get(f"/v1/plans/{run['id']}/problem").content)
    check(problem, stored := stored_plan(studio))
    assert (run["status"], run["stages"][-1]["name"]) == ("published", "milp")
    assert run["objective"] == pytest.approx(score(problem, stored).total)
    assert run["objective"] == pytest.approx(run["stages"][-1]["objective"])
    assert run["bound"] == pytest.approx(run["objective"], rel=1e-4)
    assert crew(studio.read(pinned)) == [bob]
