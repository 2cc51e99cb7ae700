"""The days that a report covers, in the studio's time zone."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from app.domain.calendar import Calendar
from app.domain.errors import InvalidError
from app.live_plan.roster import Roster
from app.scheduling.model.availability import Window
from app.schemas.fields import YEARS
from app.services.reports.workload import minute_of

MOST_DAYS = 366

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Days:
    first: date
    last: date
    """Included."""
    calendar: Calendar

    @property
    def start(self) -> datetime:
        return self.calendar.midnight(self.first)

    @property
    def end(self) -> datetime:
        return self.calendar.midnight(self.last + _DAY)

    @property
    def minutes(self) -> Window:
        return minute_of(self.start), minute_of(self.end)

    def each(self) -> list["Days"]:
        days = (self.first + n * _DAY for n in range((self.last - self.first).days + 1))
        return [Days(day, day, self.calendar) for day in days]


def days_of(roster: Roster, now: datetime, since: str | None, until: str | None) -> Days:
    """A missing end is that of the other end's month. With neither, it is this month."""
    first = parse_day("from", since) if since else None
    last = parse_day("to", until) if until else None
    first = first or (last or now.astimezone(roster.zone).date()).replace(day=1)
    last = last or next_month(first) - _DAY
    if last < first:
        raise InvalidError("to", "must not be before from")
    if (last - first).days >= MOST_DAYS:
        raise InvalidError("to", f"a report covers at most {MOST_DAYS} days")
    return Days(first, last, roster.calendars[None])


def month_of(roster: Roster, now: datetime, month: str | None) -> Days:
    """`month` is such as 2026-03. By default, it is this one."""
    first = parse_day("month", f"{month}-01").isoformat() if month else None
    return days_of(roster, now, first, None)


def parse_day(field: str, text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InvalidError(field, "is not in the calendar, or is not written year first") from None
    if day.year not in YEARS:
        raise InvalidError(field, f"must lie between the years {YEARS[0]} and {YEARS[-1]}")
    return day


def next_month(day: date) -> date:
    return (day.replace(day=1) + 31 * _DAY).replace(day=1)
