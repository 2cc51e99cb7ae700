"""The units in which placed tasks are really worked on."""

from collections import defaultdict
from collections.abc import Iterable

from app.scheduling.model.availability import Availability, Window, shared_windows
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem


class WorkedTime:
    """Interleaving tasks work in their parts; ordinary ones, in what those leave of their span."""

    def __init__(self, problem: Problem, placements: Iterable[Placement]) -> None:
        self._people = problem.people
        parts: dict[str, list[Window]] = defaultdict(list)
        for placement in placements:
            if placement.parts:
                for person in placement.people:
                    parts[person] += placement.parts
        self._carved = {
            person: self._people[person].available.without(windows)
            for person, windows in parts.items()
        }

    def left_of(self, person: str) -> Availability:
        """The person's time that is open to ordinary tasks."""
        return self._carved.get(person) or self._people[person].available

    def windows(self, placement: Placement) -> list[Window]:
        if placement.parts:
            return list(placement.parts)
        crew = [self.left_of(seat.programmer) for seat in placement.crew]
        return shared_windows(crew, placement.start, placement.end)
