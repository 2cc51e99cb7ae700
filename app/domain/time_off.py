"""The ways in which somebody is away. Each is a value, so that its expansion can be cached."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from itertools import takewhile
from typing import Self
from zoneinfo import ZoneInfo

from app.domain.calendar import Period
from app.domain.recurrence import occurrences


@dataclass(frozen=True, slots=True)
class Absence:
    start: datetime
    end: datetime
    note: str
    repeat: str | None
    zone: ZoneInfo
    """Each repeat has the first one's wall-clock times here."""

    def periods(self, start: datetime, end: datetime) -> list[Period]:
        if self.repeat is None:
            return _overlapping([(self.start, self.end)], start, end)
        # Times of one zone subtract and add on the wall clock, so a whole day stays a whole day.
        length = self.end.astimezone(self.zone) - self.start.astimezone(self.zone)
        starts = takewhile(lambda at: at < end, occurrences(self.repeat, self.start, self.zone))
        every = ((at.astimezone(UTC), (at + length).astimezone(UTC)) for at in starts)
        return _overlapping(every, start, end)


@dataclass(frozen=True, slots=True)
class BusyTimes:
    """What a programmer's own calendar says."""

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


@lru_cache(maxsize=4096)
def periods_of(time_off: TimeOff, start: datetime, end: datetime) -> tuple[Period, ...]:
    """Those that overlap [start, end), uncut."""
    return tuple(time_off.periods(start, end))


def _overlapping(periods: Iterable[Period], start: datetime, end: datetime) -> list[Period]:
    return [(since, until) for since, until in periods if start < until and since < end]
