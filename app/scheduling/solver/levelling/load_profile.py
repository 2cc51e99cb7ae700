"""This module tracks the load against each target while a plan is built."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from app.scheduling.model.availability import Window
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Target
from app.scheduling.model.steps import StepFunction
from app.scheduling.solver.generation.bookings import PartialSchedule


class Centre(NamedTuple):
    """This is something that tasks load: a resource, or a team's people.

    Those of no team count as one.
    """

    id: str | None
    is_team: bool


def demand(problem: Problem, placement: Placement) -> Counter[Centre]:
    """Return how many people or units a placement takes of each centre."""
    centres = Counter(Centre(problem.people[seat.programmer].team, True) for seat in placement.crew)
    for resource, units in problem.tasks[placement.id].resources.items():
        centres[Centre(resource, False)] = units
    return centres


def targets_of(problem: Problem) -> list[Target]:
    """Return the targets of all teams and resources."""
    targets = [target for team in problem.teams for target in team.targets]
    return targets + [target for each in problem.resources.values() for target in each.targets]


def has_targets(problem: Problem) -> bool:
    """Tell whether the objective prices any target."""
    return problem.objective.levelling > 0 and bool(targets_of(problem))


class LoadProfile:
    """This tracks a schedule's deviation from its targets.

    Book and lift through it, but no task with parts.
    """

    def __init__(self, schedule: PartialSchedule) -> None:
        self.schedule = schedule
        self._excess: dict[Centre, list[tuple[Target, StepFunction]]] = defaultdict(list)
        problem = schedule.problem
        for team in problem.teams:
            members = [person for person in problem.programmers if person.team == team.id]
            for target in team.targets:
                excess = self._watch(Centre(team.id, True), target)
                for person in members:
                    for start, end in person.available.between(target.start, target.end):
                        excess.add(start, end, -target.share)
            for resource in team.resources:
                for target in resource.targets:
                    excess = self._watch(Centre(resource.id, False), target)
                    excess.add(target.start, target.end, -target.share * resource.capacity)
        for placement in schedule.placed.values():
            self._count(placement, 1)

    def book(self, placement: Placement) -> None:
        self.schedule.book(placement)
        self._count(placement, 1)

    def lift(self, name: str) -> Placement:
        self._count(self.schedule.placed[name], -1)
        return self.schedule.lift(name)

    def added_deviation(self, placement: Placement) -> float:
        """Return how much booking this would add to the squared deviation, below 0 if it helps."""
        added = 0.0
        for target, excess, window, units in self._loads(placement):
            for start, end, before in excess.between(*window):
                after = before + units
                if target.ceiling:
                    before, after = max(0.0, before), max(0.0, after)
                added += target.weight * (after * after - before * before) * (end - start)
        return round(added, 9)

    def changes(self, placement: Placement, start: int, end: int) -> set[int]:
        """Return the times in (start, end] at which the excess changes on a target that
        the task loads.
        """
        return {
            time
            for centre in demand(self.schedule.problem, placement)
            for _, excess in self._excess.get(centre, ())
            for _, time, _ in excess.between(start, end)
        }

    def _watch(self, centre: Centre, target: Target) -> StepFunction:
        self._excess[centre].append((target, excess := StepFunction()))
        return excess

    def _count(self, placement: Placement, sign: int) -> None:
        for _, excess, window, units in self._loads(placement):
            excess.add(*window, sign * units)

    def _loads(self, placement: Placement) -> Iterator[tuple[Target, StepFunction, Window, int]]:
        problem, span = self.schedule.problem, (placement.start, placement.end)
        urgent = problem.ticket_of[placement.id].urgent
        for centre, units in demand(problem, placement).items():
            if centre not in self._excess:
                continue
            windows = [span]
            if centre.is_team:
                windows = list(placement.parts) or self.schedule.working(placement.crew).between(
                    *span
                )
            for target, excess in self._excess[centre]:
                if not (urgent and target.ceiling):
                    for start, end in windows:
                        window = max(start, target.start), min(end, target.end)
                        yield target, excess, window, units
