"""A calendar for one priority, and the people on call for it."""

import pytest

from app.domain.policy import Priority
from app.live_plan.roster import load_roster
from app.live_plan.working_time import next_on_duty
from tests.services.roster.test_calendars import calendar
from tests.studio import DAYS, at, crew, moment, span, task

ALWAYS = {day: [["00:00", "24:00"]] for day in DAYS}
ADA, BO = 1, 2


@pytest.fixture
def shop(studio):
    """Friday 20:00. Critical tickets have two hours, round the clock, and Bo is on call."""
    studio.clock.set("fri 20:00")
    studio.programmer()
    studio.programmer("Bo", on_call=[{"priority": "critical"}])
    critical = {"resolution_minutes": 120, "calendar_id": calendar(studio, ALWAYS)}
    return studio.client(sla={"critical": critical, "low": {"resolution_minutes": 120}})


def outside_hours(studio):
    found = studio.get("/schedule", **{"from": at("fri 17:00"), "to": at("+mon 09:00")})["items"]
    return sorted((each["start"], each["end"], each["ticket_id"]) for each in found)


def test_whoever_is_on_call_gets_the_critical_ticket_and_no_low_one(studio, shop):
    before = [studio.ticket(shop, priority="low") for _ in range(2)]
    outage = studio.ticket(shop, 120, priority="critical")
    after = studio.ticket(shop, 15, priority="low")
    assert (outage["due_at"], after["due_at"]) == (at("fri 22:00"), at("+mon 11:00"))
    assert (crew(outage), outage["at_risk"]) == ([BO], False)
    assert [span(studio.read(each)) for each in before] == [span(each) for each in before]
    only_the_outage = [(at("fri 20:00"), at("fri 22:00"), outage["id"])]
    assert outside_hours(studio) == only_the_outage

    assert studio.nightly_run(seconds=0.3)["status"] in ("kept", "published")
    assert outside_hours(studio) == only_the_outage

    studio.step(outage, "start")
    studio.clock.set("fri 20:30")
    studio.step(outage, "complete")
    assert outside_hours(studio) == []
    rows = studio.get("/reports/utilisation", **{"from": "2026-03-06", "to": "2026-03-08"})["items"]
    assert [(row["available_hours"], row["worked_hours"]) for row in rows] == [(8, 0), (8.5, 0.5)]


def test_a_call_out_grows_with_an_overrun_and_the_next_one_follows(studio, shop):
    studio.ticket(shop, priority="low")
    first, second = (studio.ticket(shop, priority="critical") for _ in range(2))
    assert span(second) == (at("fri 21:00"), at("fri 22:00"))
    studio.step(first, "start")
    studio.tick("fri 21:00")
    finish = studio.read(first)["planned_finish"]
    assert at("fri 21:00") < finish <= at("fri 22:00")
    assert studio.read(second)["planned_start"] == finish
    assert {ticket for *_, ticket in outside_hours(studio)} == {first["id"], second["id"]}


def test_a_call_out_follows_the_rota_absences_and_the_priority(studio, shop, api):
    saturdays = calendar(studio, {"sat": [["08:00", "20:00"]]})
    studio.patch(f"/programmers/{ADA}", on_call=[{"calendar_id": saturdays}])
    outage = studio.ticket(shop, priority="critical")
    assert crew(outage) == [BO]

    studio.post(f"/programmers/{BO}/absences", start="2026-03-06", end="2026-03-08")
    outage = studio.read(outage)
    assert (crew(outage), span(outage)) == ([ADA], (at("sat 08:00"), at("sat 09:00")))
    assert api.delete(f"/v1/calendars/{saturdays}").status_code == 409

    studio.patch(f"/tickets/{outage['id']}", priority="normal")
    assert outside_hours(studio) == []


def test_nobody_is_called_out_for_what_can_wait(studio, shop):
    office_hours_only = studio.client_with_sla("Café", critical=30)
    studio.ticket(office_hours_only, priority="critical")
    studio.ticket(shop, priority="critical", due_by=at("+tue 12:00"))
    assert outside_hours(studio) == []


def test_work_in_parts_runs_on_past_closing_time(studio, shop):
    studio.clock.set("+mon 16:00")
    parts = [task("find"), task("fix", after=["find"])]
    outage = studio.ticket(shop, priority="critical", tasks=parts)
    assert (span(outage), crew(outage, 1)) == ((at("+mon 16:00"), at("+mon 18:00")), [BO])


def test_somebody_is_on_duty_in_their_hours_and_when_on_call(studio, shop):
    with studio.service.transaction() as context:
        roster, now = load_roster(context.session, context.now), context.now
    assert next_on_duty(roster, BO, now, Priority.CRITICAL) == now
    assert next_on_duty(roster, BO, now, Priority.LOW) == moment("+mon 09:00")
    assert next_on_duty(roster, ADA, now, Priority.CRITICAL) == moment("+mon 09:00")
