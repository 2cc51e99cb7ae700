"""Recurring tickets."""

from datetime import timedelta

from app.worker.calendars import make_recurring_tickets
from tests.studio import at

UPDATES = {
    "name": "Updates",
    "client_id": 1,
    "start": "2026-03-02",
    "repeat": "FREQ=WEEKLY;INTERVAL=2;BYDAY=MO",
    "skill": "php",
    "estimate_minutes": 60,
}


def booked(studio):
    tickets = [each for each in studio.get("/tickets")["items"] if each["status"] != "cancelled"]
    return sorted((each["planned_start"][5:16], each["id"]) for each in tickets)


def test_each_time_gets_one_ticket_booked_ahead_with_its_own_sla(studio):
    studio.programmer()
    studio.client_with_sla(normal=240)
    studio.post("/recurring-tickets", **UPDATES)
    assert booked(studio) == [("03-02T09:00", 1), ("03-16T09:00", 2), ("03-30T09:00", 3)]
    second = studio.read({"id": 2})
    assert (second["title"], second["due_at"]) == ("Updates (2026-03-16)", "2026-03-16T13:00:00Z")

    studio.step(second, "cancel")
    studio.clock.now += timedelta(days=7)
    for _ in range(2):
        make_recurring_tickets(studio.service)
    assert booked(studio)[1:] == [("03-30T09:00", 3), ("04-13T09:00", 4)]


def test_tickets_ahead_follow_a_change_and_go_with_the_rule(studio, api):
    studio.programmer()
    client = studio.client()
    path = f"/recurring-tickets/{studio.post('/recurring-tickets', **UPDATES, days_ahead=20)['id']}"
    studio.patch(path, repeat="FREQ=WEEKLY")
    assert booked(studio) == [("03-02T09:00", 1), ("03-09T09:00", 3), ("03-16T09:00", 2)]

    studio.patch(path, estimate_minutes=120)
    assert booked(studio) == [("03-02T09:00", 1), ("03-09T09:00", 4), ("03-16T09:00", 5)]
    assert studio.read({"id": 4})["planned_finish"] == at("+mon 11:00")
    assert "recurring tickets" in api.delete(f"/v1/clients/{client}").text

    studio.request("DELETE", path)
    studio.clock.now += timedelta(days=7)
    make_recurring_tickets(studio.service)
    assert [ticket for _, ticket in booked(studio)] == [1]


def test_a_recurring_ticket_that_cannot_work_is_refused(studio, api):
    studio.client()
    for change, cause in [
        ({"client_id": 9}, "no client 9"),
        ({"repeat": "FREQ=DAILY", "days_ahead": 366}, "more than 62"),
        ({"repeat": "FREQ=DAILY;UNTIL=20200101"}, "matches no time"),
        ({"tasks": [{"key": "a", "estimate_minutes": 5, "needs": []}]}, "not both"),
    ]:
        answer = api.post("/v1/recurring-tickets", json=UPDATES | change)
        assert (answer.status_code, cause in answer.text) == (422, True), answer.text
    assert studio.get("/tickets")["items"] == []
