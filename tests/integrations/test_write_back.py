"""Assignees and notes out, against stand-ins for the helpdesks."""

import re
from datetime import timedelta

import pytest

from app.domain.errors import StaleError
from app.schemas.tickets import PinDraft, SeatDraft
from app.use_cases.tickets import pins
from app.worker.connections import tidy_connections
from tests.integrations.helpdesks import FakeGitHub, FakeZammad, FakeZendesk, only
from tests.studio import crew


def notes(helpdesk):
    return [text for text, _ in helpdesk.issues[41].notes]


def outgoing(studio, **filters):
    return studio.get("/outgoing", **filters)["items"]


@pytest.fixture
def ticket(studio, desk, helpdesk):
    """Booked for Ann until 10:00, which the helpdesk has been told."""
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    helpdesk.calls.clear()
    return desk.ticket()


def test_repeated_deliveries_give_one_ticket_one_assignee_and_one_note(studio, desk, helpdesk):
    issue = helpdesk.open()
    desk.deliver(issue, "first")
    assert helpdesk.calls == [], "intake must not wait for the helpdesk"
    for delivery_id in ("first", "another"):
        studio.run_jobs()
        desk.deliver(issue, delivery_id)
    studio.run_jobs()

    ((text, is_internal),) = helpdesk.issues[41].notes
    finish = "10:30" if helpdesk.preset == "jira" else "10:00"  # Jira's has an estimate.
    assert text.startswith(f"Planned finish: Mon 02 Mar 2026 {finish} UTC, with Ann.")
    assert is_internal == (helpdesk.preset != "github")
    assert helpdesk.issues[41].assignee == helpdesk.ann
    assert desk.ticket()["status"] == "scheduled"


def test_echoes_cause_no_write_and_another_bots_change_is_applied(studio, desk, helpdesk, ticket):
    after_note = helpdesk.issues[41]
    after_assignment = after_note.changed(notes=(), updated=after_note.updated - helpdesk.TICK)
    for echo in (after_assignment, after_note):
        assert desk.deliver(echo)["status"] == "ignored"
    studio.run_jobs()
    assert helpdesk.calls == []
    assert desk.ticket() == ticket

    desk.deliver(helpdesk.change(priority="3 high" if helpdesk.preset == "zammad" else "high"))
    studio.run_jobs()
    assert desk.ticket()["priority"] == "urgent"
    assert helpdesk.writes == []


@only(FakeGitHub)
def test_a_late_echo_of_an_earlier_assignee_is_not_a_persons_choice(
    studio, desk, helpdesk, ticket, bob
):
    helpdesk.TICK *= 0  # All within one second, so the stamps cannot tell the order.
    echo = helpdesk.issues[41]
    studio.pin(ticket, bob)
    studio.run_jobs()
    desk.deliver(echo)
    assert crew(desk.ticket()) == [bob]


@only(FakeZammad)
def test_only_a_change_that_matters_is_written(studio, helpdesk, ticket, bob):
    studio.patch(f"/tickets/{ticket['id']}", estimate_minutes=90)
    studio.run_jobs()
    assert helpdesk.calls == []
    assert len(outgoing(studio)) == 1

    # Small moves add up, because they are measured from what the helpdesk was told.
    studio.patch(f"/tickets/{ticket['id']}", estimate_minutes=120)
    studio.run_jobs()
    studio.pin(ticket, bob)
    studio.run_jobs()
    assert [note[32:51] for note in notes(helpdesk)[1:]] == [
        "11:00 UTC, with Ann",
        "11:00 UTC, with Bob",
    ]
    assert helpdesk.issues[41].assignee == helpdesk.bob


@only(FakeZammad)
def test_a_save_that_a_manager_overtook_sends_nothing_about_it(studio, desk, helpdesk, ann, bob):
    desk.deliver(helpdesk.open())
    as_read = desk.ticket()
    studio.pin(as_read, bob)
    queued = len(outgoing(studio))
    to_ann = PinDraft(crew=[SeatDraft(programmer_id=ann)])
    with pytest.raises(StaleError), studio.service.transaction() as context:
        pins.pin(context, as_read["id"], "main", to_ann, expected=[as_read["version"]])
    assert len(outgoing(studio)) == queued
    studio.run_jobs()
    assert (crew(desk.ticket()), helpdesk.issues[41].assignee) == ([bob], helpdesk.bob)
    assert [call.json.get("owner_id") for call in helpdesk.writes] == [int(helpdesk.bob), None]
    assert "with Bob" in notes(helpdesk)[0]


def test_a_choice_in_the_helpdesk_wins_even_before_its_webhook_comes(studio, desk, helpdesk, bob):
    desk.deliver(helpdesk.open())
    helpdesk.change(assignee=helpdesk.bob)
    studio.run_jobs()
    assert (crew(desk.ticket()), helpdesk.issues[41].assignee) == ([bob], helpdesk.bob)
    (write,) = helpdesk.writes
    assert b"with Bob" in write.body


@only(FakeZammad)
def test_a_plan_that_changes_during_a_write_back_is_not_sent(studio, desk, helpdesk, bob):
    desk.change(mapping={})
    desk.deliver(helpdesk.open())
    helpdesk.meanwhile("GET", "users/search", lambda: studio.pin(desk.ticket(), bob))
    studio.run_jobs()
    assert [call.json.get("owner_id") for call in helpdesk.writes] == [int(helpdesk.bob), None]
    assert "with Bob" in notes(helpdesk)[0]


@only(FakeZammad)
def test_somebody_outside_the_plan_keeps_a_ticket_until_a_manager_pins_it(
    studio, desk, helpdesk, ticket, bob
):
    desk.deliver(helpdesk.change(assignee=helpdesk.boss))
    studio.patch(f"/tickets/{ticket['id']}", estimate_minutes=240)
    studio.run_jobs()
    assert (helpdesk.issues[41].assignee, len(notes(helpdesk))) == (helpdesk.boss, 2)
    studio.pin(ticket, bob)
    studio.run_jobs()
    assert helpdesk.issues[41].assignee == helpdesk.bob


def test_an_assignee_that_does_not_take_is_a_failure_that_can_be_replayed(studio, desk, helpdesk):
    helpdesk.agents.remove(helpdesk.ann)
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    (failure,) = outgoing(studio, status="failed")
    reasons = "member of the group|cannot be assigned|did not give the ticket to Ann"
    assert re.search(reasons, failure["error"])
    assert len(notes(helpdesk)) == 1

    helpdesk.agents.add(helpdesk.ann)
    studio.post(f"/outgoing/{failure['id']}/replay")
    studio.run_jobs()
    assert (helpdesk.issues[41].assignee, len(notes(helpdesk))) == (helpdesk.ann, 1)


def test_an_unmapped_programmer_is_found_by_email_or_reported(studio, desk, helpdesk, ann):
    desk.change(mapping={})
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    if helpdesk.preset == "github":
        assert "mapping.programmers" in outgoing(studio, status="failed")[0]["error"]
        desk.change(mapping={"programmers": {"ann": ann}})
        studio.run_jobs()
    assert helpdesk.issues[41].assignee == helpdesk.ann


def test_a_note_whose_answer_was_lost_is_not_written_again(studio, desk, helpdesk, wait):
    desk.deliver(helpdesk.open(assignee=helpdesk.ann, notes=(("Chatter", True),) * 120))
    helpdesk.lose_answer_once(*helpdesk.note_call)
    studio.run_jobs()
    assert "did not answer" in outgoing(studio, status="pending")[0]["error"]
    wait(seconds=10)
    assert len(notes(helpdesk)) == 121
    assert [message["status"] for message in outgoing(studio)] == ["sent"]


@only(FakeZammad)
def test_a_rate_limit_holds_back_every_request_to_that_helpdesk(studio, desk, helpdesk, wait):
    helpdesk.fail_once("GET", "tickets", 429, {"Retry-After": "300"})
    desk.deliver(helpdesk.open(41))
    studio.run_jobs()
    desk.deliver(helpdesk.open(42))
    wait(seconds=299)
    desk.catch_up()
    assert len(helpdesk.calls) == 1
    wait(seconds=1)
    assert [len(issue.notes) for issue in helpdesk.issues.values()] == [1, 1]


@only(FakeGitHub)
def test_comments_on_github_are_opt_in(studio, desk, helpdesk):
    desk.change(api=helpdesk.access | {"public_comments": False})
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    assert [call.method for call in helpdesk.writes] == ["PATCH"]


@only(FakeZendesk)
def test_a_zendesk_token_is_reused_until_it_expires(studio, helpdesk, ticket, bob):
    helpdesk.tokens.clear()
    studio.pin(ticket, bob)
    studio.run_jobs()
    assert [call.path for call in helpdesk.calls].count("/oauth/tokens") == 1
    assert helpdesk.issues[41].assignee == helpdesk.bob


@only(FakeZendesk)
def test_zendesk_refuses_to_overwrite_a_change_made_since_we_read(
    studio, desk, helpdesk, bob, wait
):
    desk.deliver(helpdesk.open())
    helpdesk.meanwhile("PUT", "tickets", lambda: helpdesk.change(assignee=helpdesk.bob))
    studio.run_jobs()
    wait(seconds=10)
    assert (crew(desk.ticket()), helpdesk.issues[41].assignee) == ([bob], helpdesk.bob)


@only(FakeZammad)
def test_a_page_that_is_not_the_api_is_reported_as_such(studio, desk, helpdesk):
    helpdesk.fail_once("GET", "tickets", 200, body=b"<html>Sign in</html>")
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    assert "API URL" in outgoing(studio)[0]["error"]


@only(FakeZammad)
def test_a_disabled_connection_keeps_one_write_back_a_ticket_for_90_days(studio, desk, ticket):
    desk.change(enabled=False)
    for minutes in (120, 180, 240):
        studio.patch(f"/tickets/{ticket['id']}", estimate_minutes=minutes)
    for days, waiting in [(89, 1), (2, 0)]:
        studio.clock.now += timedelta(days=days)
        tidy_connections(studio.service)
        assert len(outgoing(studio, status="pending")) == waiting


@only(FakeZammad)
def test_a_new_connection_assigns_and_notes_only_once_work_is_firm(
    studio, connect, helpdesk, bakery, ann
):
    desk = connect("zammad", api=helpdesk.access)
    first = studio.ticket(bakery, 240)
    desk.deliver(helpdesk.open())
    studio.tick("mon 12:30")
    studio.run_jobs()
    assert (helpdesk.calls, outgoing(studio)) == ([], [])

    studio.clock.set("mon 13:00")
    studio.step(first, "complete")
    for time in ("mon 13:00", "mon 13:30"):
        studio.tick(time)
        studio.run_jobs()
        assert (helpdesk.issues[41].assignee, len(notes(helpdesk))) == (helpdesk.ann, 1)
    assert len(helpdesk.writes) == 2


@only(FakeZammad)
def test_a_person_who_chooses_the_expected_programmer_makes_that_firm(
    studio, connect, helpdesk, bakery, ann
):
    desk = connect("zammad", mapping={"programmers": {helpdesk.ann: ann}})
    studio.ticket(bakery, 240)
    ticket = {"id": desk.deliver(helpdesk.open())["ticket_id"]}
    assert studio.read(ticket)["tasks"][0]["firm"] is False
    desk.deliver(helpdesk.change(assignee=helpdesk.ann))
    assert studio.read(ticket)["tasks"][0]["firm"] is True
