"""A step function of time, such as a load or what is left of a capacity."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Self

from app.scheduling.model.availability import FOREVER

Step = tuple[int, int, float]
"""A start, an end, and an amount that counts in between."""


class StepFunction:
    """An amount that is `levels[i]` from `times[i]` until the next time, and begins at 0."""

    def __init__(self, times: Iterable[int] = (-FOREVER,), levels: Iterable[float] = (0,)) -> None:
        self.times = list(times)
        self.levels = list(levels)

    @classmethod
    def summing(cls, steps: Iterable[Step]) -> Self:
        """Build the sum of many steps at once."""
        changes: dict[int, float] = defaultdict(int, {-FOREVER: 0})
        for start, end, amount in steps:
            changes[start] += amount
            changes[end] -= amount
        times = sorted(changes)
        return cls(times, accumulate(changes[time] for time in times))

    def at(self, time: int) -> float:
        return self.levels[bisect_right(self.times, time) - 1]

    def between(self, start: int, end: int) -> Iterator[Step]:
        """Yield the steps that lie in [start, end), cut to it."""
        if end <= start:
            return
        times = self.times
        first, last = bisect_right(times, start) - 1, bisect_left(times, end) - 1
        for index in range(first, last):
            yield max(start, times[index]), times[index + 1], self.levels[index]
        yield max(start, times[last]), end, self.levels[last]

    def add(self, start: int, end: int, amount: float) -> None:
        """Raise the function by `amount` in [start, end)."""
        if start < end:
            for index in range(self._split(start), self._split(end)):
                self.levels[index] += amount

    def plus(self, steps: Iterable[Step]) -> Self:
        """Return a copy with these steps added."""
        total = type(self)(self.times, self.levels)
        for step in steps:
            total.add(*step)
        return total

    def _split(self, time: int) -> int:
        """Make a step begin at this time, and return its index."""
        index = bisect_right(self.times, time)
        if self.times[index - 1] == time:
            return index - 1
        self.times.insert(index, time)
        self.levels.insert(index, self.levels[index - 1])
        return index
