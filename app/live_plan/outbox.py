"""Telling the outside world what happened.

Events are gathered during a transaction and turned into messages just before it commits. So a
message exists only if its change does, and says how things stood in the end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from pydantic_core import to_jsonable_python
from sqlalchemy import event, select, update
from sqlalchemy.orm import Session, SessionTransaction

from app.context import Context
from app.domain.history import EventKind
from app.live_plan.lock import lock_plan
from app.live_plan.roster import Roster
from app.store import queue
from app.store.queries import load_tickets
from app.store.tables.base import Json
from app.store.tables.connections import (
    WRITE_BACK,
    ConnectionRow,
    EventType,
    LinkRow,
    OutgoingRow,
    OutgoingStatus,
    SubscriptionRow,
)
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow

SEND_JOB = "send_outgoing"

_EVENT_TYPES = {
    EventKind.ASSIGNED: EventType.ASSIGNED,
    EventKind.RESCHEDULED: EventType.RESCHEDULED,
    EventKind.AT_RISK: EventType.AT_RISK,
    EventKind.BREACHED: EventType.BREACHED,
    EventKind.PLAN_PUBLISHED: EventType.PLAN_PUBLISHED,
}
_TICKET_FIELDS = (
    *("id", "client_id", "external_id", "title", "priority", "status", "summary"),
    *("due_at", "planned_start", "planned_finish", "at_risk"),
)


@dataclass(frozen=True)
class _Audience:
    """Who listens. Changing that counts as a change of the roster, so it lasts as long as one."""

    roster: Roster
    connection_ids: list[int]
    subscriptions: dict[int, list[str]]


@dataclass
class _News:
    context: Context
    events: list[EventRow] = field(default_factory=list)


def add_to_outbox(context: Context, events: Sequence[EventRow]) -> None:
    """Called in the transaction of the change, with events that may not be flushed yet."""
    context.session.info.setdefault("news", _News(context)).events.extend(events)


def queue_sending(
    session: Session, at: datetime | None = None, /, **destination: int | None
) -> None:
    """The destination is a `connection_id` or a `subscription_id`."""
    queue.defer(session, SEND_JOB, lock=None, schedule_at=at, **destination)


def requeue_failures(context: Context, connection: ConnectionRow) -> None:
    unsent = update(OutgoingRow).filter_by(connection_id=connection.id, sent_at=None)
    pending = unsent.values(status=OutgoingStatus.PENDING, attempts=0, next_attempt_at=context.now)
    context.session.execute(pending)


@event.listens_for(Session, "before_commit")
def _post(session: Session) -> None:
    if session.in_nested_transaction() or (news := session.info.pop("news", None)) is None:
        return
    audience = _audience(news.context)
    if not audience.connection_ids and not audience.subscriptions:
        return
    session.flush()
    # What a savepoint undid has left the session.
    events = [each for each in news.events if each in session]
    messages = [*_write_backs(session, audience, events), *_notices(session, audience, events)]
    for message in messages:
        message.created_at = message.next_attempt_at = news.context.now
    session.add_all(messages)
    for connection_id, subscription_id in {(m.connection_id, m.subscription_id) for m in messages}:
        queue_sending(session, connection_id=connection_id, subscription_id=subscription_id)


@event.listens_for(Session, "after_transaction_end")
def _drop(session: Session, transaction: SessionTransaction) -> None:
    if transaction.parent is None:
        session.info.pop("news", None)


def _audience(context: Context) -> _Audience:
    session, roster = context.session, lock_plan(context).roster
    audience: _Audience | None = session.info["caches"].get("audience")
    if audience is None or audience.roster is not roster:
        connections = session.scalars(select(ConnectionRow).where(ConnectionRow.api.is_not(None)))
        writers = [connection.id for connection in connections if connection.writes_back]
        subscriptions = session.scalars(select(SubscriptionRow).filter_by(enabled=True))
        audience = _Audience(roster, writers, {each.id: each.events for each in subscriptions})
        session.info["caches"]["audience"] = audience
    return audience


def _write_backs(
    session: Session, audience: _Audience, events: list[EventRow]
) -> Iterator[OutgoingRow]:
    """One for each linked ticket that anything happened to. The job decides whether it is news."""
    if not audience.connection_ids:
        return
    links = select(LinkRow.connection_id, LinkRow.ticket_id).where(
        LinkRow.connection_id.in_(audience.connection_ids),
        LinkRow.ticket_id.in_({each.ticket_id for each in events}),
    )
    for connection_id, ticket_id in session.execute(links):
        yield OutgoingRow(kind=WRITE_BACK, connection_id=connection_id, ticket_id=ticket_id)


def _notices(
    session: Session, audience: _Audience, events: list[EventRow]
) -> Iterator[OutgoingRow]:
    wanted = {kind for kinds in audience.subscriptions.values() for kind in kinds}
    latest = {(e.ticket_id, e.kind): e for e in events if _EVENT_TYPES.get(e.kind) in wanted}
    if not latest:
        return
    rows = load_tickets(session, TicketRow.id.in_({ticket_id for ticket_id, _ in latest}))
    tickets: dict[int | None, TicketRow] = {row.id: row for row in rows}
    for (ticket_id, event_kind), each in latest.items():
        ticket, kind = tickets.get(ticket_id), _EVENT_TYPES[event_kind]
        if ticket is not None and not _still_holds(event_kind, ticket):
            continue
        data = _about_plan(each) if ticket is None else _about_ticket(each, ticket, audience.roster)
        payload = to_jsonable_python({"type": kind, "timestamp": each.at, "data": data})
        for subscription_id, kinds in audience.subscriptions.items():
            if kind in kinds:
                yield OutgoingRow(
                    kind=kind, subscription_id=subscription_id, ticket_id=ticket_id, payload=payload
                )


def _still_holds(event_kind: EventKind, ticket: TicketRow) -> bool:
    """One transaction can book a ticket and pause it, or find it at risk and then make way."""
    if event_kind is EventKind.AT_RISK:
        return ticket.at_risk
    return event_kind is EventKind.BREACHED or any(task.end for task in ticket.tasks)


def _about_plan(published: EventRow) -> Json:
    return {"plan": {"id": published.plan_run_id, **published.details}}


def _about_ticket(happened: EventRow, ticket: TicketRow, roster: Roster) -> Json:
    crew = dict.fromkeys(seat["programmer_id"] for task in ticket.tasks for seat in task.crew)
    programmers = [roster.programmers[programmer_id] for programmer_id in crew]
    return {
        "ticket": {name: getattr(ticket, name) for name in _TICKET_FIELDS},
        "programmers": [{"id": p.id, "name": p.name, "email": p.email} for p in programmers],
        "reason": happened.reason,
    }
