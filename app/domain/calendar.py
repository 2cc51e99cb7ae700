"""Working hours in a time zone, and arithmetic on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from statistics import mode
from typing import NamedTuple
from zoneinfo import ZoneInfo

from app.domain.countries import country_year

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
OFFICE_HOURS = {day: [("09:00", "17:00")] for day in WEEKDAYS[:5]}

REACH = timedelta(days=5 * 366)
"""How far a calendar is followed, so that one that is hardly ever open cannot cause a hang."""

Period = tuple[datetime, datetime]
Shift = tuple[timedelta, timedelta]
"""Two wall-clock times, measured from the midnight that begins the shift's day."""
Shifts = tuple[Shift, ...]
Week = tuple[Shifts, ...]

_DAY = timedelta(days=1)


class Day(NamedTuple):
    shifts: Shifts
    reason: str | None = None
    """Why the day does not follow its week."""


@dataclass(frozen=True)
class Calendar:
    """A shift belongs to the day on which it starts, and a holiday removes that day's shifts."""

    zone: ZoneInfo
    week: Week
    holidays: frozenset[date] = frozenset()
    yearly_holidays: frozenset[tuple[int, int]] = frozenset()
    """Months and days."""
    country: str | None = None
    subdivision: str | None = None
    date_hours: frozenset[tuple[date, Shifts]] = frozenset()
    other_weeks: tuple[Week, ...] = ()
    """They follow `week` in turn, and then it comes again."""
    first_week: date = date.min
    """A day on which `week` applies."""

    def periods(self, start: datetime, end: datetime) -> Iterator[Period]:
        """The open periods within [start, end), in order, in UTC and never overlapping."""
        cursor, end = start.astimezone(UTC), end.astimezone(UTC)
        day = cursor.astimezone(self.zone).date() - _DAY  # Last night's shift may still run.
        last_day = end.astimezone(self.zone).date()
        while day <= last_day:
            for opens, closes in self._shifts_on(day):
                opens, closes = max(opens, cursor), min(closes, end)
                if opens < closes:
                    yield opens, closes
                    cursor = closes
            day += _DAY

    def open_time(self, start: datetime, end: datetime) -> timedelta:
        return sum((closes - opens for opens, closes in self.periods(start, end)), timedelta())

    def add(self, start: datetime, amount: timedelta) -> datetime | None:
        """When so much open time has passed since `start`; None if that is beyond `REACH`."""
        for opens, closes in self.periods(start, start + REACH):
            if amount <= closes - opens:
                return opens + amount
            amount -= closes - opens
        return None

    def midnight(self, day: date) -> datetime:
        return self._instant(day, timedelta())

    def day(self, day: date) -> Day:
        """Hours for the date come first, then holidays, then the country's working weekends."""
        if day in self._by_date:
            return Day(self._by_date[day], "Hours for this date")
        if day in self.holidays or (day.month, day.day) in self.yearly_holidays:
            return Day((), "Holiday")
        weeks = (self.week, *self.other_weeks)
        monday = self.first_week - self.first_week.weekday() * _DAY
        week = weeks[(day - monday).days // 7 % len(weeks)]
        shifts = week[day.weekday()]
        if self.country is not None:
            year = country_year(self.country, self.subdivision, day.year)
            if day in year.days_off:
                return Day((), year.days_off[day])
            if not shifts and day in year.weekend_workdays:
                workweek = [week[weekday] for weekday in sorted(year.workweek)]
                if all(workweek):  # A part-timer may be off on the day that it makes up for.
                    return Day(mode(workweek), f"A working day in {self.country}")
        return Day(shifts)

    @cached_property
    def _by_date(self) -> dict[date, Shifts]:
        return dict(self.date_hours)

    def _shifts_on(self, day: date) -> list[Period]:
        shifts = self.day(day).shifts
        return [(self._instant(day, opens), self._instant(day, closes)) for opens, closes in shifts]

    def _instant(self, day: date, wall_clock: timedelta) -> datetime:
        # Adding to a zoned time moves the wall clock, so 09:00 stays 09:00 across a clock change.
        return (datetime.combine(day, time(), self.zone) + wall_clock).astimezone(UTC)


def parse_week(hours: Mapping[str, Sequence[Sequence[str]]]) -> Week:
    """Read `{"mon": [["09:00", "17:00"]]}`."""
    return tuple(parse_shifts(hours.get(day, ())) for day in WEEKDAYS)


def parse_shifts(pairs: Sequence[Sequence[str]]) -> Shifts:
    """Read `[["09:00", "17:00"]]`. An end before its start lies on the next day."""
    return tuple(sorted(_shift(*pair) for pair in pairs))


def write_shifts(shifts: Shifts) -> list[list[str]]:
    """The reverse of `parse_shifts`."""

    def clock(since_midnight: timedelta) -> str:
        minutes = (since_midnight - _DAY * (since_midnight > _DAY)) // timedelta(minutes=1)
        return f"{minutes // 60:02}:{minutes % 60:02}"

    return [[clock(opens), clock(closes)] for opens, closes in shifts]


def _shift(start: str, end: str) -> Shift:
    opens, closes = (timedelta(hours=int(t[:2]), minutes=int(t[3:])) for t in (start, end))
    return opens, closes + _DAY if closes < opens else closes
