"""Support borrows project time and pays it back. Days run from 09:00 to 17:00."""

from datetime import timedelta

import pytest

from app.use_cases.alerts import standing_alerts
from app.worker.routine import tick
from tests.studio import assert_no_overlap, at, crew, moment, span, task
from tests.use_cases.projects.test_allocations import allocate


@pytest.fixture
def ada(studio):
    """Half of her time is the portal's, which is each day from 13:00."""
    who = studio.programmer("Ada")
    studio.client_with_sla(low=100 * 60, normal=16 * 60, critical=4 * 60)
    allocate(studio, who, 50)
    return who


def alerts(studio):
    with studio.service.transaction() as context:
        return [row.text for row in standing_alerts(context.session)]


def report(studio, first, last):
    rows = studio.get("/reports/projects", **{"from": first, "to": last})["items"]
    return [(r["project"], r["owed_hours"], r["kept_hours"], r["behind_hours"]) for r in rows]


def tick_until(studio, end):
    """Let the watch run at midnight of each day until the moment `end`, and then at it."""
    midnight = studio.clock.now.replace(hour=0, minute=0)
    while (midnight := midnight + timedelta(days=1)) < moment(end):
        studio.clock.now = midnight
        tick(studio.service)
    studio.tick(end)


def test_an_ordinary_ticket_lives_in_the_rest_of_the_week(studio, ada):
    ticket = studio.ticket(1, 6 * 60, priority="low")
    booked = [(each["start"], each["end"]) for each in studio.bookings()]
    assert booked == [(at("mon 09:00"), at("mon 13:00")), (at("tue 09:00"), at("tue 11:00"))]

    studio.request("DELETE", "/allocations/1")
    assert span(studio.read(ticket)) == (at("mon 09:00"), at("mon 15:00"))


def test_a_tentative_allocation_takes_no_time_and_a_dry_run_shows_what_it_would(studio):
    ada = studio.programmer()
    ticket = studio.ticket(studio.client(), 6 * 60)
    maybe = allocate(studio, ada, 50, tentative=True)
    body = {"tentative": False}
    tried = studio.request("PATCH", f"/allocations/{maybe['id']}?dry_run=true", body)

    assert [each["planned_finish"] for each in tried["moved"]] == [at("tue 11:00")]
    assert span(studio.read(ticket)) == span(ticket) == (at("mon 09:00"), at("mon 15:00"))
    assert studio.get(f"/allocations/{maybe['id']}")["tentative"] is True


def test_an_outage_takes_project_time_at_once_and_says_so(studio, ada):
    studio.clock.set("mon 13:20")
    outage = studio.ticket(1, 2 * 60, priority="critical")
    assert span(outage) == (at("mon 13:30"), at("mon 15:30"))
    assert any("2 h" in each and "Portal" in each for each in outage["explanation"]["factors"])


def test_a_ticket_whose_sla_is_in_danger_borrows(studio, ada):
    # Its 16 working hours end on Tuesday at 17:00, and two mornings hold only 8 of its 10 hours.
    ticket = studio.ticket(1, 10 * 60, priority="normal")
    assert (ticket["at_risk"], ticket["planned_finish"]) == (False, at("tue 11:00"))


def test_borrowed_hours_come_back_in_the_next_days_with_no_reporting(studio, ada):
    outage = studio.ticket(1, 7 * 60, priority="critical")
    chores = studio.ticket(1, 12 * 60, priority="low")
    studio.tick("mon 09:15")
    studio.tick("mon 16:00")
    studio.step(outage, "complete")
    studio.tick("tue 00:00")

    # Monday gave the portal 1 of its 4 hours, so it gets 7 on Tuesday and 4 on Wednesday.
    days = [(each["start"], each["end"]) for each in studio.bookings()]
    assert days[:2] == [(at("tue 09:00"), at("tue 10:00")), (at("wed 09:00"), at("wed 13:00"))]
    assert studio.read(chores)["at_risk"] is False


def test_the_loan_comes_from_whoever_owes_least(studio, ada):
    bo = studio.programmer("Bo")
    allocate(studio, bo, 50, "Shop")
    first = studio.pin(studio.ticket(1, 8 * 60, priority="critical"), ada)
    studio.tick("mon 09:15")
    studio.tick("mon 17:00")
    studio.step(first, "complete")
    tick_until(studio, "tue 14:00")
    assert crew(studio.ticket(1, priority="critical")) == [bo]


def test_a_project_more_than_a_working_day_behind_needs_a_person(studio, ada):
    outage = studio.step(studio.ticket(1, 24 * 60, priority="critical"), "start")
    tick_until(studio, "wed 09:00")
    assert alerts(studio) == []  # Two days have cost it 8 hours.

    tick_until(studio, "wed 17:00")
    studio.step(outage, "complete")
    tick_until(studio, "thu 09:00")
    assert alerts(studio) == ["Portal is 12 hours behind, as tickets took the time of Ada."]
    assert report(studio, "2026-03-02", "2026-03-05") == [("Portal", 16, 8, 12)]

    tick_until(studio, "fri 09:00")  # All of Thursday was the portal's, which repaid 4 hours.
    assert alerts(studio) == []


def test_a_debt_can_be_written_off_and_the_report_still_shows_what_was_lost(studio, ada):
    outage = studio.step(studio.ticket(1, 8 * 60, priority="critical"), "start")
    studio.clock.set("mon 17:00")
    studio.step(outage, "complete")
    tick_until(studio, "tue 09:00")
    chore = studio.ticket(1, priority="low")
    assert chore["planned_start"] == at("wed 09:00")

    studio.request("DELETE", "/allocations/1/debt")
    assert studio.read(chore)["planned_start"] == at("tue 09:00")
    assert report(studio, "2026-03-02", "2026-03-02") == [("Portal", 4, 0, None)]


def test_a_change_applies_from_its_date_so_the_past_stays(studio, ada):
    tick_until(studio, "wed 09:00")
    studio.patch("/allocations/1", percent=25)
    assert report(studio, "2026-03-02", "2026-03-03") == [("Portal", 8, 8, None)]
    studio.patch("/allocations/1", percent=25, effective_from="2026-03-03")
    studio.request("DELETE", "/allocations/1")
    assert report(studio, "2026-03-02", "2026-03-03") == [("Portal", 6, 6, None)]


def test_started_work_pauses_for_project_time_and_is_measured_so(studio, ada):
    ticket = studio.step(studio.ticket(1, 6 * 60, priority="low"), "start")
    tick_until(studio, "tue 10:00")
    studio.service.database.caches.clear()
    studio.step(ticket, "pause")
    # It has had Monday's four hours and one of Tuesday's.
    assert studio.step(ticket, "resume")["planned_finish"] == at("tue 11:00")


def test_pressing_start_in_project_time_borrows_it(studio, ada):
    studio.clock.set("mon 14:00")
    ticket = studio.ticket(1, 2 * 60, priority="low")
    assert ticket["planned_start"] == at("tue 09:00")
    studio.clock.set("mon 15:00")
    started = studio.step(ticket, "start", at=at("mon 14:30"))
    assert span(started) == (at("mon 14:30"), at("mon 16:30"))


def test_a_manager_can_let_one_ticket_borrow_and_take_that_back(studio, ada):
    ticket = studio.step(studio.ticket(1, 7 * 60, priority="low"), "start")
    path = f"/tickets/{ticket['id']}/borrowing"
    studio.clock.set("mon 14:00")
    # It has had four hours, and gets the other three from now on.
    assert studio.request("PUT", path)["planned_finish"] == at("mon 17:00")
    studio.clock.set("mon 15:00")
    studio.step(ticket, "pause")
    studio.request("DELETE", path)
    assert studio.step(ticket, "resume")["planned_finish"] == at("tue 11:00")


def test_overtime_is_open_to_its_own_ticket_alone(studio, api):
    ada, client = studio.programmer(), studio.client()
    studio.clock.set("mon 16:00")
    ticket, other = studio.ticket(client, 2 * 60, priority="urgent"), studio.ticket(client, 60)
    path = f"/tickets/{ticket['id']}/overtime"
    evening = {"programmer_id": ada, "start": at("mon 17:00"), "end": at("mon 20:00")}

    tried = studio.request("POST", f"{path}?dry_run=true", evening)
    assert at("mon 18:00") in [each["planned_finish"] for each in tried["moved"]]
    assert studio.read(ticket)["planned_finish"] == at("tue 10:00")
    assert studio.post(path, **evening)["planned_finish"] == at("mon 18:00")
    assert studio.read(other)["planned_start"] == at("tue 09:00")
    assert studio.request("DELETE", path)["planned_finish"] == at("tue 10:00")
    assert studio.step(ticket, "undo")["planned_finish"] == at("mon 18:00")

    by_day = evening | {"start": at("tue 10:00"), "end": at("tue 12:00")}
    assert "working hours already" in api.post(f"/v1{path}", json=by_day).text


def test_a_freelancer_gets_only_what_would_be_late_and_only_up_to_their_hours(studio):
    ada = studio.programmer("Ada")
    flo = studio.programmer("Flo", {"php": {"cost_per_hour": 120}}, overflow_hours_per_week=4)
    client = studio.client_with_sla(normal=8 * 60, low=200 * 60)
    relaxed = [studio.ticket(client, 2 * 60, priority="low") for _ in range(3)]
    assert [crew(ticket) for ticket in relaxed] == [[ada]] * 3

    due_today = [studio.ticket(client, 2 * 60) for _ in range(8)]
    his = [each for each in studio.bookings() if each["programmer_id"] == flo]
    this_week = [each for each in his if each["start"] < at("sat 00:00")]
    assert [(each["start"], each["end"]) for each in this_week] == [
        (at("mon 09:00"), at("mon 11:00")),
        (at("mon 11:00"), at("mon 13:00")),
    ]
    assert {each["ticket_id"] for each in his} <= {ticket["id"] for ticket in due_today}
    assert_no_overlap(studio.bookings())


def test_a_freelancers_hours_are_used_up_for_the_week_but_do_not_lapse(studio):
    flo = studio.programmer("Flo", overflow_hours_per_week=4)
    client = studio.client_with_sla(normal=8 * 60)
    tick_until(studio, "wed 10:00")
    first = studio.ticket(client, 3 * 60)
    assert (crew(first), span(first)) == ([flo], (at("wed 10:00"), at("wed 13:00")))
    studio.tick("wed 10:15")
    studio.tick("wed 13:00")
    studio.step(first, "complete")

    tick_until(studio, "thu 09:00")
    assert span(studio.ticket(client, 2 * 60)) == (at("thu 09:00"), at("+mon 10:00"))


def part_day(studio, client):
    return studio.ticket(client, tasks=[task("build", 100 * 60, daily_limit_minutes=270)])


def test_a_critical_ticket_interrupts_a_part_day_task(studio):
    studio.programmer()
    client = studio.client_with_sla(critical=4 * 60)
    part_day(studio, client)
    studio.tick("mon 09:20")
    assert studio.ticket(client, priority="critical")["planned_start"] == at("mon 09:30")


def test_somebody_has_one_task_in_hand_even_if_it_is_part_day(studio, api):
    ada, client = studio.programmer(), studio.client()
    build, ticket = part_day(studio, client), studio.ticket(client)
    own_key = studio.key("programmer", programmer_id=ada)
    studio.clock.set("mon 09:30")
    studio.step(build, "start")
    studio.clock.set("mon 10:00")
    studio.step(ticket, "start")
    assert studio.read(build)["status"] == "scheduled"
    studio.clock.set("mon 11:00")
    studio.step(ticket, "complete")

    (item,) = api.get("/v1/me/work", headers=own_key).json()["items"]
    assert item["measured_minutes"] == 30
