"""Problems under each further rule, and their optimum by trying every unit for every task."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from app.scheduling.model.availability import Availability
from app.scheduling.model.check import is_valid
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.problem import (
    Need,
    Objective,
    Pin,
    Problem,
    Programmer,
    Resource,
    Skill,
    Target,
    Task,
    Team,
    Ticket,
)

HORIZON = 8
RULES = ("part-day", "resource", "reserve", "target", "running", "timed pin", "excluded")
Units = tuple[int, ...]


def tiny_problem(seed: int, *rules: str) -> Problem:
    """Three tasks for two people, in days of three units."""
    rng, names = random.Random(seed), ("ann", "bob")
    people = tuple(
        Programmer(
            name,
            {"php": Skill(cost=rng.randint(0, 2))},
            Availability([(0, HORIZON)]).without([(off := rng.randint(1, 9), off + 1)]),
            team="web",
            day_start=rng.randint(0, 2),
        )
        for name in names
    )
    tasks = [Task(name, rng.randint(1, 3), (Need("php"),)) for name in "xyz"]
    tasks[1] = replace(tasks[1], announced=Placement("y", 0, 1, (Seat("ann", "php"),)))
    tasks[2] = replace(
        tasks[2], **rng.choice([{}, {"after": ("x",)}, {"needs": (Need("php", count=2),)}])
    )
    one = (Seat(rng.choice(names), "php"),)
    changes = {
        "part-day": {0: {"effort": 2, "daily_limit": 1}},
        "resource": {1: {"resources": {"rig": 1}}, 2: {"resources": {"rig": 1}}},
        "running": {1: {"pin": Pin(one), "running": True}},
        "timed pin": {0: {"pin": Pin(one, rng.randint(1, 3)), "effort": 1}},
        "excluded": {0: {"excluded": ("ann",)}, 1: {"excluded": (rng.choice(names),)}},
    }
    for rule in rules:
        for number, change in changes.get(rule, {}).items():
            tasks[number] = replace(tasks[number], **change)
    targets = {"reserve": Target(0, 6, 0.5, ceiling=True), "target": Target(1, 7, 0.5)}
    team = Team("web", tuple(targets[r] for r in rules if r in targets), (Resource("rig", 1),))
    tickets = tuple(
        Ticket(task.id, (task,), rng.choice([1, 2, 9]), due=3, urgent=rng.random() < 0.2)
        for task in tasks
    )
    objective = Objective(flow=1, tardiness=2, cost=1, delay=3, reassignment=1, levelling=4)
    return Problem(objective, people, tickets, HORIZON, (team,), day_length=3)


def exhaustive_optimum(problem: Problem) -> float | None:
    """The checker alone says what is valid."""
    tasks = sorted(problem.tasks.values(), key=lambda task: not task.interleaves)
    plans = sorted(_plans(problem, tasks, [], set(), set()), key=lambda p: score(problem, p).total)
    return next((score(problem, plan).total for plan in plans if is_valid(problem, plan)), None)


def _plans(
    problem: Problem, tasks: list[Task], placed: list[Placement], parts: set, held: set
) -> Iterator[list[Placement]]:
    """`parts` and `held` are the people's units that parts and ordinary tasks have taken."""
    if not tasks:
        yield placed
        return
    task = tasks[0]
    for names in combinations(problem.people, task.needs[0].count):
        crew = tuple(Seat(name, "php") for name in names)
        if task.pin and crew != task.pin.crew:
            continue
        for units in _ways(problem, task, names, parts):
            taken = {(name, unit) for name in names for unit in units}
            windows = tuple(Availability((unit, unit + 1) for unit in units))
            at = Placement(task.id, units[0], units[-1] + 1, crew)
            if task.interleaves:
                at = replace(at, parts=windows)
                yield from _plans(problem, tasks[1:], [*placed, at], parts | taken, held)
            elif not taken & held:
                yield from _plans(problem, tasks[1:], [*placed, at], parts, held | taken)


def _ways(problem: Problem, task: Task, names: tuple[str, ...], parts: set) -> list[Units]:
    free = tuple(
        unit
        for unit in range(HORIZON)
        if all(problem.people[name].available.worked(unit, unit + 1) for name in names)
        and not any((name, unit) in parts for name in names)
    )
    if task.interleaves:
        return list(combinations(free, task.effort))
    return [free[first : first + task.effort] for first in range(len(free) - task.effort + 1)]
