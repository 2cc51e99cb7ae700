"""Tickets that come round by a rule."""

from app.worker.calendars import make_recurring_tickets
from tests.studio import at, crew

UPDATES = {
    "name": "Install updates",
    "skill": "php",
    "estimate_minutes": 60,
    "start": "2026-03-09",
    "repeat": "FREQ=WEEKLY;INTERVAL=2;BYDAY=MO",
    "days_ahead": 25,
}


def recurring(studio, **changes):
    studio.programmer()
    client = studio.client_with_sla(normal=240)
    return studio.post("/recurring-tickets", client_id=client, **UPDATES | changes)


def tickets(studio, status="scheduled"):
    return studio.get("/tickets", status=status)["items"]


def days(studio):
    return sorted(each["planned_start"][5:10] for each in tickets(studio))


def run_job_at(studio, time):
    studio.clock.set(time)
    make_recurring_tickets(studio.service)


def test_each_time_gets_a_ticket_booked_ahead_whose_sla_counts_from_then(studio):
    recurring(studio)
    assert [(each["title"], each["planned_start"], each["due_at"]) for each in tickets(studio)] == [
        ("Install updates (2026-03-09)", at("+mon 09:00"), at("+mon 13:00")),
        ("Install updates (2026-03-23)", at("+++mon 09:00"), at("+++mon 13:00")),
    ]
    assert all(each["likely_finish"] > each["planned_start"] for each in tickets(studio))
    assert [each["warnings"] for each in tickets(studio)] == [[], []]


def test_a_time_is_made_once_even_if_its_ticket_is_cancelled(studio):
    recurring(studio)
    studio.step(tickets(studio)[0], "cancel")
    for time in ("tue 09:00", "+fri 09:00", "+fri 10:00"):
        run_job_at(studio, time)
    assert days(studio) == ["03-23", "04-06"]


def test_times_missed_while_the_service_was_down_are_made_up_for(studio):
    recurring(studio, days_ahead=1)
    run_job_at(studio, "+++tue 09:00")
    assert [each["created_at"] for each in tickets(studio)] == [
        at("+mon 00:00"),
        at("+++mon 00:00"),
    ]


def test_a_change_replaces_the_tickets_ahead_and_retiring_cancels_them(studio):
    path = f"/recurring-tickets/{recurring(studio)['id']}"
    kept = [each["id"] for each in tickets(studio)]
    studio.patch(path, repeat="FREQ=WEEKLY;BYDAY=MO")
    assert days(studio) == ["03-09", "03-16", "03-23"]
    assert set(kept) < {each["id"] for each in tickets(studio)}

    studio.patch(path, estimate_minutes=120)
    assert [each["planned_finish"][11:16] for each in tickets(studio)] == ["11:00"] * 3

    studio.tick("+mon 09:00")
    studio.request("DELETE", path)
    run_job_at(studio, "+++mon 09:00")
    assert len(tickets(studio)) == 1  # Its time had come.


def test_a_ticket_ahead_follows_leave_like_any_other(studio):
    recurring(studio)
    colleague = studio.programmer("Bo")
    studio.post("/programmers/1/absences", start="2026-03-09", end="2026-03-13")
    first = tickets(studio)[0]
    assert (crew(first), first["planned_start"]) == ([colleague], at("+mon 09:00"))


def test_a_rule_that_cannot_work_is_refused_and_makes_nothing(studio, api):
    body = UPDATES | {"client_id": studio.client()}
    for changes, cause in [
        ({"repeat": "FREQ=MONTHLY;BYMONTH=2;BYMONTHDAY=31"}, "repeat"),
        ({"repeat": "FREQ=WEEKLY;COUNT=2", "start": "2025-01-06"}, "repeat"),
        ({"repeat": "FREQ=DAILY", "days_ahead": 100}, "days_ahead"),
        ({"client_id": 99}, "client_id"),
        ({"tasks": [{"key": "a", "estimate_minutes": 5, "needs": []}]}, "tasks"),
    ]:
        answer = api.post("/v1/recurring-tickets", json=body | changes)
        assert (answer.status_code, cause in answer.text) == (422, True), answer.text
    assert studio.get("/recurring-tickets")["items"] == studio.get("/tickets")["items"] == []


def test_a_client_cannot_be_retired_under_its_recurring_ticket(studio, api):
    recurring(studio, start="2026-09-07")
    answer = api.delete("/v1/clients/1")
    assert (answer.status_code, "recurring" in answer.text) == (409, True)
