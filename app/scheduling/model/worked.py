"""This module finds the units in which placed tasks are really worked on."""

from collections import defaultdict
from collections.abc import Iterable

from app.scheduling.model.availability import Availability, Window, shared_windows
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Problem


class WorkedTime:
    """This knows when each task of a plan is worked on.

    Interleaving tasks work in their parts. Ordinary ones work in what those leave of their span.
    """

    def __init__(self, problem: Problem, placements: Iterable[Placement]) -> None:
        self._people = problem.people
        parts: dict[str, list[Window]] = defaultdict(list)
        for placement in placements:
            if placement.parts:
                for person in placement.people:
                    parts[person] += placement.parts
        self._parts = dict(parts)
        self._left: dict[tuple[str, Keys], Availability] = {}

    def left_of(self, person: str, borrows: Keys = NO_KEYS) -> Availability:
        """Return the person's time that is left for an ordinary task that borrows these keys."""
        hours = self._people[person].hours(borrows)
        if person not in self._parts:
            return hours
        if (person, borrows) not in self._left:
            self._left[person, borrows] = hours.without(self._parts[person])
        return self._left[person, borrows]

    def windows(self, placement: Placement) -> list[Window]:
        """Return the windows in which the placement's crew works on it."""
        if placement.parts:
            return list(placement.parts)
        crew = [self.left_of(seat.programmer, placement.borrows) for seat in placement.crew]
        return shared_windows(crew, placement.start, placement.end)
