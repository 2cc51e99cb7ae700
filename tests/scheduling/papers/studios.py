"""Small problems for the tests of the checker, the pipeline and the papers' methods."""

from dataclasses import replace
from random import Random

from app.scheduling.model.availability import FOREVER, Availability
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
from app.scheduling.solver.options import Method, Options

PHP = (Need("php"),)
QUICK = Options(iterations=60_000, threads=1)
GENETIC = replace(QUICK, method=Method.GENETIC)


def person(name, *, skill=Skill(), **fields):  # noqa: B008 - Skill is frozen
    return Programmer(name, {"php": skill}, **fields)


def task(name, effort, needs=PHP, **fields):
    return Task(name, effort, needs, **fields)


def alone(work, **fields):
    """A ticket of one task, with the task's id."""
    return Ticket(work.id, (work,), **fields)


def crew(*names):
    return tuple(Seat(name, "php") for name in names)


def at(name, start, end, *names, parts=()):
    return Placement(name, start, end, crew(*names), tuple(parts))


def studio(people, tickets, *, teams=(), day_length=96, horizon=None, **weights):
    people = tuple(person(entry) if isinstance(entry, str) else entry for entry in people)
    objective = Objective(**(weights or {"flow": 1}))
    return Problem(objective, people, tuple(tickets), horizon, tuple(teams), day_length)


def spans(plan):
    return {placement.id: (placement.start, placement.end) for placement in plan.tasks}


def with_everything(seed):
    """A solvable problem in which each feature of the model turns up at random."""
    rng = Random(seed)
    names = list("abcd")
    targets = (Target(0, rng.choice([40, FOREVER]), 0.6, ceiling=True), Target(0, 30, 0.5))
    rig = Resource("rig", rng.randint(1, 2), rng.choice([(), (Target(0, 40, 0.5),)]))
    team = Team("web", tuple(rng.sample(targets, rng.randint(0, 2))), (rig,))
    return studio(
        [_random_person(rng, name, names) for name in names],
        [_random_ticket(rng, f"t{index}", names) for index in range(rng.randint(1, 5))],
        teams=[team],
        day_length=10,
        **{term: rng.choice([0, 0.5, 2]) for term in Objective.__slots__},
    )


def _random_person(rng, name, names):
    shift = rng.randint(0, 2)
    days = [(10 * day + shift, 10 * day + shift + 7) for day in range(8) if rng.random() < 0.9]
    return person(
        name,
        skill=Skill(1, rng.choice([0.75, 1, 2]), rng.randint(0, 3), 0.1, rng.choice([1, 1.5])),
        available=Availability([*days, (80, FOREVER)]),
        team=rng.choice(["web", "web", None]),
        comfort={rng.choice(names): rng.choice([1, 1.4])},
        day_start=shift,
    )


def _random_ticket(rng, name, names):
    tasks = []
    for index in range(rng.randint(1, 3)):
        after = tuple(earlier.id for earlier in tasks if rng.random() < 0.6)
        tasks.append(_random_task(rng, f"{name}.{index}", after, names))
    all_staffed = all(work.needs for work in tasks)
    is_plain_chain = len(tasks) == 2 and not any(work.interleaves for work in tasks)
    return Ticket(
        name,
        tuple(tasks),
        release=rng.choice([0, 0, -5, 6]),
        due=rng.choice([None, 10, 30]),
        preferred=tuple(rng.sample(names, rng.randint(0, 1))),
        penalty=rng.randint(0, 2),
        min_quality=rng.choice([None, 1]) if all_staffed else None,
        max_overstay=rng.choice([None, 0, 2]) if is_plain_chain else None,
        urgent=rng.random() < 0.2,
    )


def _random_task(rng, name, after, names):
    one = crew(rng.choice(names))
    kind = rng.choice(
        [
            {},
            {},
            {"needs": ()},
            {"needs": (Need("php", count=2),)},
            {"max_crew": 3},
            {"pin": Pin(one)},
            {"pin": Pin(one, rng.randint(0, 25))},
            {"pin": Pin(one), "running": True},
            {"daily_limit": 2},
        ]
    )
    return task(
        name,
        rng.choice([0, 1, 3, 5, 9]),
        after=after,
        resources={"rig": 1} if rng.random() < 0.2 else {},
        profit={rng.choice(names): 4},
        **kind,
    )
