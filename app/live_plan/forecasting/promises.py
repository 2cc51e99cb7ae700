"""This module says whether a stored ticket has a promised date, and how safe that is.

Where a question is also asked of many tickets at once, its SQL condition stands beside it.
"""

from datetime import date, datetime, timedelta

from app.domain.promises import day_of
from app.live_plan.loading.roster import Roster
from app.store.tables.tickets import TicketRow

_ROUGH_GUESSES = (
    {"field": "estimate_minutes", "rough": True},
    # Tickets that an earlier release stored have no such flag.
    {"field": "estimate_minutes", "source": "studio_default"},
)

NEEDS_SIZING = TicketRow.closed_at.is_(None) & (
    TicketRow.triage.contains([_ROUGH_GUESSES[0]]) | TicketRow.triage.contains([_ROUGH_GUESSES[1]])
)
PROMISE_AT_RISK = TicketRow.likely_finish > TicketRow.promised_until
HAS_REAL_FORECAST = TicketRow.queue_delay_minutes.is_not(None)
"""The ticket's figures come from a forecast, and are no stand-ins."""


def needs_sizing(ticket: TicketRow) -> bool:
    """Say whether an open ticket's estimate is a guess too rough to give a date by."""
    if ticket.closed_at is not None:
        return False
    return any(
        guess.items() <= entry.items() for entry in ticket.triage for guess in _ROUGH_GUESSES
    )


def promise_at_risk(ticket: TicketRow) -> bool:
    """Say whether the chance of keeping the promised date is under a half."""
    if ticket.likely_finish is None or ticket.promised_until is None:
        return False
    return ticket.likely_finish > ticket.promised_until


def forecast_pending(ticket: TicketRow) -> bool:
    """Say whether the plan has changed since a booked ticket's figures were forecast."""
    if ticket.closed_at is not None or ticket.planned_finish is None:
        return False
    return ticket.queue_delay_minutes is None or not ticket.forecast_is_current


def clients_day(roster: Roster, client_id: int, finish: datetime) -> date:
    """Return the day on which work ends, in its client's time zone."""
    return day_of(finish, roster.calendar_of(roster.clients[client_id]).zone)


def end_of_clients_day(roster: Roster, client_id: int, day: date) -> datetime:
    """Return the midnight with which a day ends, in a client's time zone."""
    return roster.calendar_of(roster.clients[client_id]).midnight(day + timedelta(days=1))
