"""An availability says when somebody can work, as sorted half-open windows of whole time units."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from operator import sub

from app.domain.calendar_caches import emptied_daily

Window = tuple[int, int]

FOREVER = 2**40
"""The end of a window that never closes."""


class Availability:
    """An immutable set of time units. Questions about it take logarithmic time."""

    __slots__ = ("_hash", "_worked_before", "ends", "starts")

    def __init__(self, windows: Iterable[Window]) -> None:
        starts: list[int] = []
        ends: list[int] = []
        for start, end in sorted(windows):
            if end <= start:
                continue
            if ends and start <= ends[-1]:
                ends[-1] = max(ends[-1], end)
            else:
                starts.append(start)
                ends.append(end)
        self._hold(starts, ends)

    def _hold(self, starts: list[int], ends: list[int]) -> None:
        self.starts, self.ends = starts, ends
        self._worked_before = list(accumulate(map(sub, ends, starts), initial=0))
        self._hash = hash((sum(starts), self._worked_before[-1]))

    def __iter__(self) -> Iterator[Window]:
        return zip(self.starts, self.ends, strict=True)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Availability):
            return NotImplemented
        if self.starts is other.starts:
            return True
        if self.starts != other.starts or self.ends != other.ends:
            return False
        # Calendars span years, and caches compare the same two again and again. Sharing the
        # lists makes every later comparison instant.
        other.ends, other.starts = self.ends, self.starts
        return True

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"Availability({list(self)})"

    def worked_until(self, time: int) -> int:
        """Count the working units before `time`."""
        index = bisect_right(self.starts, time)
        if index == 0:
            return 0
        left = self.ends[index - 1] - time
        return self._worked_before[index] - left if left > 0 else self._worked_before[index]

    def worked(self, start: int, end: int) -> int:
        """Count the working units in [start, end)."""
        return self.worked_until(end) - self.worked_until(start) if end > start else 0

    def next_working(self, time: int) -> int | None:
        """Return the first working unit at or after `time`, or None if there is none."""
        index = bisect_right(self.ends, time)
        return max(time, self.starts[index]) if index < len(self.starts) else None

    def finish(self, start: int, duration: int) -> int | None:
        """Return when `duration` units of work begun at `start` end, or None if the windows run
        out.
        """
        if duration == 0:
            return start
        target = self.worked_until(start) + duration
        index = bisect_left(self._worked_before, target)
        if index == len(self._worked_before):
            return None
        return self.ends[index - 1] - (self._worked_before[index] - target)

    def between(self, start: int, end: int) -> list[Window]:
        """List the windows, cut to [start, end)."""
        if end <= start:
            return []
        indexes = range(bisect_right(self.ends, start), bisect_left(self.starts, end))
        return [(max(start, self.starts[i]), min(end, self.ends[i])) for i in indexes]

    def without(self, windows: Iterable[Window]) -> "Availability":
        """Return this availability less the given windows."""
        starts: list[int] = []
        ends: list[int] = []
        cuts = Availability(windows)
        for opens, closes in zip([-FOREVER, *cuts.ends], [*cuts.starts, FOREVER], strict=True):
            first, last = bisect_right(self.ends, opens), bisect_left(self.starts, closes)
            if opens < closes and first < last:
                starts += max(opens, self.starts[first]), *self.starts[first + 1 : last]
                ends += *self.ends[first : last - 1], min(closes, self.ends[last - 1])
        kept = Availability(())
        kept._hold(starts, ends)
        return kept


ALWAYS = Availability([(0, FOREVER)])


def shared_windows(crew: Sequence[Availability], start: int, end: int) -> list[Window]:
    """List the parts of [start, end) in which everybody can work."""
    windows = [(start, end)] if end > start else []
    for member in crew:
        windows = [part for window in windows for part in member.between(*window)]
    return windows


def shared_from(crew: Sequence[Availability], start: int) -> Iterator[Window]:
    """Yield the windows from `start` on in which everybody can work, each only when it is asked
    for.
    """
    while start < FOREVER:
        opens, closes = start, FOREVER
        for member in crew:
            index = bisect_right(member.ends, opens)
            if index == len(member.ends):
                return
            opens, closes = max(opens, member.starts[index]), min(closes, member.ends[index])
        if opens < closes:
            yield opens, closes
        start = max(opens, closes)


@emptied_daily
@lru_cache(maxsize=512)
def together(crew: tuple[Availability, ...]) -> Availability:
    """Return the time in which everybody is available. For an empty crew, that is always."""
    return Availability(shared_windows(crew, -FOREVER, FOREVER))
