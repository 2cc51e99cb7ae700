"""Raises the alarms that come with the passing of time. Each is raised once for a ticket."""

from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import ColumnElement, or_, select

from app.context import Context
from app.domain.history import EventKind
from app.domain.life_cycle import CLOCK_RUNS
from app.domain.policy import Priority
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving.derived import derive_fields, touch
from app.live_plan.saving.history import record
from app.store.queries import load_tickets
from app.store.tables.tickets import TicketRow

RESPONSE_WARNING = timedelta(minutes=30)
"""The working time before a response deadline at which it is near; at most half of the SLA's."""
CONFIRMATION_GRACE = timedelta(minutes=10)
"""How long after its planned start an urgent or critical ticket may stay without a word."""
MOST_AT_ONCE = 200
"""So many alarms of each kind are raised in one transaction, so that an imported backlog does not
hold the lock for long.
"""

_LONGEST_CLOSURE = timedelta(days=14)
_RUNNING = TicketRow.closed_at.is_(None) & TicketRow.status.in_(sorted(CLOCK_RUNS))
_UNANSWERED = TicketRow.responded_at.is_(None)


def watch_deadlines(context: Context, live: LivePlan) -> None:
    """Record each SLA deadline that is near or past, and each pressing ticket with no word."""
    _watch_resolution(context, live)
    _watch_responses(context, live)
    _watch_confirmation(context, live)


def _watch_resolution(context: Context, live: LivePlan) -> None:
    """Record the tickets whose resolution deadline has come near or has passed."""
    due_soon = (TicketRow.warn_at <= context.now) & ~TicketRow.warned
    overdue = (TicketRow.due_at < context.now) & ~TicketRow.breached
    for ticket in _tickets(context, or_(due_soon, overdue)):
        derive_fields(context, live, ticket)
        if not ticket.breached:
            record(context, ticket, EventKind.DUE_SOON, "Its SLA deadline is near.")
        ticket.warned = True


def _watch_responses(context: Context, live: LivePlan) -> None:
    """Record the unanswered tickets whose response deadline has come near or has passed."""
    unreported = TicketRow.response_breached_for.is_distinct_from(TicketRow.respond_by)
    for ticket in _tickets(
        context, _UNANSWERED & unreported & (TicketRow.respond_by < context.now)
    ):
        ticket.response_warned_for = ticket.response_breached_for = ticket.respond_by
        why = "Its response deadline has passed, and nobody has responded."
        _raise(context, live, ticket, EventKind.RESPONSE_BREACHED, why)
    if near := list(_near_response_deadline(context, live)):
        for ticket in _tickets(context, TicketRow.id.in_(near)):
            ticket.response_warned_for = ticket.respond_by
            why = "Its response deadline is near, and nobody has responded."
            _raise(context, live, ticket, EventKind.RESPONSE_DUE_SOON, why)


def _near_response_deadline(context: Context, live: LivePlan) -> Iterator[int]:
    """Yield the ids of unanswered tickets whose response deadline has newly come near."""
    now, roster, deadline = context.now, live.roster, TicketRow.respond_by
    query = select(TicketRow.id, TicketRow.client_id, TicketRow.priority, deadline).where(
        _RUNNING,
        _UNANSWERED,
        TicketRow.created_at <= now,
        deadline.between(now, now + _LONGEST_CLOSURE),
        TicketRow.response_warned_for.is_distinct_from(deadline),
    )
    near_until = {}
    for ticket_id, client_id, priority, respond_by in context.session.execute(query):
        if (client_id, priority) not in near_until:
            client = roster.clients[client_id]
            allowed = timedelta(minutes=roster.terms(client, priority).response_minutes or 0)
            ahead = min(RESPONSE_WARNING, allowed / 2)
            near_until[client_id, priority] = (
                roster.sla_calendar(client, priority).add(now, ahead) or now
            )
        if respond_by and respond_by <= near_until[client_id, priority]:
            yield ticket_id


def _watch_confirmation(context: Context, live: LivePlan) -> None:
    """Record the pressing tickets that should be under way, and that nobody has started or
    answered.
    """
    pressing = TicketRow.priority.in_([level for level in Priority if level.is_pressing])
    is_due = TicketRow.planned_start <= context.now - CONFIRMATION_GRACE
    for ticket in _tickets(context, pressing & is_due & _UNANSWERED & ~TicketRow.unconfirmed):
        ticket.unconfirmed = True
        why = f"It is {ticket.priority} and its time has come, but nobody has started or responded."
        _raise(context, live, ticket, EventKind.UNCONFIRMED, why)


def _tickets(context: Context, condition: ColumnElement[bool]) -> list[TicketRow]:
    """Load the first tickets that meet a condition, of those whose SLA clocks are running."""
    first = select(TicketRow.id).where(_RUNNING, condition).order_by(TicketRow.id)
    return load_tickets(context.session, TicketRow.id.in_(first.limit(MOST_AT_ONCE)))


def _raise(context: Context, live: LivePlan, ticket: TicketRow, kind: EventKind, why: str) -> None:
    record(context, ticket, kind, why)
    touch(ticket, live)
