"""Branch and bound finds the best disjoint crews above a floor (Bolnokina et al., section 5)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from app.scheduling.crew_quality.shortlist import Rated
from app.scheduling.model.quality import TOLERANCE

MAX_STEPS = 2_000_000
"""The search settles for the best found once it has looked at so many crews, in about a second."""

Choice = Mapping[str, Rated]


@dataclass
class BranchAndBound:
    """This maximises sum(value x result), subject to sum(weight x result) >= floor.

    Both bounds give each open task its best crew among the people still free. As in the paper, the
    search branches on the task that loses most if it is refused that crew.
    """

    options: Mapping[str, Sequence[Rated]]
    values: Mapping[str, float]
    weights: Mapping[str, float]
    floor: float = -math.inf
    best: Choice | None = field(default=None, init=False)
    backtracks: int = field(default=0, init=False)
    """How often a branch that could have been the best was given up for the floor."""
    _best_value: float = field(default=-math.inf, init=False)
    _steps: int = field(default=0, init=False)

    @property
    def finished(self) -> bool:
        return self._steps <= MAX_STEPS

    def run(self, known: Choice) -> None:
        """Search, starting from disjoint crews that may or may not meet the floor."""
        if _weighted(known, self.weights) >= self.floor - TOLERANCE:
            self.best, self._best_value = known, _weighted(known, self.values)
        self._branch({}, frozenset())

    def _branch(self, chosen: Choice, busy: frozenset[str]) -> None:
        leaders = {name: self._best_two(name, busy) for name in self.options if name not in chosen}
        if not all(leaders.values()):
            return
        hoped = {**chosen, **{name: crews[0] for name, crews in leaders.items()}}
        if not self._is_promising(hoped):
            return
        if not leaders:
            self.best, self._best_value = chosen, _weighted(chosen, self.values)
            return
        name = max(leaders, key=lambda name: self._regret(name, leaders[name]))
        for option in self.options[name]:
            self._steps += 1
            if not busy.isdisjoint(option.people):
                continue
            # The options only get worse, so the first hopeless one ends the loop.
            if not self.finished or not self._is_promising({**hoped, name: option}):
                return
            self._branch({**chosen, name: option}, busy | option.people)

    def _is_promising(self, hoped: Choice) -> bool:
        self._steps += 4 * len(hoped)
        if _weighted(hoped, self.values) <= self._best_value + TOLERANCE:
            return False
        if _weighted(hoped, self.weights) < self.floor - TOLERANCE:
            self.backtracks += 1
            return False
        return True

    def _best_two(self, name: str, busy: frozenset[str]) -> list[Rated]:
        found = []
        for option in self.options[name]:
            self._steps += 1
            if busy.isdisjoint(option.people):
                found.append(option)
                if len(found) == 2:
                    break
        return found

    def _regret(self, name: str, leaders: Sequence[Rated]) -> float:
        if len(leaders) == 1:
            return math.inf
        return self.values[name] * (leaders[0].result - leaders[1].result)


def _weighted(choice: Choice, weights: Mapping[str, float]) -> float:
    return sum(weights[name] * option.result for name, option in choice.items())
