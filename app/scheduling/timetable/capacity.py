"""This module tracks how much of a resource, or of a team's allowance, is left over time."""

import math
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

from app.domain.calendar_caches import emptied_daily
from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.problem import Target
from app.scheduling.model.steps import Step, StepFunction

UNLIMITED = 10**9


class LoadLimit(IntEnum):
    """The target loads that a ticket keeps below: none, only reserves, or all of them."""

    NONE = 0
    RESERVES = 1
    TARGETS = 2

    def binding(self, targets: Iterable[Target]) -> list[Target]:
        """List those of the targets that this limit keeps to."""
        least = {True: LoadLimit.RESERVES, False: LoadLimit.TARGETS}
        return [target for target in targets if self >= least[target.ceiling]]


class CapacityProfile(StepFunction):
    """What is left of a capacity over time. It is not changed once built, so forks can share it."""

    def __init__(self, times: Iterable[int], levels: Iterable[float]) -> None:
        super().__init__(times, levels)
        self._openings: dict[float, Availability] = {}

    def openings(self, needed: float) -> Availability:
        """Return the times at which at least this much is left."""
        if needed not in self._openings:
            steps = self.between(-FOREVER, FOREVER)
            enough = ((start, end) for start, end, left in steps if left >= needed)
            self._openings[needed] = Availability(enough)
        return self._openings[needed]


def allowance(capacity: Iterable[Step], targets: Sequence[Target]) -> list[Step]:
    """Return the whole people or units that the targets allow over time.

    At least one is always allowed, or a small team could never work.
    """
    present = StepFunction.summing(capacity)
    edges = {edge for target in targets for edge in (target.start, target.end)}
    steps: list[Step] = []
    for start, end in pairwise(sorted({*present.times, *edges, FOREVER})):
        shares = [target.share for target in targets if target.start <= start < target.end]
        count = present.at(start)
        allowed = max(1, math.floor(round(min(shares) * count, 9))) if shares else UNLIMITED
        steps.append((start, end, allowed if count else UNLIMITED))
    return steps


@emptied_daily
@lru_cache(maxsize=32)
def team_allowance(hours: tuple[Availability, ...], targets: tuple[Target, ...]) -> Sequence[Step]:
    """Return the `allowance` of a team with these hours. It spans years, so it is cached."""
    present = [(start, end, 1) for member in hours for start, end in member]
    return tuple(allowance(present, targets))
