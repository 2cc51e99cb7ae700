"""One programmer's bookings, and the idle periods between them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from operator import attrgetter, itemgetter
from typing import NamedTuple

from app.scheduling.model.availability import FOREVER, Availability, Window


class Hold(NamedTuple):
    """A stretch of time that a task has taken."""

    start: int
    end: int
    task: str
    goes_first: bool = False
    """The task is running, so nothing may be put in front of it."""


class IdlePeriod(NamedTuple):
    """The time between two holds. `units` counts the working time in it."""

    start: int
    end: int
    units: int


_end_of = itemgetter(1)


class Diary:
    """Immutable, so that trying a booking out copies one person's diary and nothing else.

    `holds` are the spans of ordinary tasks, sorted and disjoint. `parts` are the pieces of tasks
    that interleave. Ordinary work pauses around those, so `working` is availability less parts.
    """

    def __init__(
        self, working: Availability, holds: Sequence[Hold] = (), parts: Sequence[Hold] = ()
    ) -> None:
        self.working = working
        self.holds = holds
        self.parts = parts

    @classmethod
    def build(
        cls, available: Availability, holds: Sequence[Hold], parts: Sequence[Hold]
    ) -> "Diary":
        working = available.without(part[:2] for part in parts) if parts else available
        return cls(working, sorted(holds), sorted(parts))

    def with_hold(self, hold: Hold) -> "Diary":
        index = bisect_left(self.holds, hold)
        return Diary(self.working, [*self.holds[:index], hold, *self.holds[index:]], self.parts)

    def without_hold(self, hold: Hold) -> "Diary":
        index = bisect_left(self.holds, hold)
        return Diary(self.working, [*self.holds[:index], *self.holds[index + 1 :]], self.parts)

    @cached_property
    def idle(self) -> list[IdlePeriod]:
        starts = [-FOREVER, *(hold.end for hold in self.holds)]
        ends = [*(-FOREVER if hold.goes_first else hold.start for hold in self.holds), FOREVER]
        return [
            IdlePeriod(start, end, units)
            for start, end in zip(starts, ends, strict=True)
            if start < end and (units := self.working.worked(start, end))
        ]

    @cached_property
    def load(self) -> int:
        """The working units that are booked."""
        held = self.working.worked(-FOREVER, FOREVER) - sum(period.units for period in self.idle)
        return held + sum(part.end - part.start for part in self.parts)

    @property
    def booked_until(self) -> int:
        return max(self.holds[-1].end if self.holds else 0, self.parts[-1].end if self.parts else 0)

    @property
    def running(self) -> Iterator[Hold]:
        return takewhile(attrgetter("goes_first"), self.holds)

    def idle_from(self, time: int) -> list[IdlePeriod]:
        """The idle periods that end after `time`."""
        return self.idle[bisect_right(self.idle, time, key=_end_of) :]

    def idle_within(self, start: int, end: int) -> Iterator[Window]:
        """The idle periods, cut to [start, end)."""
        for index in range(bisect_right(self.idle, start, key=_end_of), len(self.idle)):
            period = self.idle[index]
            if period.start >= end:
                return
            yield max(start, period.start), min(end, period.end)

    def first_fit(self, time: int, duration: int) -> Window | None:
        """The first idle period, cut to begin no sooner than `time`, with room for `duration`."""
        for start, end, units in self.idle_from(time):
            if units < duration:
                continue
            if start >= time:
                return start, end
            if self.working.worked(time, end) >= duration:
                return time, end
        return None

    def holds_within(self, start: int, end: int) -> Iterator[Hold]:
        """The holds that overlap [start, end)."""
        for index in range(bisect_right(self.holds, start, key=_end_of), len(self.holds)):
            if self.holds[index].start >= end:
                return
            yield self.holds[index]
