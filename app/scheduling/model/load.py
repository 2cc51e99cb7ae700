"""This module measures how far teams and resources are from their target load (Oleinikova et al.,
formula 7).
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Resource, Target, Team
from app.scheduling.model.steps import Step as Step
from app.scheduling.model.worked import WorkedTime


def squared_deviation(problem: Problem, placements: Sequence[Placement]) -> float:
    """Sum (load - share * capacity) squared over all targets and their units of time."""
    teams = [team for team in problem.teams if team.targets]
    resources = [item for team in problem.teams for item in team.resources if item.targets]
    if not teams and not resources:
        return 0.0
    worked = WorkedTime(problem, placements)
    return sum(_team_deviation(problem, team, placements, worked) for team in teams) + sum(
        _resource_deviation(problem, resource, placements) for resource in resources
    )


def _team_deviation(
    problem: Problem, team: Team, placements: Sequence[Placement], worked: WorkedTime
) -> float:
    members = {person.id: person for person in problem.programmers if person.team == team.id}
    load = [
        ((start, end, heads), problem.ticket_of[placement.id].urgent)
        for placement in placements
        if (heads := sum(seat.programmer in members for seat in placement.crew))
        for start, end in worked.windows(placement)
    ]
    total = 0.0
    for target in team.targets:
        wanted = [
            (start, end, target.share)
            for person in members.values()
            for start, end in person.available.between(target.start, target.end)
        ]
        total += _deviation(target, load, wanted)
    return total


def _resource_deviation(
    problem: Problem, resource: Resource, placements: Sequence[Placement]
) -> float:
    load = [
        ((placement.start, placement.end, units), problem.ticket_of[placement.id].urgent)
        for placement in placements
        if (units := problem.tasks[placement.id].resources.get(resource.id))
    ]
    return sum(
        _deviation(target, load, [(target.start, target.end, target.share * resource.capacity)])
        for target in resource.targets
    )


def _deviation(target: Target, load: Iterable[tuple[Step, bool]], wanted: Iterable[Step]) -> float:
    """Sum the squared difference between the load and the wanted one, within the target's span.

    Each step of `load` comes with whether it is urgent work, which a ceiling does not count.
    """
    changes: dict[int, float] = defaultdict(float)
    counted = [step for step, urgent in load if not (urgent and target.ceiling)]
    for start, end, amount in counted + [(start, end, -amount) for start, end, amount in wanted]:
        start, end = max(start, target.start), min(end, target.end)
        if start < end:
            changes[start] += amount
            changes[end] -= amount
    total = excess = 0.0
    for time, next_time in pairwise(sorted(changes)):
        # Rounding keeps the noise of summed shares from counting for ever in an endless target.
        excess = round(excess + changes[time], 9)
        if excess > 0 or not target.ceiling:
            total += excess**2 * (next_time - time)
    return target.weight * total
