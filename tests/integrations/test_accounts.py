"""Helpdesk accounts that are no programmer's, and time entries with their person and day."""

import json

import pytest

from tests.integrations.helpdesks import FakeZammad, only
from tests.studio import at, crew


def send(connection, **fields):
    answer = connection.post(json.dumps({"id": "7", "title": "Fix it"} | fields).encode())
    assert answer.json()["status"] != "failed", answer.text
    return answer.json()


@only(FakeZammad)
def test_a_ticket_of_somebody_who_is_no_programmer_books_nothing(studio, desk, helpdesk, bob):
    accounts = f"/connections/{desk.id}/accounts"
    desk.deliver(helpdesk.open(assignee=helpdesk.boss))
    assert studio.get("/schedule")["items"]
    studio.post(accounts, account=helpdesk.boss, programmer_id=None)
    assert (desk.ticket()["status"], studio.get("/schedule")["items"]) == ("paused", [])
    assert studio.get(accounts)["items"] == []
    assert studio.post(f"/connections/{desk.id}/test")["unmatched_accounts"] == []

    assert "no programmer" in desk.deliver(helpdesk.open(42, assignee=helpdesk.boss))["reason"]
    studio.run_jobs()
    assert (len(studio.get("/tickets")["items"]), helpdesk.writes) == (1, [])

    for number in (41, 42):
        delivery = desk.deliver(helpdesk.change(number, assignee=helpdesk.bob))
        ticket = studio.read({"id": delivery["ticket_id"]})
        assert (ticket["status"], crew(ticket)) == ("scheduled", [bob])


def test_a_mark_can_be_taken_back_and_a_marked_ticket_can_be_closed(studio, connect, bakery):
    tool = connect("custom", client_id=bakery, mapping={"non_programmers": ["Maria"]})
    assert send(tool, assignee="maria", status="open")["ticket_id"] is None
    tool.change(mapping={})
    assert tool.ticket()["status"] == "scheduled"
    tool.change(mapping={"non_programmers": ["maria"]})
    assert tool.ticket()["status"] == "paused"
    send(tool, assignee="maria", status="done")
    assert tool.ticket()["status"] == "completed"


@pytest.fixture
def tool(connect, bakery, bob):
    paths = {"time_entries": "entries", "due_date": "due"}
    return connect("custom", client_id=bakery, mapping={"paths": paths})


def test_a_mapping_can_give_hours_and_a_due_date(studio, tool):
    studio.patch("/studio", timezone="Europe/Berlin")
    send(tool, estimate_hours=1.5, spent_hours=0.17, due="2026-03-04")
    (task,) = tool.ticket()["tasks"]
    assert (task["estimate_minutes"], task["logged_minutes"]) == (90, 10)
    assert tool.ticket()["due_at"] == "2026-03-04T22:59:59Z"
    send(tool)
    assert tool.ticket()["due_by"] == "2026-03-04T22:59:59Z"
    send(tool, due="")
    assert tool.ticket()["due_by"] is None


def test_time_entries_are_copied_corrected_and_removed_one_by_one(studio, tool, ann, bob):
    send(tool, spent_hours=1)
    path = f"/tickets/{tool.ticket()['id']}/time-logs"
    studio.clock.set("wed 12:00")
    studio.post(path, minutes=45, programmer_id=ann, at=at("tue 15:00"))

    def logs_after(*entries):
        send(tool, entries=entries)
        logs = studio.get(path)["items"]
        return sorted((log["at"][:10], log["minutes"], log["programmer_id"]) for log in logs)

    bobs = {"id": 1, "hours": 1, "day": "2026-03-02", "person": ["b", "bob@studio.example"]}
    anns = {"id": 2, "minutes": 45, "day": "2026-03-03", "person": "ann@studio.example"}
    strangers = {"id": 3, "seconds": 600, "at": at("wed 11:00"), "person": "sam"}
    # The total gives way to the entries, and what Ann logged in both places counts once.
    assert logs_after(bobs, anns, strangers) == [
        ("2026-03-02", 60, bob),
        ("2026-03-03", 45, ann),
        ("2026-03-04", 10, None),
    ]
    studio.post(f"/connections/{tool.id}/accounts", account="sam", programmer_id=ann)
    corrected = bobs | {"hours": 0.5, "day": "2026-03-03"}
    assert logs_after(corrected, strangers) == [("2026-03-03", 30, bob), ("2026-03-04", 10, ann)]
    assert tool.ticket()["tasks"][0]["logged_minutes"] == 40
    assert logs_after() == []


def test_the_helpdesk_cannot_approve_a_ticket_that_waits_for_a_manager(studio, tool, bakery):
    studio.patch(f"/clients/{bakery}", monthly_hours=1, over_hours="approve")
    for status in ("open", "paused", "in_progress"):
        send(tool, status=status, estimate_hours=5)
        assert tool.ticket()["awaiting_approval"]
    send(tool, status="done")
    assert tool.ticket()["status"] == "completed"
