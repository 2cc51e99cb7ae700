"""Standard Webhooks events, checked with that standard's own library."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import event
from standardwebhooks.webhooks import Webhook

from app.domain.history import EventKind
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.history import record
from app.schemas.tickets import TicketDraft
from app.store.queries import load_tickets
from app.use_cases.tickets import admission
from app.worker.connections import tidy_connections
from tests.integrations.senders import Issue
from tests.integrations.servers import Server
from tests.studio import at


@pytest.fixture
def receiver():
    with Server() as server:
        yield server


@pytest.fixture
def subscription(studio, receiver):
    url = f"{receiver.url}/hook"
    return studio.post("/subscriptions", name="Chat", url=url, events=["ticket.assigned"])


def kinds(receiver):
    return [call.json["type"] for call in receiver.calls]


def only_message(studio):
    (message,) = studio.get("/outgoing")["items"]
    return message


def test_an_event_is_signed_and_says_who_and_when(studio, subscription, receiver, bakery, ann):
    ticket = studio.ticket(bakery)
    studio.clock.now = datetime.now(UTC)  # The library refuses a timestamp that is not current.
    studio.run_jobs()
    (call,) = receiver.calls
    sent = Webhook(subscription["secret"]).verify(call.body, call.headers)
    assert (sent["type"], sent["timestamp"]) == ("ticket.assigned", at("mon 09:00"))
    assert sent["data"]["ticket"]["id"] == ticket["id"]
    assert sent["data"]["ticket"]["planned_finish"] == at("mon 10:00")
    assert sent["data"]["programmers"] == [
        {"id": ann, "name": "Ann", "email": "ann@studio.example"}
    ]


def test_a_slipping_ticket_is_announced_at_each_stage(studio, receiver, ann):
    studio.post("/subscriptions", name="Everything", url=receiver.url)
    ticket = studio.ticket(studio.client_with_sla(normal=120))
    studio.patch(f"/tickets/{ticket['id']}", estimate_minutes=180)
    studio.step(ticket, "start")
    studio.tick("mon 11:15")
    studio.run_jobs()
    stages = ["assigned", "firm", "rescheduled", "at_risk", "breached"]
    assert list(dict.fromkeys(kinds(receiver))) == [f"ticket.{stage}" for stage in stages]


def test_a_subscriber_gets_only_the_events_it_asked_for(studio, subscription, receiver, bakery):
    studio.patch(f"/subscriptions/{subscription['id']}", events=["plan.published"])
    studio.ticket(bakery)
    with studio.service.transaction() as context:
        record(context, None, EventKind.PLAN_PUBLISHED, moved=3)
    studio.run_jobs()
    assert kinds(receiver) == ["plan.published"]
    assert receiver.calls[0].json["data"]["plan"]["moved"] == 3


def test_what_is_undone_is_never_announced(studio, subscription, bakery):
    draft = TicketDraft(client_id=bakery, title="Only asking")
    studio.post("/tickets/quote", client_id=bakery, title="Only asking")
    with studio.service.transaction() as context, context.savepoint() as undone:
        admission.submit(context, draft)
        undone.rollback()
    assert studio.get("/outgoing")["items"] == []


def test_a_ticket_that_arrives_assigned_is_announced_once_as_such(
    studio, subscription, receiver, connect, bakery, bob
):
    connect("github", mapping={"programmers": {"bob": bob}}).deliver(Issue(assignee="bob"))
    studio.run_jobs()
    assert kinds(receiver) == ["ticket.assigned"]
    assert "Ann" not in json.dumps(receiver.calls[0].json)


def test_retries_back_off_keep_their_id_and_end_in_a_replay(
    studio, subscription, receiver, bakery, wait
):
    for status in (500, 404, *[502] * 9):
        receiver.fail_once("POST", "hook", status)
    studio.ticket(bakery)
    wait(seconds=0)
    wait(seconds=4)
    assert len(receiver.calls) == 1
    wait(seconds=2)
    wait(seconds=59)
    assert len(receiver.calls) == 2
    for _ in range(9):
        wait(hours=30)
    message = only_message(studio)
    assert (message["status"], message["attempts"]) == ("failed", 11)

    studio.post(f"/outgoing/{message['id']}/replay")
    studio.run_jobs()
    assert only_message(studio)["status"] == "sent"
    assert len({call.headers["webhook-id"] for call in receiver.calls}) == 1


def test_a_subscriber_that_is_gone_is_disabled(studio, subscription, receiver, bakery):
    receiver.fail_once("POST", "hook", 410)
    studio.ticket(bakery)
    studio.run_jobs()
    studio.ticket(bakery)
    assert studio.get(f"/subscriptions/{subscription['id']}")["enabled"] is False
    assert "410" in only_message(studio)["error"]


def test_a_message_that_failed_is_kept_for_90_days(studio, subscription, receiver, bakery):
    receiver.fail_once("POST", "hook", 410)
    studio.ticket(bakery)
    studio.run_jobs()
    for days, kept in ((89, ["failed"]), (2, [])):
        studio.clock.now += timedelta(days=days)
        tidy_connections(studio.service)
        assert [each["status"] for each in studio.get("/outgoing")["items"]] == kept


def test_intake_asks_the_database_nothing_more_when_nobody_listens(studio, connect, bakery):
    connect("github")
    studio.ticket(bakery)
    statements = []
    engine = studio.service.database.engine
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    studio.ticket(bakery)
    assert any("INSERT INTO tickets" in statement for statement in statements)
    for table in ("connections", "subscriptions", "links", "outgoing"):
        assert not any(table in statement for statement in statements)


def test_an_unanswered_urgent_ticket_raises_each_alarm(studio, subscription, receiver, ann):
    alarms = ["ticket.unconfirmed", "ticket.response_due_soon", "ticket.response_breached"]
    studio.patch(f"/subscriptions/{subscription['id']}", events=alarms)
    client = studio.client(sla={"urgent": {"response_minutes": 120}})
    studio.ticket(client, 480, priority="urgent")
    for time in ("mon 09:30", "mon 10:55", "mon 11:05", "mon 11:10"):
        studio.tick(time)
    studio.run_jobs()
    assert kinds(receiver) == alarms
    assert receiver.calls[-1].json["data"]["ticket"]["respond_by"] == at("mon 11:00")


def test_many_events_take_no_more_statements_than_one(studio, subscription, bakery):
    studio.patch(f"/subscriptions/{subscription['id']}", events=["ticket.rescheduled"])
    for _ in range(6):
        studio.ticket(bakery)
    statements, counts = [], []
    engine = studio.service.database.engine
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    for most in (1, 1, 6):  # The first fills the caches.
        with studio.service.transaction() as context:
            lock_plan(context)
            for ticket in load_tickets(context.session)[:most]:
                record(context, ticket, EventKind.RESCHEDULED)
            statements.clear()
        counts.append(len(statements))
    assert counts[1] == counts[2]
    assert len(studio.get("/outgoing")["items"]) == 8
