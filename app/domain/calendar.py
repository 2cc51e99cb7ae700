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
    """The working hours of one date."""

    shifts: Shifts
    reason: str | None = None
    """Why the day does not follow its week."""


@dataclass(frozen=True)
class Calendar:
    """Says when somebody works, or when a client's SLA clocks run.

    A shift belongs to the day on which it starts, and a holiday removes that day's shifts.
    """

    zone: ZoneInfo
    week: Week
    holidays: frozenset[date] = frozenset()
    yearly_holidays: frozenset[tuple[int, int]] = frozenset()
    """Each is a month and a day."""
    country: str | None = None
    subdivision: str | None = None
    date_hours: frozenset[tuple[date, Shifts]] = frozenset()
    other_weeks: tuple[Week, ...] = ()
    """They follow `week` in turn, and then it comes again."""
    first_week: date = date.min
    """A day on which `week` applies."""
    days_off_from: "Calendar | None" = None
    """Another calendar whose days off this one takes too."""

    def periods(self, start: datetime, end: datetime) -> Iterator[Period]:
        """Yield the open periods within [start, end), in order, in UTC and never overlapping."""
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
        """Add up the time for which the calendar is open within [start, end)."""
        return sum((closes - opens for opens, closes in self.periods(start, end)), timedelta())

    def add(self, start: datetime, amount: timedelta) -> datetime | None:
        """Find when so much open time has passed since `start`; None if that is beyond `REACH`."""
        for opens, closes in self.periods(start, start + REACH):
            if amount <= closes - opens:
                return opens + amount
            amount -= closes - opens
        return None

    def midnight(self, day: date) -> datetime:
        """Return the moment at which a day begins in the calendar's zone."""
        return self._instant(day, timedelta())

    def day(self, day: date) -> Day:
        """Give a date's shifts: its own hours, else a day off, a working weekend or its week's."""
        if day in self._by_date:
            return Day(self._by_date[day], "Hours for this date")
        if holiday := self.holiday_on(day):
            return Day((), holiday)
        weeks = (self.week, *self.other_weeks)
        monday = self.first_week - self.first_week.weekday() * _DAY
        week = weeks[(day - monday).days // 7 % len(weeks)]
        shifts = week[day.weekday()]
        if self.country is not None and not shifts:
            year = country_year(self.country, self.subdivision, day.year)
            workweek = [week[weekday] for weekday in sorted(year.workweek)]
            # A part-timer may be off on the day that a working weekend makes up for.
            if day in year.weekend_workdays and all(workweek):
                return Day(mode(workweek), f"A working day in {self.country}")
        return Day(shifts)

    def holiday_on(self, day: date) -> str | None:
        """Name the day off that falls on a date. A weekend is not one."""
        if day in self._by_date:
            return None if self._by_date[day] else "Closed on this date"
        if day in self.holidays or (day.month, day.day) in self.yearly_holidays:
            return "Holiday"
        if self.country is not None:
            days_off = country_year(self.country, self.subdivision, day.year).days_off
            if day in days_off:
                return days_off[day]
        if self.days_off_from is not None:
            return self.days_off_from.holiday_on(day)
        return None

    @cached_property
    def _by_date(self) -> dict[date, Shifts]:
        return dict(self.date_hours)

    def _shifts_on(self, day: date) -> list[Period]:
        shifts = self.day(day).shifts
        return [(self._instant(day, opens), self._instant(day, closes)) for opens, closes in shifts]

    def _instant(self, day: date, wall_clock: timedelta) -> datetime:
        # Adding to a zoned time moves the wall clock, so 09:00 stays 09:00 across a clock change.
        return (datetime.combine(day, time(), self.zone) + wall_clock).astimezone(UTC)


def same_wall_clock(moment: datetime, old: ZoneInfo, new: ZoneInfo) -> datetime:
    """Return the moment at which clocks in the `new` zone show what `old` ones show at `moment`."""
    return moment.astimezone(old).replace(tzinfo=new).astimezone(UTC)


def parse_week(hours: Mapping[str, Sequence[Sequence[str]]]) -> Week:
    """Read `{"mon": [["09:00", "17:00"]]}`."""
    return tuple(parse_shifts(hours.get(day, ())) for day in WEEKDAYS)


def parse_shifts(pairs: Sequence[Sequence[str]]) -> Shifts:
    """Read `[["09:00", "17:00"]]`. An end before its start lies on the next day."""
    return tuple(sorted(_shift(*pair) for pair in pairs))


def write_shifts(shifts: Shifts) -> list[list[str]]:
    """Write shifts as pairs of clock times, which `parse_shifts` reads back."""

    def clock(since_midnight: timedelta) -> str:
        if since_midnight > _DAY:
            since_midnight -= _DAY
        minutes = since_midnight // timedelta(minutes=1)
        return f"{minutes // 60:02}:{minutes % 60:02}"

    return [[clock(opens), clock(closes)] for opens, closes in shifts]


def _shift(start: str, end: str) -> Shift:
    opens, closes = (timedelta(hours=int(t[:2]), minutes=int(t[3:])) for t in (start, end))
    if closes < opens:
        closes += _DAY
    return opens, closes
