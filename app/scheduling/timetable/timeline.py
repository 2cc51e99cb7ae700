"""A timeline holds one programmer's bookings, and the idle periods between them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from operator import attrgetter, itemgetter
from typing import NamedTuple

from app.scheduling.model.availability import FOREVER, Availability, Window
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Programmer


class Interval(NamedTuple):
    """A stretch of time that a task has taken."""

    start: int
    end: int
    task: str
    goes_first: bool = False
    """The task is running, so nothing may be put in front of it."""


class IdlePeriod(NamedTuple):
    """The time between two intervals. `units` counts the working time in it."""

    start: int
    end: int
    units: int


_end_of = itemgetter(1)


class Timeline:
    """One person's booked time. It is immutable, so that a trial copies only what it changes.

    `intervals` are the spans of ordinary tasks, sorted and disjoint. `parts` are the pieces of
    tasks that interleave. Ordinary work pauses around those, so `working` leaves them out.
    """

    def __init__(
        self,
        person: Programmer,
        working: Availability,
        intervals: Sequence[Interval] = (),
        parts: Sequence[Interval] = (),
    ) -> None:
        self.person = person
        self.working = working
        self.intervals = intervals
        self.parts = parts
        self._views: dict[Keys, Timeline] = {}

    @classmethod
    def build(
        cls,
        person: Programmer,
        intervals: Sequence[Interval],
        parts: Sequence[Interval],
        borrows: Keys = NO_KEYS,
    ) -> "Timeline":
        """Make a timeline whose working time is the person's hours with these keys, less parts."""
        working = person.hours(borrows)
        if parts:
            working = working.without(part[:2] for part in parts)
        return cls(person, working, sorted(intervals), sorted(parts))

    def borrowing(self, borrows: Keys) -> "Timeline":
        """Return the same bookings as seen by a task that borrows the time with these keys."""
        if not borrows or not self.person.priced:
            return self
        if borrows not in self._views:
            self._views[borrows] = Timeline.build(self.person, self.intervals, self.parts, borrows)
        return self._views[borrows]

    def with_interval(self, interval: Interval) -> "Timeline":
        index = bisect_left(self.intervals, interval)
        intervals = [*self.intervals[:index], interval, *self.intervals[index:]]
        return Timeline(self.person, self.working, intervals, self.parts)

    def without_interval(self, interval: Interval) -> "Timeline":
        index = bisect_left(self.intervals, interval)
        intervals = [*self.intervals[:index], *self.intervals[index + 1 :]]
        return Timeline(self.person, self.working, intervals, self.parts)

    def hours(self, borrows: Keys) -> Availability:
        """Return the working time of an ordinary task that borrows the time with these keys."""
        if not borrows:
            return self.working
        if not self.parts:
            return self.person.hours(borrows)
        return self.borrowing(borrows).working

    @cached_property
    def idle(self) -> list[IdlePeriod]:
        """The gaps between bookings that hold working time.

        There is none in front of running work.
        """
        starts = [-FOREVER, *(interval.end for interval in self.intervals)]
        ends = [
            *(-FOREVER if interval.goes_first else interval.start for interval in self.intervals),
            FOREVER,
        ]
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
        """The end of the last booking."""
        return max(
            self.intervals[-1].end if self.intervals else 0, self.parts[-1].end if self.parts else 0
        )

    @property
    def running(self) -> Iterator[Interval]:
        """The intervals of the running work with which the timeline begins."""
        return takewhile(attrgetter("goes_first"), self.intervals)

    def idle_from(self, time: int) -> list[IdlePeriod]:
        """List the idle periods that end after `time`."""
        return self.idle[bisect_right(self.idle, time, key=_end_of) :]

    def idle_within(self, start: int, end: int) -> Iterator[Window]:
        """Yield the idle periods, cut to [start, end)."""
        for index in range(bisect_right(self.idle, start, key=_end_of), len(self.idle)):
            period = self.idle[index]
            if period.start >= end:
                return
            yield max(start, period.start), min(end, period.end)

    def first_fit(self, time: int, duration: int) -> Window | None:
        """Find the first idle period with room for `duration`, cut to begin at `time` or later."""
        for start, end, units in self.idle_from(time):
            if units < duration:
                continue
            if start >= time:
                return start, end
            if self.working.worked(time, end) >= duration:
                return time, end
        return None

    def interval_at(self, time: int) -> Interval | None:
        """Return the interval that holds this time, or None."""
        index = bisect_right(self.intervals, time, key=_end_of)
        is_held = index < len(self.intervals) and self.intervals[index].start <= time
        return self.intervals[index] if is_held else None

    def intervals_within(self, start: int, end: int) -> Iterator[Interval]:
        """Yield the intervals that overlap [start, end)."""
        for index in range(bisect_right(self.intervals, start, key=_end_of), len(self.intervals)):
            if self.intervals[index].start >= end:
                return
            yield self.intervals[index]
