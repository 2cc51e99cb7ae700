"""A calendar day by day, so that a person can check what it takes from its country."""

from datetime import date, timedelta
from typing import NamedTuple

from app.context import Context
from app.domain.calendar import REACH, write_shifts
from app.domain.errors import InvalidError
from app.live_plan.roster import calendar_from
from app.store.queries import find
from app.store.tables.roster import CalendarRow

_YEAR = timedelta(days=365)


class CalendarDay(NamedTuple):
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
    """The days that do not follow their week. Both ends are included; by default, a year."""
    calendar = calendar_from(find(context.session, CalendarRow, calendar_id))
    since = date.fromisoformat(first) if first else context.now.astimezone(calendar.zone).date()
    span = date.fromisoformat(last) - since if last else _YEAR
    if not timedelta() <= span <= REACH:
        raise InvalidError("to", "must lie within five years after from")
    dates = (since + timedelta(days=n) for n in range(span.days + 1))
    return [
        CalendarDay(when, write_shifts(day.shifts), day.reason)
        for when in dates
        if (day := calendar.day(when)).reason or every_day
    ]
