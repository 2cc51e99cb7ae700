"""An amount that changes over time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from app.scheduling.model.availability import FOREVER


class Steps:
    """A step function, 0 until something is added."""

    __slots__ = ("_levels", "_times")

    def __init__(self) -> None:
        self._times = [-FOREVER, 2 * FOREVER]
        self._levels = [0.0, 0.0]

    def add(self, start: int, end: int, amount: float) -> None:
        if start < end:
            for index in range(self._split(start), self._split(end)):
                self._levels[index] += amount

    def between(self, start: int, end: int) -> Iterator[tuple[int, int, float]]:
        """The start, end and level of each step, cut to [start, end)."""
        times = self._times
        if start < end:
            for index in range(bisect_right(times, start) - 1, bisect_left(times, end)):
                yield max(start, times[index]), min(end, times[index + 1]), self._levels[index]

    def _split(self, time: int) -> int:
        index = bisect_left(self._times, time)
        if self._times[index] != time:
            self._times.insert(index, time)
            self._levels.insert(index, self._levels[index - 1])
        return index
