"""This module turns a team's ceiling into a price on a few of its members.

Any plan under the ceiling has somebody idle at every moment, but if that is somebody else every
half hour, no emergency fits. Pricing the same people throughout gathers the free time into long
idle periods, and gives the annealer, which knows no targets, something that it can weigh.
"""

from collections import Counter
from dataclasses import replace

from app.scheduling.model.availability import Window
from app.scheduling.model.problem import Problem, Programmer, Target, Task
from app.scheduling.timetable.seats import qualified


def reserve_penalties(problem: Problem, span: Window) -> dict[str, float]:
    """Pick each team's reserve members, and return the price of a unit of their work.

    The price is the deviation that they add when all the others work too.
    """
    prices: dict[str, float] = {}
    ceilings = [
        (team, target)
        for team in problem.teams
        for target in team.targets
        if problem.objective.levelling and target.ceiling and _covers_most(target, span)
    ]
    sole_work = _sole_work(problem) if ceilings else Counter()
    for team, target in ceilings:
        members = [
            person
            for person in problem.programmers
            if person.team == team.id and person.available.worked(*span)
        ]
        # The best reserve is missed by no planned task, is there, and can meet many emergencies.
        members.sort(key=lambda p: (sole_work[p.id], -len(p.skills) * p.available.worked(*span)))
        excess = len(members) * (1 - target.share)
        for person in members:
            if excess > 1e-9:
                deviation = excess**2 - max(0.0, excess - 1) ** 2
                prices[person.id] = problem.objective.levelling * target.weight * deviation
            excess -= 1
    return prices


def with_prices(problem: Problem, prices: dict[str, float]) -> Problem:
    """Return the problem with these prices added to what the people's time already costs."""
    if not prices:
        return problem

    def priced(person: Programmer) -> Programmer:
        extra = prices.get(person.id, 0.0)
        skills = {
            name: replace(skill, cost=problem.objective.cost * skill.cost + extra)
            for name, skill in person.skills.items()
        }
        return replace(person, skills=skills)

    people = tuple(map(priced, problem.programmers))
    return replace(problem, objective=replace(problem.objective, cost=1.0), programmers=people)


def _covers_most(target: Target, span: Window) -> bool:
    start, end = span
    return 2 * (min(end, target.end) - max(start, target.start)) >= end - start


def _sole_work(problem: Problem) -> Counter[str]:
    """Return, by person, the effort that nobody else can take on."""
    work: Counter[str] = Counter()
    indispensable: dict[object, list[str]] = {}
    for task in problem.tasks.values():
        if task.pin is not None:
            names = [seat.programmer for seat in task.pin.crew]
        else:
            named = None if task.durations is None else tuple(task.durations)
            kind = task.needs, named, task.excluded
            if kind not in indispensable:
                indispensable[kind] = _indispensable_for(problem, task)
            names = indispensable[kind]
        for name in names:
            work[name] += task.effort
    return work


def _indispensable_for(problem: Problem, task: Task) -> list[str]:
    """Return the people without whom some need of the task could not be met."""
    names = []
    for need, seats in zip(task.needs, qualified(task, problem.people), strict=True):
        if len(seats) <= need.count:
            names += [seat.programmer for seat in seats]
    return names
