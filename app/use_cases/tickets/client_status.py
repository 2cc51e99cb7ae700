"""Describes tickets as their client sees them: a stage, the progress, and one date."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from enum import StrEnum

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from app.context import Context
from app.domain.life_cycle import Status
from app.store.tables.tickets import TicketRow

DONE_SHOWN_FOR = timedelta(days=31)
MOST_SHOWN = 200
"""Of a client's open tickets, and of their finished ones."""


class Stage(StrEnum):
    """Where a request stands, in terms that mean something to a client."""

    RECEIVED = "received"
    APPROVAL = "approval"
    PLANNED = "planned"
    IN_HAND = "in_hand"
    ON_HOLD = "on_hold"
    DONE = "done"
    CLOSED = "closed"


@dataclass(frozen=True)
class Request:
    """All that a client's page says of one ticket. It names nobody, and gives no reasons."""

    title: str
    reference: str | None
    """Its id in the helpdesk."""
    created_at: datetime
    closed_at: datetime | None
    stage: Stage
    parts: int
    parts_done: int
    resumes_at: datetime | None
    promised_date: date | None
    """None if it has no date, is on hold, or the date has passed."""
    earlier_date: date | None
    """The date that the client was given before, if that no longer stands."""
    date_changed_at: datetime | None


def request_of(ticket: TicketRow, now: datetime) -> Request:
    """Describe a ticket, whose tasks must be loaded, for its client."""
    tasks = [task for task in ticket.tasks if task.status is not Status.CANCELLED]
    stage = _stage(ticket)
    promised, earlier = ticket.promised_date, ticket.previous_promised_date
    changed_at = ticket.promise_changed_at
    if ticket.promised_until is not None and ticket.promised_until <= now:
        # The worker has yet to replace it.
        promised, earlier, changed_at = None, promised, ticket.promised_until
    if stage in (Stage.ON_HOLD, Stage.APPROVAL, Stage.DONE, Stage.CLOSED):
        promised = earlier = None
    return Request(
        title=ticket.title,
        reference=ticket.external_id,
        created_at=ticket.created_at,
        closed_at=ticket.closed_at,
        stage=stage,
        parts=len(tasks),
        parts_done=sum(task.status is Status.COMPLETED for task in tasks),
        resumes_at=min((task.paused_until for task in tasks if task.paused_until), default=None),
        promised_date=promised,
        earlier_date=earlier,
        date_changed_at=changed_at,
    )


def requests_of(context: Context, client_id: int) -> list[Request]:
    """Return a client's open requests, the soonest first, and then those finished lately."""
    theirs = select(TicketRow).filter_by(client_id=client_id).options(selectinload(TicketRow.tasks))
    still_open = theirs.where(TicketRow.closed_at.is_(None), TicketRow.created_at <= context.now)
    done = theirs.where(
        TicketRow.status == Status.COMPLETED, TicketRow.closed_at >= context.now - DONE_SHOWN_FOR
    )
    queries = (
        still_open.order_by(TicketRow.promised_date, TicketRow.id),
        done.order_by(TicketRow.closed_at.desc(), TicketRow.id),
    )
    return [
        request_of(ticket, context.now)
        for query in queries
        for ticket in context.session.scalars(query.limit(MOST_SHOWN))
    ]


def _stage(ticket: TicketRow) -> Stage:
    """Return a ticket's stage. Work that has been begun stays in hand through breaks."""
    if ticket.status is Status.COMPLETED:
        return Stage.DONE
    if ticket.status is Status.CANCELLED:
        return Stage.CLOSED
    if ticket.awaiting_approval:
        return Stage.APPROVAL
    if ticket.status is Status.PAUSED:
        return Stage.ON_HOLD
    if any(task.started_at or task.status is Status.COMPLETED for task in ticket.tasks):
        return Stage.IN_HAND
    if ticket.status is Status.SCHEDULED:
        return Stage.PLANNED
    return Stage.RECEIVED
