"""Turns the stored calendars into the `Calendar` values that the rest of the service works with."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

from app.domain.calendar import OFFICE_HOURS, Calendar, parse_shifts, parse_week
from app.store.tables.roster import CalendarRow

Calendars = Mapping[int | None, Calendar]
"""Calendars by id. The key None is the studio's default."""


def calendars_of(rows: Iterable[CalendarRow], timezone: str, default_id: int | None) -> Calendars:
    """Build every calendar, given the studio's zone and default calendar.

    The rows must be copies that never change, since the result for each is cached.
    """
    by_id: dict[int | None, CalendarRow] = {row.id: row for row in rows}
    default = Calendar(ZoneInfo(timezone), parse_week(OFFICE_HOURS))
    if default_id in by_id:
        default = _calendar_from(by_id[default_id])
    calendars: dict[int | None, Calendar] = {None: default}
    for key, row in by_id.items():
        calendars[key] = _calendar_from(row)
        if row.studio_days_off and key != default_id:
            calendars[key] = replace(calendars[key], days_off_from=default)
    return calendars


@lru_cache(maxsize=256)
def _calendar_from(row: CalendarRow) -> Calendar:
    return Calendar(
        zone=ZoneInfo(row.timezone),
        week=parse_week(row.hours),
        holidays=frozenset(map(date.fromisoformat, row.holidays)),
        yearly_holidays=frozenset((int(day[:2]), int(day[3:])) for day in row.yearly_holidays),
        country=row.country,
        subdivision=row.subdivision,
        date_hours=frozenset(
            (date.fromisoformat(day), parse_shifts(pairs)) for day, pairs in row.date_hours.items()
        ),
        other_weeks=tuple(map(parse_week, row.other_weeks)),
        first_week=date.fromisoformat(row.first_week) if row.first_week else date.min,
    )
