"""A stored ticket's SLA clocks."""

from datetime import datetime

from app.domain import sla
from app.domain.life_cycle import CLOCK_RUNS, Status
from app.domain.policy import Priority
from app.live_plan.roster import Roster
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow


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


def clients_with_changed_terms(old: Roster, new: Roster) -> set[int]:
    """The clients of both rosters whose tickets' deadlines may differ between the two."""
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
    if ticket.pauses and "end" not in ticket.pauses[-1]:
        return datetime.fromisoformat(ticket.pauses[-1]["start"])
    return None


def is_breached(ticket: TicketRow, now: datetime) -> bool:
    return ticket.due_at is not None and ticket.due_at < (stopped_since(ticket) or now)


def response_at_risk(ticket: TicketRow) -> bool:
    """Starting work counts as the first response, unless one is recorded sooner."""
    if (
        ticket.respond_by is None
        or ticket.responded_at is not None
        or ticket.status not in CLOCK_RUNS
    ):
        return False
    return ticket.planned_start is None or ticket.planned_start > ticket.respond_by
