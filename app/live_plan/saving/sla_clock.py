"""Keeps a stored ticket's SLA deadlines in line with its terms, its pauses and its status."""

from datetime import UTC, datetime, time, timedelta

from app.domain import sla
from app.domain.life_cycle import CLOCK_RUNS, Status
from app.domain.policy import Priority
from app.live_plan.loading.roster import Roster
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow

_DAY = timedelta(days=1)


def set_deadlines(ticket: TicketRow, roster: Roster) -> bool:
    """Work the deadlines out anew, and say whether any changed. A pause counts once it ends."""
    client = roster.clients[ticket.client_id]
    pauses = [
        (datetime.fromisoformat(pause["start"]), datetime.fromisoformat(pause["end"]))
        for pause in ticket.pauses
        if "end" in pause
    ]
    terms = roster.terms(client, ticket.priority)
    calendar = roster.sla_calendar(client, ticket.priority)
    found = sla.deadlines(terms, calendar, ticket.created_at, pauses)
    if ticket.due_by is not None:
        found = sla.Deadlines(found.respond_by, ticket.due_by, warn_at=None)
    before = sla.Deadlines(ticket.respond_by, ticket.due_at, ticket.warn_at)
    if ticket.responded_at is None:
        ticket.respond_by = found.respond_by
    if found.warn_at != ticket.warn_at:
        ticket.warned = False
    ticket.due_at, ticket.warn_at = found.due_at, found.warn_at
    return before != sla.Deadlines(ticket.respond_by, ticket.due_at, ticket.warn_at)


def follow_terms(ticket: TicketRow, roster: Roster, now: datetime) -> bool:
    """Apply a changed SLA or calendar to an open ticket, and say whether a deadline changed.

    A closed month's SLA report must stay as it is. So a deadline that passed in one is kept, and
    a new deadline that would fall in one passes now instead.
    """
    respond_by, due_at, warn_at = ticket.respond_by, ticket.due_at, ticket.warn_at
    set_deadlines(ticket, roster)
    ticket.respond_by = _sparing_closed_months(respond_by, ticket.respond_by, now)
    ticket.due_at = _sparing_closed_months(due_at, ticket.due_at, now)
    return (respond_by, due_at, warn_at) != (ticket.respond_by, ticket.due_at, ticket.warn_at)


def _sparing_closed_months(
    old: datetime | None, new: datetime | None, now: datetime
) -> datetime | None:
    """Choose the deadline to store, so that none leaves or enters a month that is over."""
    # The month may begin up to a day before or after it does in UTC.
    first = datetime.combine((now + _DAY).date().replace(day=1), time(), UTC)
    closed_before = min(now, first + _DAY)
    if old is not None and old < closed_before:
        return old
    if new is not None and new < closed_before:
        return min(old or now, now)
    return new


def clients_with_changed_terms(old: Roster, new: Roster) -> set[int]:
    """Find the clients of both rosters whose tickets' deadlines may differ between the two."""
    same_setting = (
        old.calendars == new.calendars and old.settings.default_sla == new.settings.default_sla
    )

    def differs(before: ClientRow, after: ClientRow) -> bool:
        if same_setting and (before.sla, before.calendar_id) == (after.sla, after.calendar_id):
            return False
        return any(
            old.terms(before, priority) != new.terms(after, priority)
            or old.sla_calendar(before, priority) != new.sla_calendar(after, priority)
            for priority in Priority
        )

    both = old.clients.keys() & new.clients.keys()
    return {each for each in both if differs(old.clients[each], new.clients[each])}


def follow_status(ticket: TicketRow, status: Status, at: datetime, roster: Roster) -> None:
    """Stop the clocks while the ticket is paused or closed, and start them again afterwards."""
    since = stopped_since(ticket)
    if status not in CLOCK_RUNS and since is None:
        ticket.pauses = [*ticket.pauses, {"start": at.isoformat()}]
    elif status in CLOCK_RUNS and since is not None:
        ended = {"start": since.isoformat(), "end": max(at, since).isoformat()}
        ticket.pauses = [*ticket.pauses[:-1], ended]
        set_deadlines(ticket, roster)


def stopped_since(ticket: TicketRow) -> datetime | None:
    """Say since when the ticket's clocks have stood still, or None while they run."""
    if ticket.pauses and "end" not in ticket.pauses[-1]:
        return datetime.fromisoformat(ticket.pauses[-1]["start"])
    return None


def is_breached(ticket: TicketRow, now: datetime) -> bool:
    """Say whether the resolution deadline passed while the ticket's clocks were running."""
    return ticket.due_at is not None and ticket.due_at < (stopped_since(ticket) or now)


def response_at_risk(ticket: TicketRow) -> bool:
    """Say whether nobody has responded, and work is not planned to start before that is due."""
    if (
        ticket.respond_by is None
        or ticket.responded_at is not None
        or ticket.status not in CLOCK_RUNS
    ):
        return False
    return ticket.planned_start is None or ticket.planned_start > ticket.respond_by
