"""Warns of a ticket that somebody's pin or edit has delayed badly."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from app.domain.warnings import TicketWarning, WarningCode
from app.live_plan.locking.cache import LivePlan
from app.store.tables.base import Json
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow

BAD_DELAY = timedelta(hours=8)
"""A delay is bad from this much of the studio's working time, or if it makes the ticket miss its
SLA.
"""


def warn_of_delays(
    live: LivePlan,
    chosen: TicketRow,
    finish_before: datetime | None,
    moves: Iterable[EventRow],
    choice: str,
) -> None:
    """Put a warning on each ticket that a choice about the `chosen` one has delayed badly.

    `choice` is the subject of the warning's sentence, such as "Fixing its time". `moves` are the
    events that the choice caused.
    """
    _warn(live, chosen, finish_before, choice)
    for event in moves:
        if event.ticket is not None and event.ticket.id != chosen.id:
            before = _finish_before(event.ticket, event.details["moves"])
            _warn(live, event.ticket, before, f"A choice about ticket {chosen.id}")


def warnings_of(ticket: TicketRow) -> list[TicketWarning]:
    """Return a ticket's warnings, with that of a bad delay for as long as the delay lasts."""
    if ticket.delay_warning is None or ticket.closed_at or not _is_delayed(ticket):
        return ticket.warnings
    return [*ticket.warnings, TicketWarning(code=WarningCode.DELAYED, text=ticket.delay_warning)]


def _finish_before(ticket: TicketRow, moves: list[Json]) -> datetime | None:
    """Return when a ticket was planned to end before these moves of its tasks."""
    moved = {move["key"] for move in moves}
    ends = [datetime.fromisoformat(move["before"]["end"]) for move in moves if move["before"]]
    ends += [task.end for task in ticket.tasks if task.end and task.key not in moved]
    return max(ends, default=None)


def _is_delayed(ticket: TicketRow) -> bool:
    finish, limit = ticket.planned_finish, ticket.delayed_beyond
    return finish is not None and limit is not None and finish > limit


def _warn(live: LivePlan, ticket: TicketRow, before: datetime | None, choice: str) -> None:
    """Store the warning on a ticket, if it now ends badly later than `before`."""
    if before is None or ticket.planned_finish is None or ticket.planned_finish <= before:
        return
    limit = live.roster.calendars[None].add(before, BAD_DELAY) or before
    if ticket.due_at is not None and before <= ticket.due_at:
        limit = min(limit, ticket.due_at)
    if ticket.planned_finish > limit:
        was = f"{before.astimezone(live.roster.zone):%a %d %b %Y %H:%M %Z}"
        ticket.delay_warning = f"{choice} delayed it badly: it was to be done by {was}."
        ticket.delayed_beyond = limit
