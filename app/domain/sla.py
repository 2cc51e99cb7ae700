"""SLA clocks. They are exact, count the client's business hours, and stand still in a pause."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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

    def completed_by(self, default: "Terms") -> "Terms":
        """Take the default's deadline for the one that is missing, where only one is given.

        Terms with neither deadline promise nothing, on purpose.
        """
        if self.response_minutes is None and self.resolution_minutes is None:
            return self
        if self.resolution_minutes is None:
            warning = self.warn_minutes or default.warn_minutes
            return replace(
                self, resolution_minutes=default.resolution_minutes, warn_minutes=warning
            )
        return replace(self, response_minutes=self.response_minutes or default.response_minutes)


@dataclass(frozen=True, slots=True)
class Deadlines:
    """The moments at which a ticket's SLA clocks run out. None means that there is no limit."""

    respond_by: datetime | None
    due_at: datetime | None
    warn_at: datetime | None


def deadlines(
    terms: Terms, calendar: Calendar, created_at: datetime, pauses: Sequence[Period] = ()
) -> Deadlines:
    """Count the terms' minutes on the calendar from a ticket's creation, leaving out its pauses."""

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
    """Find when the allowed time is used up. A pause that begins after that changes nothing."""
    for paused, resumed in sorted(pauses):
        used = calendar.open_time(start, paused)
        if used >= allowed:
            break
        allowed, start = allowed - used, max(start, resumed)
    return calendar.add(start, allowed)
