"""Changes the date that a client is told: on a manager's word, or because the last one passed."""

from datetime import date

from sqlalchemy import select

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.domain.history import EventKind
from app.domain.promises import next_promise
from app.live_plan.forecasting.forecasts import refresh_after_commit
from app.live_plan.forecasting.promises import clients_day, end_of_clients_day, needs_sizing
from app.live_plan.loading.roster import Roster
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.derived import touch
from app.live_plan.saving.history import record
from app.store.queries import load_tickets
from app.store.tables.tickets import TicketRow
from app.store.versions import Expected
from app.use_cases.tickets.locked import lock_ticket

MOST_AT_ONCE = 200
"""So many passed dates are replaced in one transaction, so that the lock is held briefly."""


def confirm_date(
    context: Context, ticket_id: int, day: date | None = None, expected: Expected = None
) -> TicketRow:
    """Make `day` the date that the client is told. By default it is the day of the safe finish."""
    live, ticket = lock_ticket(context, ticket_id, expected)
    if ticket.closed_at is not None:
        raise ConflictError(f"Ticket {ticket.id} is {ticket.status}, so it needs no date.")
    if needs_sizing(ticket):
        raise ConflictError(f"Ticket {ticket.id} needs an estimate before it can have a date.")
    day = day or safe_day(live.roster, ticket)
    if day is None:
        raise ConflictError(f"Ticket {ticket.id} is not booked, so no date can be forecast for it.")
    if day < _today(context, live.roster, ticket):
        raise InvalidError("date", "lies in the past")
    set_promise(context, live, ticket, day, "A manager confirmed a new date.")
    refresh_after_commit(context, live, [ticket])
    return ticket


def replace_passed_dates(context: Context) -> None:
    """Give each open ticket whose promised day is over a new one, or none if it is not booked."""
    has_passed = TicketRow.closed_at.is_(None) & (TicketRow.promised_until <= context.now)
    passed = select(TicketRow.id).where(has_passed).order_by(TicketRow.id).limit(MOST_AT_ONCE)
    if context.session.scalar(passed) is None:
        return
    live = lock_plan(context)
    for ticket in load_tickets(context.session, TicketRow.id.in_(passed)):
        day = None
        if ticket.likely_finish and ticket.safe_finish:
            likely = clients_day(live.roster, ticket.client_id, ticket.likely_finish)
            safe = clients_day(live.roster, ticket.client_id, ticket.safe_finish)
            day = next_promise(None, likely, safe, _today(context, live.roster, ticket))
        set_promise(context, live, ticket, day, "The promised date passed.", by_itself=True)


def safe_day(roster: Roster, ticket: TicketRow) -> date | None:
    """Return the client's day by which the ticket is done nine times in ten."""
    if ticket.safe_finish is None:
        return None
    return clients_day(roster, ticket.client_id, ticket.safe_finish)


def set_promise(
    context: Context,
    live: LivePlan,
    ticket: TicketRow,
    day: date | None,
    reason: str,
    **marks: bool,
) -> None:
    """Store a locked ticket's promised date, and record the change in its history."""
    before, until = ticket.promised_date, None
    if day is not None:
        until = end_of_clients_day(live.roster, ticket.client_id, day)
    ticket.promised_date, ticket.promised_until = day, until
    ticket.first_promised_until = ticket.first_promised_until or until
    if day == before:
        return
    if before is not None:
        ticket.previous_promised_date, ticket.promise_changed_at = before, context.now
        ticket.promise_changes += 1
    record(
        context, ticket, EventKind.PROMISE_CHANGED, reason, date_before=before, date=day, **marks
    )
    touch(ticket, live)


def _today(context: Context, roster: Roster, ticket: TicketRow) -> date:
    zone = roster.calendar_of(roster.clients[ticket.client_id]).zone
    return context.now.astimezone(zone).date()
