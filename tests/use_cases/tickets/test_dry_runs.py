"""Quotes and dry runs say what would happen, store nothing, and keep nobody waiting."""

import re

import pytest
from sqlalchemy import text

from app.live_plan.locking.dry_run import dry_run
from app.schemas.calendars import AbsenceDraft
from app.schemas.tickets import TicketChange, TicketDraft
from app.use_cases.roster.absences import add_absence
from app.use_cases.tickets import admission
from app.use_cases.tickets.edits import change_ticket
from tests.databases import contents
from tests.studio import at
from tests.system.examples import documented_examples

TRY = {"params": {"dry_run": "true"}}
LEAVE = {"start": "2026-03-02", "end": "2026-03-03"}
OUTAGE = {"client_id": 1, "title": "Down", "skill": "php", "priority": "critical"}


@pytest.fixture
def ticket(studio):
    """Ticket 1 of client 1, due at 13:00. Programmer 1 has it from 09:00 to 10:00."""
    studio.programmer()
    return studio.ticket(studio.client_with_sla(normal=240, critical=60))


def test_a_dry_run_says_what_would_move_and_changes_no_table(studio, api, ticket, database_url):
    pin = {"crew": [{"programmer_id": 1}], "start": at("mon 11:00")}
    before = contents(database_url)

    for method, where, body, finish, is_late in [
        ("POST", "/programmers/1/absences", LEAVE, at("wed 10:00"), True),
        ("PUT", "/tickets/1/tasks/main/pin", pin, at("mon 12:00"), False),
        ("PATCH", "/tickets/1", {"estimate_minutes": 300}, at("mon 14:00"), True),
        ("PATCH", "/programmers/1", {"skills": {"css": {}}}, None, True),
        ("DELETE", "/programmers/1", None, None, True),
    ]:
        response = api.request(method, f"/v1{where}", json=body, **TRY)
        assert response.status_code == 200, response.text
        (moved,) = response.json()["moved"]
        assert (moved["ticket_id"], moved["planned_finish"]) == (1, finish), where
        assert moved["tasks"][0]["before"]["start"] == at("mon 09:00")
        assert response.json()["late"] == [1] * is_late

    assert contents(database_url) == before
    assert studio.ticket(1)["planned_start"] == at("mon 10:00")


def test_a_quote_changes_no_table_so_no_board_redraws(studio, ticket, database_url):
    before = contents(database_url)

    quote = studio.post("/tickets/quote", **OUTAGE)

    assert [move["ticket_id"] for move in quote["moved"]] == [1]
    assert contents(database_url) == before
    following = studio.ticket(1)
    assert (following["id"], following["planned_start"]) == (2, at("mon 10:00"))


@pytest.mark.parametrize(
    "change",
    [
        lambda context: admission.submit(context, TicketDraft(**OUTAGE), ticket_id=99),
        lambda context: add_absence(context, 1, AbsenceDraft(**LEAVE)),
        lambda context: change_ticket(context, 1, TicketChange(estimate_minutes=300)),
    ],
    ids=["quote", "absence", "edit"],
)
def test_during_a_trial_others_book_and_change_even_what_it_would_move(
    studio, service, ticket, change
):
    second = studio.ticket(1)

    with service.transaction() as context, dry_run(context) as events:
        change(context)
        context.session.flush()
        assert second["id"] in {event.ticket_id for event in events}
        assert studio.ticket(1)["planned_start"] == at("mon 11:00")
        assert [studio.step(each, "cancel")["status"] for each in (ticket, second)] == [
            "cancelled"
        ] * 2


def test_no_trial_waits_for_a_change_in_another_process(studio, service, ticket):
    with service.database.transaction() as other_process:
        other_process.execute(text("UPDATE studio SET schedule_version = schedule_version + 1"))
        other_process.execute(text("UPDATE tickets SET title = 'Changed'"))
        other_process.execute(text("DELETE FROM bookings"))

        assert studio.post("/tickets/quote", **OUTAGE)["moved"]
        assert studio.request("POST", "/programmers/1/absences", LEAVE, **TRY)["moved"]
        assert studio.request("PATCH", "/tickets/1", {"estimate_minutes": 120}, **TRY)["moved"]


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("PUT", "/tickets/1/tasks/main/pin", {"crew": [{"programmer_id": 2}]}),
        ("PATCH", "/tickets/1", {"estimate_minutes": 240}),
        ("PATCH", "/tickets/2", {"blocked_by": [4]}),
        ("PATCH", "/tickets/5", {"blocked_by": []}),
        ("POST", "/programmers/1/absences", LEAVE),
    ],
)
def test_a_dry_run_moves_what_the_change_then_does(studio, ticket, method, path, body):
    """Ticket 1 is running, and 2 and 3 follow it. Ticket 4 is paused, and 5 and 6 follow that."""
    studio.programmer("Ben", {"php": {"productivity": 0.5}})
    for blocked_by in ([1], [2], [], [4], [5]):
        studio.ticket(1, blocked_by=blocked_by)
    studio.post("/tickets/4/pause")
    studio.step(ticket, "start")
    studio.clock.set("mon 09:30")

    def finishes():
        return {each["id"]: each["planned_finish"] for each in studio.get("/tickets")["items"]}

    before, tried = finishes(), studio.request(method, path, body, **TRY)["moved"]
    studio.request(method, path, body)

    assert before | {each["ticket_id"]: each["planned_finish"] for each in tried} == finishes()
    assert len(tried) >= 2


def test_every_write_that_cannot_be_tried_out_refuses_a_dry_run(studio, api):
    programmer = studio.key("programmer", programmer_id=studio.programmer())
    ticket = studio.ticket(studio.client())
    spec, refusals = api.get("/openapi.json").json(), {}

    for name, (method, url, body) in documented_examples(spec).items():
        parameters = spec["paths"][name.split()[1]][method].get("parameters", ())
        if method != "get" and "dry_run" not in [each["name"] for each in parameters]:
            answer = api.request(method, url, json=body, **TRY)
            if answer.status_code == 403:
                answer = api.request(method, url, json=body, headers=programmer, **TRY)
            refusals[name] = [error["field"] for error in answer.json().get("errors", ())]

    assert len(refusals) > 60
    assert {name: fields for name, fields in refusals.items() if fields != ["dry_run"]} == {}
    assert [each["version"] for each in studio.get("/tickets")["items"]] == [ticket["version"]]


def test_a_choice_that_delays_a_ticket_badly_is_warned_of_while_it_does(studio):
    ada, ben = studio.programmer(), studio.programmer("Ben")
    studio.post(f"/programmers/{ben}/absences", start="2026-03-02", end="2026-03-20")
    ticket = studio.ticket(studio.client())

    assert studio.pin(ticket, ada, start=at("mon 15:00"))["warnings"] == []
    (warning,) = studio.pin(ticket, ben)["warnings"]
    assert re.match("Giving it to Ben .* Mon 02 Mar 2026 16:00", warning)
    assert studio.pin(ticket, ada)["warnings"] == []
