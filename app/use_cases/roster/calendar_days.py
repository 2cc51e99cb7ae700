"""Lists a calendar day by day, so that a person can check which days off it takes."""

from datetime import date, timedelta
from typing import NamedTuple

from app.context import Context
from app.domain.calendar import REACH, write_shifts
from app.domain.errors import InvalidError
from app.live_plan.loading.roster import load_roster
from app.store.queries import find
from app.store.tables.roster import CalendarRow

_YEAR = timedelta(days=365)


class CalendarDay(NamedTuple):
    """One date with its shifts, and the reason if it does not follow its week."""

    date: date
    hours: list[list[str]]
    reason: str | None


def calendar_days(
    context: Context,
    calendar_id: int,
    first: str | None = None,
    last: str | None = None,
    *,
    every_day: bool = False,
) -> list[CalendarDay]:
    """List the days that do not follow their week, from `first` to `last` or for a year."""
    row = find(context.session, CalendarRow, calendar_id)
    calendar = load_roster(context.session, context.now).calendars[row.id]
    since = date.fromisoformat(first) if first else context.now.astimezone(calendar.zone).date()
    span = date.fromisoformat(last) - since if last else _YEAR
    if not timedelta() <= span <= REACH:
        raise InvalidError("to", "must lie within five years after from")
    days = []
    for when in (since + timedelta(days=n) for n in range(span.days + 1)):
        day = calendar.day(when)
        if every_day or day.reason is not None:
            days.append(CalendarDay(when, write_shifts(day.shifts), day.reason))
    return days
