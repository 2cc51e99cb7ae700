"""The two ways in which somebody is away: an absence, and the busy times of their own calendar.

Each is an immutable value, so that the periods that it covers can be cached.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import takewhile
from typing import Self
from zoneinfo import ZoneInfo

from app.domain.calendar import Period
from app.domain.daily_cache import cached_for_the_day
from app.domain.recurrence import occurrences


@dataclass(frozen=True, slots=True)
class Absence:
    """One period away, which may repeat by an RFC 5545 rule."""

    start: datetime
    end: datetime
    note: str
    repeat: str | None
    zone: ZoneInfo
    """The zone in which each repeat has the same wall-clock times as the first."""

    def periods(self, start: datetime, end: datetime) -> list[Period]:
        """List the times away that overlap [start, end), uncut."""
        if self.repeat is None:
            return _overlapping([(self.start, self.end)], start, end)
        # Times of one zone subtract and add on the wall clock, so a whole day stays a whole day.
        length = self.end.astimezone(self.zone) - self.start.astimezone(self.zone)
        upcoming = occurrences(self.repeat, self.start, self.zone, skip_to=start - length)
        starts = takewhile(lambda at: at < end, upcoming)
        every = ((at.astimezone(UTC), (at + length).astimezone(UTC)) for at in starts)
        return _overlapping(every, start, end)


@dataclass(frozen=True, slots=True)
class BusyTimes:
    """The periods in which a programmer's own calendar says that they are busy."""

    packed: str
    """JSON pairs of seconds since 1970. Text is quick to load and to compare."""
    note: str = "Busy in their own calendar"

    @classmethod
    def of(cls, periods: Iterable[Period]) -> Self:
        return cls(json.dumps([[int(time.timestamp()) for time in each] for each in periods]))

    def every_period(self) -> list[Period]:
        pairs = json.loads(self.packed)
        return [(datetime.fromtimestamp(a, UTC), datetime.fromtimestamp(b, UTC)) for a, b in pairs]

    def periods(self, start: datetime, end: datetime) -> list[Period]:
        return _overlapping(self.every_period(), start, end)


TimeOff = Absence | BusyTimes


@cached_for_the_day
def periods_of(time_off: TimeOff, start: datetime, end: datetime) -> tuple[Period, ...]:
    """List the times away that overlap [start, end), uncut, for the planner's window of the day.

    For any other window call `periods`, which leaves the cache alone.
    """
    return tuple(time_off.periods(start, end))


def _overlapping(periods: Iterable[Period], start: datetime, end: datetime) -> list[Period]:
    return [(since, until) for since, until in periods if start < until and since < end]
