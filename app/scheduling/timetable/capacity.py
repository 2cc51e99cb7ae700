"""How much of a counted resource, or of a team's allowance, is left over time."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import accumulate, pairwise

from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.problem import Target

Step = tuple[int, int, int]
"""A start, an end, and an amount that counts in between."""

UNLIMITED = 10**9


class LoadLimit(IntEnum):
    """Which target loads a ticket keeps below."""

    NONE = 0
    RESERVES = 1
    TARGETS = 2

    def binding(self, targets: Iterable[Target]) -> list[Target]:
        least = {True: LoadLimit.RESERVES, False: LoadLimit.TARGETS}
        return [target for target in targets if self >= least[target.ceiling]]


class CapacityProfile:
    """An immutable step function: `levels[i]` holds from `times[i]` to the next time."""

    def __init__(self, times: list[int], levels: list[int]) -> None:
        self.times = times
        self.levels = levels
        self._openings: dict[int, Availability] = {}

    @classmethod
    def summing(cls, steps: Iterable[Step]) -> "CapacityProfile":
        changes: dict[int, int] = defaultdict(int, {-FOREVER: 0})
        for start, end, amount in steps:
            changes[start] += amount
            changes[end] -= amount
        times = sorted(changes)
        return cls(times, list(accumulate(changes[time] for time in times)))

    def at(self, time: int) -> int:
        return self.levels[bisect_right(self.times, time) - 1]

    def plus(self, steps: Iterable[Step]) -> "CapacityProfile":
        profile = CapacityProfile(self.times.copy(), self.levels.copy())
        for start, end, amount in steps:
            for index in range(profile._split(start), profile._split(end)):
                profile.levels[index] += amount
        return profile

    def openings(self, needed: int) -> Availability:
        """The times at which at least this much is left."""
        if needed not in self._openings:
            steps = zip(self.times, [*self.times[1:], FOREVER], self.levels, strict=True)
            self._openings[needed] = Availability(step[:2] for step in steps if step[2] >= needed)
        return self._openings[needed]

    def _split(self, time: int) -> int:
        index = bisect_right(self.times, time)
        if self.times[index - 1] == time:
            return index - 1
        self.times.insert(index, time)
        self.levels.insert(index, self.levels[index - 1])
        return index


def allowance(capacity: Iterable[Step], targets: Sequence[Target]) -> list[Step]:
    """The whole people or units that the targets allow. One may always work, or none ever would."""
    present = CapacityProfile.summing(capacity)
    edges = {edge for target in targets for edge in (target.start, target.end)}
    steps = []
    for start, end in pairwise(sorted({*present.times, *edges, FOREVER})):
        shares = [target.share for target in targets if target.start <= start < target.end]
        count = present.at(start)
        allowed = max(1, math.floor(round(min(shares) * count, 9))) if shares else UNLIMITED
        steps.append((start, end, allowed if count else UNLIMITED))
    return steps


@lru_cache(maxsize=32)
def team_allowance(hours: tuple[Availability, ...], targets: tuple[Target, ...]) -> Sequence[Step]:
    """Remembered, since every repair asks again and the answer spans the whole horizon."""
    present = [(start, end, 1) for member in hours for start, end in member]
    return tuple(allowance(present, targets))
