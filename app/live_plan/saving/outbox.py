"""Turns the events of a transaction into messages for helpdesks, subscribers and people.

The messages are stored just before the commit. So a message exists only if its change does, and
says how things stood in the end.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Integer,
    any_,
    exists,
    insert,
    literal,
    or_,
    select,
    update,
)
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.loading.roster import Roster
from app.live_plan.locking.lock import lock_plan, roster_changed
from app.store import queue
from app.store.tables.base import Json
from app.store.tables.connections import (
    WRITE_BACK,
    AssignWhen,
    ChannelRow,
    ConnectionRow,
    Destination,
    EventType,
    LinkRow,
    OutgoingRow,
    OutgoingStatus,
    SubscriptionRow,
)
from app.store.tables.history import EventRow
from app.store.tables.tickets import TaskRow, TicketRow

SEND_JOB = "send_outgoing"
NOTICE_JOB = "queue_notices"

_EVENT_TYPES = {EventKind[kind.name]: kind for kind in EventType}
_OF_BOOKINGS = (EventKind.ASSIGNED, EventKind.RESCHEDULED, EventKind.FIRM)
_TICKET_FIELDS = (
    *("id", "client_id", "external_id", "title", "priority", "status", "summary"),
    *("respond_by", "due_at", "planned_start", "planned_finish", "at_risk"),
)


@dataclass(frozen=True)
class _Audience:
    """The destinations that listen.

    A change to them counts as a change of the roster, so this is valid as long as its roster is.
    """

    roster: Roster
    connection_ids: list[int]
    subscriptions: dict[int, list[str]]
    has_channels: bool


@dataclass
class _AudienceCache:
    latest: _Audience | None = None


@dataclass
class _Outbox:
    """Gathers a transaction's events, to be posted just before it commits."""

    context: Context
    events: list[EventRow] = field(default_factory=list)

    def post(self) -> None:
        # What a savepoint undid has left the session.
        post(self.context, [each for each in self.events if each in self.context.session])


def add_to_outbox(context: Context, events: Sequence[EventRow]) -> None:
    """Have these events posted when the transaction commits. They need not be flushed yet."""
    if not isinstance(context.state.outbox, _Outbox):
        context.state.outbox = _Outbox(context)
    context.state.outbox.events.extend(events)


def audience_changed(context: Context) -> None:
    """Say that this transaction changes a connection, a subscription or a channel."""
    roster_changed(context)


def queue_sending(
    session: Session, at: datetime | None = None, /, **destination: int | None
) -> None:
    """Queue the job that sends to one destination, which is named as `connection_id`,
    `subscription_id` or `channel_id`.
    """
    queue.defer(session, SEND_JOB, lock=None, schedule_at=at, **destination)


def requeue_failures(context: Context, destination: Destination) -> None:
    """Make all of a destination's unsent messages due now, with their attempts reset."""
    unsent = update(OutgoingRow).filter_by(**destination.outbox, sent_at=None)
    pending = unsent.values(status=OutgoingStatus.PENDING, attempts=0, next_attempt_at=context.now)
    context.session.execute(pending)
    queue_sending(context.session, **destination.outbox)


def post(context: Context, events: Sequence[EventRow]) -> None:
    """Queue the messages for these events, once their tickets are as they will be committed.

    The events need not be in the session. Any number take the same few statements.
    """
    session, audience = context.session, _audience(context)
    if audience.has_channels:
        queue.defer_unless_waiting(session, NOTICE_JOB)
    if not audience.connection_ids and not audience.subscriptions:
        return
    session.flush()
    _store(context, "connection_id", list(_write_backs(session, audience, events)))
    _store(context, "subscription_id", list(_announcements(session, audience, events)))


def _audience(context: Context) -> _Audience:
    session, roster = context.session, lock_plan(context).roster
    cache = context.caches.get(_AudienceCache)
    audience = cache.latest
    if audience is None or audience.roster is not roster:
        connections = session.scalars(select(ConnectionRow).where(ConnectionRow.api.is_not(None)))
        subscriptions = session.scalars(select(SubscriptionRow).filter_by(enabled=True))
        audience = cache.latest = _Audience(
            roster,
            connection_ids=[each.id for each in connections if each.writes_back],
            subscriptions={each.id: each.events for each in subscriptions},
            has_channels=bool(session.scalar(select(exists().where(ChannelRow.enabled)))),
        )
    return audience


def _store(context: Context, column: str, messages: list[Json]) -> None:
    """Insert the messages in one statement, however many a run makes, and queue their sending."""
    if messages:
        times = {"created_at": context.now, "next_attempt_at": context.now}
        context.session.execute(insert(OutgoingRow), [each | times for each in messages])
    for destination_id in {each[column] for each in messages}:
        queue_sending(context.session, **{column: destination_id})


def _write_backs(
    session: Session, audience: _Audience, events: Sequence[EventRow]
) -> Iterator[Json]:
    """Yield a write-back for each linked ticket that may have news.

    The job decides whether it has.
    """
    if not audience.connection_ids:
        return
    has_firm_work = exists().where(
        TaskRow.ticket_id == LinkRow.ticket_id,
        or_(TaskRow.firm, TaskRow.pinned_crew.is_not(None), TaskRow.status == Status.IN_PROGRESS),
    )
    has_one_waiting = exists().where(
        OutgoingRow.connection_id == LinkRow.connection_id,
        OutgoingRow.ticket_id == LinkRow.ticket_id,
        OutgoingRow.status != OutgoingStatus.SENT,
    )
    links = select(LinkRow.connection_id, LinkRow.ticket_id).join(ConnectionRow)
    links = links.where(
        LinkRow.connection_id.in_(audience.connection_ids),
        LinkRow.ticket_id == _any_ticket_of(events),
        or_(
            ConnectionRow.assign_when == AssignWhen.AT_ONCE,
            LinkRow.told.is_not(None),
            has_firm_work,
        ),
        # An enabled connection's may be under way, and have read the ticket already.
        or_(ConnectionRow.enabled, ~has_one_waiting),
    )
    for link in session.execute(links):
        yield {"kind": WRITE_BACK, **link._asdict()}


def _announcements(
    session: Session, audience: _Audience, events: Sequence[EventRow]
) -> Iterator[Json]:
    """Yield a message for each subscription to each event that still holds."""
    wanted = {kind for kinds in audience.subscriptions.values() for kind in kinds}
    latest = {(e.ticket_id, e.kind): e for e in events if _EVENT_TYPES.get(e.kind) in wanted}
    if not latest:
        return
    tickets, crews = _as_they_stand(session, list(latest.values()))
    for (ticket_id, event_kind), each in latest.items():
        if ticket_id is None:
            data: Json = {"plan": {"id": each.plan_run_id, **each.details}}
        elif _still_holds(event_kind, tickets[ticket_id], is_booked=ticket_id in crews):
            people = (audience.roster.programmers[who] for who in crews.get(ticket_id, ()))
            data = {
                "ticket": tickets[ticket_id],
                "programmers": [{"id": p.id, "name": p.name, "email": p.email} for p in people],
                "reason": each.reason,
            }
        else:
            continue
        kind = _EVENT_TYPES[event_kind]
        payload = to_jsonable_python({"type": kind, "timestamp": each.at, "data": data})
        message = {"kind": kind, "ticket_id": ticket_id, "payload": payload}
        for subscription_id, kinds in audience.subscriptions.items():
            if kind in kinds:
                yield message | {"subscription_id": subscription_id}


def _as_they_stand(
    session: Session, events: Sequence[EventRow]
) -> tuple[dict[int, Json], dict[int, dict[int, None]]]:
    """Read the events' tickets, and the people of those that are booked, in order."""
    concerned = _any_ticket_of(events)
    fields = select(*(getattr(TicketRow, name) for name in _TICKET_FIELDS))
    rows = session.execute(fields.where(TicketRow.id == concerned))
    tickets = {row.id: row._asdict() for row in rows}
    booked = select(TaskRow.ticket_id, TaskRow.crew).order_by(TaskRow.position)
    booked = booked.where(TaskRow.ticket_id == concerned, TaskRow.end.is_not(None))
    crews: dict[int, dict[int, None]] = defaultdict(dict)
    for ticket_id, crew in session.execute(booked):
        crews[ticket_id] |= dict.fromkeys(seat["programmer_id"] for seat in crew)
    return tickets, crews


def _any_ticket_of(events: Sequence[EventRow]) -> ColumnElement[Any]:
    """Build `ANY` of the events' ticket ids as one array, because a statement takes
    only so many parameters.
    """
    ticket_ids = {each.ticket_id for each in events if each.ticket_id is not None}
    return any_(literal(list(ticket_ids), ARRAY(Integer)))


def _still_holds(event_kind: EventKind, ticket: Json, *, is_booked: bool) -> bool:
    """Return whether an event is still true at the commit.

    One transaction can book a ticket and then pause it.
    """
    if event_kind is EventKind.AT_RISK:
        return bool(ticket["at_risk"])
    return is_booked or event_kind not in _OF_BOOKINGS
