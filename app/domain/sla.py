"""SLA clocks. They are exact, count the client's business hours, and stand still in a pause."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from app.domain.calendar import Calendar, Period


@dataclass(frozen=True, slots=True)
class Terms:
    """What a client is promised at one priority, in business minutes."""

    response_minutes: int | None = None
    resolution_minutes: int | None = None
    warn_minutes: int | None = None
    """How long before the resolution deadline a warning is due."""
    calendar_id: int | None = None
    """The calendar that the minutes count on, if it is not the client's."""


@dataclass(frozen=True, slots=True)
class Deadlines:
    respond_by: datetime | None
    due_at: datetime | None
    warn_at: datetime | None


def deadlines(
    terms: Terms, calendar: Calendar, created_at: datetime, pauses: Sequence[Period] = ()
) -> Deadlines:
    def after(minutes: int | None) -> datetime | None:
        if minutes is None:
            return None
        return _runs_out(timedelta(minutes=minutes), calendar, created_at, pauses)

    warning = None
    if terms.resolution_minutes is not None and terms.warn_minutes is not None:
        warning = max(0, terms.resolution_minutes - terms.warn_minutes)
    return Deadlines(after(terms.response_minutes), after(terms.resolution_minutes), after(warning))


def _runs_out(
    allowed: timedelta, calendar: Calendar, start: datetime, pauses: Sequence[Period]
) -> datetime | None:
    """A pause that begins once the time is up changes nothing: a breach stays a breach."""
    for paused, resumed in sorted(pauses):
        used = calendar.open_time(start, paused)
        if used >= allowed:
            break
        allowed, start = allowed - used, max(start, resumed)
    return calendar.add(start, allowed)
