"""Undoing a step leaves everything as if it had never been taken."""

import pytest
from sqlalchemy import text

from tests.studio import at, span, task

SHOWN = (
    *("title", "status", "priority", "respond_by", "responded_at", "due_at", "closed_at"),
    *("planned_start", "planned_finish", "at_risk", "breached", "blocked_by"),
)


def state(studio):
    """All tickets with their tasks and time logs, and all bookings, under names that tell."""
    found = {"bookings": studio.bookings()}
    for ticket in studio.get("/tickets")["items"]:
        id = ticket["id"]
        found[id, "logs"] = studio.get(f"/tickets/{id}/time-logs")["items"]
        found |= {(id, name): ticket[name] for name in SHOWN}
        for each in ticket["tasks"]:
            found |= {(id, each["key"], name): value for name, value in each.items()}
            del found[id, each["key"], "firm"]  # Whoever was told that work is theirs keeps it.
    return found


def undo(studio, ticket, status=200, headers=None, **body):
    answer = studio.api.post(f"/v1/tickets/{ticket['id']}/undo", json=body, headers=headers)
    assert answer.status_code == status, answer.text
    return answer.json()


@pytest.fixture
def queue(studio):
    """Ada is 75 minutes into a two-hour ticket. A week's work follows it."""
    studio.programmer("Ada")
    client = studio.client(sla={"normal": {"response_minutes": 2400, "resolution_minutes": 9600}})
    tickets = [studio.ticket(client, minutes) for minutes in (120, 60, 60, 2400)]
    studio.step(tickets[0], "start")
    studio.tick("mon 10:15")
    return tickets


@pytest.mark.parametrize(
    ("position", "step", "body"),
    [
        (0, "complete", {"minutes": 75}),
        (0, "pause", {}),
        (0, "break", {}),
        (0, "extend", {}),
        (0, "time-logs", {"minutes": 30}),
        (1, "complete", {}),
        (1, "cancel", {}),
        (1, "respond", {}),
        (2, "start", {}),
    ],
)
def test_a_step_and_its_undo_leave_every_ticket_and_booking_as_it_was(
    studio, queue, position, step, body
):
    before = state(studio)

    studio.step(queue[position], step, **body)
    assert state(studio) != before
    undo(studio, queue[position])

    assert state(studio) == before


def test_a_mistaken_done_costs_only_the_time_that_was_left(studio, queue):
    studio.step(queue[0], "complete")
    studio.tick("mon 10:35")

    ticket = undo(studio, queue[0])

    assert (ticket["status"], ticket["planned_finish"]) == ("in_progress", at("mon 11:00"))
    assert span(studio.read(queue[1])) == (at("mon 11:00"), at("mon 12:00"))
    assert studio.history(ticket)[-1]["details"]["undone"] == "completed"


def test_it_stops_when_its_person_began_other_work_and_keeps_what_was_left(studio, queue):
    studio.step(queue[0], "complete")
    studio.clock.set("mon 10:30")
    studio.step(queue[1], "start")
    studio.tick("mon 10:45")

    ticket = undo(studio, queue[0])

    # 90 of its 120 minutes were worked by 10:30. The rest follows the hour that is under way.
    assert ticket["status"] == "scheduled"
    assert (ticket["tasks"][0]["start"], ticket["planned_finish"]) == (
        at("mon 11:30"),
        at("mon 12:00"),
    )


def test_all_parts_come_back_and_no_first_response_stays(studio):
    studio.programmer()
    parts = [task("a"), task("b", after=["a"]), task("c", after=["a"]), task("d", after=["b", "c"])]
    ticket = studio.ticket(studio.client(), tasks=parts)
    before = state(studio)

    studio.step(ticket, "complete")

    assert undo(studio, ticket)["responded_at"] is None
    assert state(studio) == before


def test_steps_are_undone_one_by_one_and_an_edit_brings_back_a_removed_part(studio):
    studio.programmer()
    ticket = studio.ticket(studio.client(), tasks=[task("a"), task("b", after=["a"])])
    path, states = f"/tickets/{ticket['id']}", []
    for change in (
        lambda: studio.patch(path, title="Other", tasks=[task("a", 30), task("c")]),
        lambda: studio.pin(ticket, 1, "c", start=at("tue 09:00")),
        lambda: studio.step(ticket, "time-logs", minutes=20, task_key="a"),
        lambda: studio.patch(f"{path}/time-logs/1", minutes=25),
        lambda: studio.request("DELETE", f"{path}/time-logs/1"),
    ):
        states.append(state(studio))
        change()

    for earlier in reversed(states):
        undo(studio, ticket)
        assert state(studio) == earlier
    assert "nothing to undo" in undo(studio, ticket, 409)["detail"]


def test_a_pause_that_has_run_out_can_be_undone_and_gives_its_time_back(studio, queue):
    studio.step(queue[3], "pause", until=at("mon 12:15"))
    studio.tick("mon 12:20")
    assert studio.read(queue[3])["due_at"] > queue[3]["due_at"]

    assert undo(studio, queue[3])["due_at"] == queue[3]["due_at"]


def test_a_later_change_stands_in_the_way_and_is_named(studio, queue):
    ada = studio.key("programmer", programmer_id=1)
    studio.api.post("/v1/tickets/1/break", headers=ada)
    studio.patch("/tickets/1", priority="low")

    refusal = undo(studio, queue[0], 409, ada)["detail"]

    assert "“Take a break” cannot be undone" in refusal
    assert "“Edit” by admin on Mon 02 Mar at 10:15" in refusal
    undo(studio, queue[0])
    assert undo(studio, queue[0], headers=ada)["status"] == "in_progress"
    assert "Only a manager" in undo(studio, queue[0], 403, ada)["detail"]


def test_a_step_can_be_undone_for_a_day(studio, queue):
    for ticket in queue[1:3]:
        studio.step(ticket, "cancel")

    studio.tick("tue 10:14")
    assert undo(studio, queue[1])["status"] == "scheduled"
    studio.tick("tue 10:16")
    undo(studio, queue[2], 409)


def test_every_column_of_its_rows_is_put_back(studio, queue, service):
    """No column is named here, so one that is added later is held to this too."""
    studio.step(queue[0], "time-logs", minutes=10, billable=False, note="Goodwill")

    def rows():
        with service.transaction() as context:
            tables = ("tasks", "time_logs", "stints")
            return [context.session.execute(text(f"TABLE {t} ORDER BY id")).first() for t in tables]

    before = rows()
    studio.request("DELETE", "/tickets/1/time-logs/1")
    studio.step(queue[0], "complete", minutes=75)
    undo(studio, queue[0])
    undo(studio, queue[0])

    assert rows() == before


def test_a_retired_clients_key_can_only_read(studio):
    studio.programmer()
    ticket, key = studio.ticket(studio.client()), studio.key("intake", client_id=1)
    studio.api.post("/v1/tickets/1/complete", headers=key)
    studio.request("DELETE", "/clients/1")

    for step in ("reopen", "undo", "respond"):
        assert studio.api.post(f"/v1/tickets/1/{step}", headers=key).status_code == 403
    assert studio.api.patch("/v1/tickets/1", json={"title": "x"}, headers=key).status_code == 403
    assert studio.api.get("/v1/tickets/1", headers=key).status_code == 200
    assert "its client has been retired" in undo(studio, ticket, 409)["detail"]
