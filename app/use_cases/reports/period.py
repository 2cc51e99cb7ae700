"""The days that a report covers, in the studio's time zone."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property

from app.domain.calendar import Calendar
from app.domain.errors import InvalidError
from app.live_plan.loading.roster import Roster
from app.scheduling.model.availability import Window
from app.schemas.fields import YEARS
from app.use_cases.reports.presence import minute_of
from app.use_cases.roster.past import Past

MOST_DAYS = 366

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Days:
    """A run of whole days, from `first` to `last` inclusive."""

    first: date
    last: date
    calendar: Calendar
    past: Past | None = None
    """With it, each day begins in the zone that the studio had then, not in the calendar's."""

    @cached_property
    def start(self) -> datetime:
        return self._midnight(self.first)

    @cached_property
    def end(self) -> datetime:
        return self._midnight(self.last + _DAY)

    @property
    def minutes(self) -> Window:
        """The start and the end, in minutes since 1970."""
        return minute_of(self.start), minute_of(self.end)

    @cached_property
    def midnights(self) -> list[int]:
        """When each day begins, and when the last ends, in minutes since 1970."""
        return [*(minute_of(day.start) for day in self.each()), minute_of(self.end)]

    def each(self) -> list["Days"]:
        """Split the run into single days."""
        days = (self.first + n * _DAY for n in range((self.last - self.first).days + 1))
        return [replace(self, first=day, last=day) for day in days]

    def as_they_were(self, past: Past) -> "Days":
        """Return the same dates, bounded by the studio's zone of the time."""
        end = past.midnight(None, self.last + _DAY)
        return Days(self.first, self.last, past.calendar_before(None, end), past)

    def _midnight(self, day: date) -> datetime:
        if self.past is None:
            return self.calendar.midnight(day)
        return self.past.midnight(None, day)


def days_of(roster: Roster, now: datetime, since: str | None, until: str | None) -> Days:
    """Read a report's `from` and `to`.

    A missing end is that of the other end's month. With neither, it is this month.
    """
    last = parse_day("to", until) if until else None
    if since:
        first = parse_day("from", since)
    else:
        first = (last or now.astimezone(roster.zone).date()).replace(day=1)
    last = last or next_month(first) - _DAY
    if last < first:
        raise InvalidError("to", "must not be before from")
    if (last - first).days >= MOST_DAYS:
        raise InvalidError("to", f"a report covers at most {MOST_DAYS} days")
    return Days(first, last, roster.calendars[None])


def month_of(roster: Roster, now: datetime, month: str | None) -> Days:
    """Read a report's `month`, such as 2026-03. By default, it is this one."""
    first = parse_day("month", f"{month}-01").isoformat() if month else None
    return days_of(roster, now, first, None)


def parse_day(field: str, text: str) -> date:
    """Read an ISO date, or refuse it in the name of `field`."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InvalidError(field, "is not in the calendar, or is not written year first") from None
    if day.year not in YEARS:
        raise InvalidError(field, f"must lie between the years {YEARS[0]} and {YEARS[-1]}")
    return day


def next_month(day: date) -> date:
    """Return the first day of the month after this day's."""
    return (day.replace(day=1) + 31 * _DAY).replace(day=1)
