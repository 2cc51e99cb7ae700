"""Seeded problems, and their optimum by trying every order and every crew."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, permutations, product

from app.scheduling.model.availability import ALWAYS, FOREVER, Availability
from app.scheduling.model.crew import duration, qualifies
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Crew, Placement, Seat
from app.scheduling.model.problem import (
    Need,
    Objective,
    Overrun,
    Pin,
    Problem,
    Programmer,
    Skill,
    Task,
    Ticket,
)
from app.scheduling.model.ticket_curves import with_curves

SKILLS = ("php", "css")
LAST_UNIT = 400


def random_problem(
    seed: int, objective: Objective, tasks: int = 4, people: int = 3, *, limits: bool = True
) -> Problem:
    """Calendars, crews, shared seats, pins, idle waits, announced work and, if asked, limits."""
    rng = random.Random(seed)
    names = [f"p{number}" for number in range(people)]
    team = tuple(_programmer(rng, name, names, 6 * tasks, limits) for name in names)
    made: list[Task] = []
    for number in range(tasks):
        made.append(_task(rng, f"t{number}", team, made[-3:]))
    tickets = []
    while made:
        size = rng.choice([1, 1, 2, 3])
        tickets.append(_ticket(rng, tuple(made[:size]), names, limits))
        del made[:size]
    horizon = rng.randint(8, 25) if limits and rng.random() < 0.3 else None
    return Problem(objective, team, tuple(tickets), horizon)


def queue_problem(seed: int, objective: Objective, tasks: int = 5, people: int = 2) -> Problem:
    """Short tickets, mostly of one task for one person, with many that are alike."""
    rng = random.Random(seed)
    names = [f"p{number}" for number in range(people)]
    team = tuple(_programmer(rng, name, names, 3 * tasks, limits=False) for name in names)
    tickets = []
    for number in range(tasks):
        name, start = f"t{number}", rng.randint(0, 6)
        task = Task(
            name,
            effort=rng.randint(1, 3),
            needs=(Need("php", count=2 if rng.random() < 0.1 else 1),),
            after=("t0",) if number and rng.random() < 0.1 else (),
            release=rng.choice([0, 0, 0, 3]),
            announced=Placement(name, start, start + 1, (Seat("p0", "php"),)),
        )
        deadline = 3 * tasks + 12 if rng.random() < 0.2 else None
        tickets.append(Ticket(name, (task,), rng.randint(1, 2), 0, rng.randint(2, 9), deadline))
    return Problem(objective, team, tuple(tickets))


def with_risks(problem: Problem, seed: int) -> Problem:
    """The problem with some tickets urgent, and with spreads and response deadlines."""
    rng = random.Random(seed)
    spreads = [Overrun(), Overrun(1.2, 1.4), Overrun(0.9, 8)]
    tickets = (
        replace(
            ticket,
            due=rng.choice([ticket.due, 7, 14]),
            respond_by=rng.choice([None, 0, 3, 8]),
            overrun=rng.choice(spreads),
            urgent=rng.random() < 0.3,
        )
        for ticket in problem.tickets
    )
    return replace(problem, tickets=tuple(tickets))


def with_not_by(problem: Problem, seed: int) -> Problem:
    """The problem with its first three tasks in one ticket, some barred to another's people."""
    rng, tasks = random.Random(seed), list(problem.tasks.values())
    for later, earlier in rng.sample([(1, 0), (2, 0), (2, 1), (0, 2)], rng.randint(1, 2)):
        tasks[later] = replace(tasks[later], not_by=(*tasks[later].not_by, tasks[earlier].id))
    first = replace(problem.tickets[0], tasks=tuple(tasks[:3]))
    rest = replace(problem.tickets[-1], id="rest", tasks=tuple(tasks[3:]))
    return replace(problem, tickets=(first, rest))


def optimum(problem: Problem) -> float | None:
    """No term falls with time, so some best plan starts each task as early as its order allows."""
    tasks = list(problem.tasks.values())
    best, problem = None, with_curves(problem)
    for crews in product(*(list(_crews(problem, task)) for task in tasks)):
        if _breaks_not_by(problem, dict(zip(problem.tasks, crews, strict=True))):
            continue
        for order in permutations(zip(tasks, crews, strict=True)):
            if (placements := _earliest(problem, order)) is not None:
                total = score(problem, placements).total
                best = total if best is None else min(best, total)
    return best


def _breaks_not_by(problem: Problem, crews: dict[str, Crew]) -> bool:
    people = {name: {seat.programmer for seat in crew} for name, crew in crews.items()}
    return any(
        people[task.id] & people[other] and not (task.pin and problem.tasks[other].pin)
        for task in problem.tasks.values()
        for other in task.not_by
    )


def _programmer(rng: random.Random, name: str, names: list[str], span: int, limits: bool):
    skills = {
        skill: Skill(
            level=2 if name == "p0" else rng.randint(1, 2),
            productivity=rng.choice([0.7, 1, 1, 1.5]),
            cost=rng.randint(1, 9),
            risk=rng.randint(0, 30) / 100,
            performance=rng.choice([0.8, 1, 1.3]),
        )
        for skill in SKILLS
        if name in ("p0", "p1") or rng.random() < 0.7
    }
    edges = sorted(rng.sample(range(span), 2 * (span // 6)))
    end = span + 3 if limits and rng.random() < 0.2 else FOREVER
    windows = Availability([*zip(edges[::2], edges[1::2], strict=True), (span, end)])
    comfort = {other: rng.choice([0.5, 1, 1.2]) for other in names}
    return Programmer(name, skills, windows if rng.random() < 0.6 else ALWAYS, comfort=comfort)


def _task(rng: random.Random, name: str, team: tuple[Programmer, ...], earlier: list[Task]) -> Task:
    skill = rng.choice(SKILLS)
    task = Task(
        name,
        effort=rng.choice([0, 1, 2, 3, 4, 5, 6]),
        needs=(Need(skill),),
        after=tuple(other.id for other in earlier if rng.random() < 0.3),
        release=rng.choice([0, 0, 0, 4]),
        profit={person.id: rng.randint(0, 20) for person in team},
    )
    if rng.random() < 0.6:
        start = rng.randint(0, 6)
        seats = tuple(Seat(person.id, skill) for person in rng.sample(team, rng.choice([1, 1, 2])))
        task = replace(task, announced=Placement(name, start, start + 1, seats))
    variants = [
        {},
        {},
        {"needs": (Need(skill, level=2),)},
        {"needs": (Need(skill, count=2),)},
        {"needs": tuple(map(Need, SKILLS))},
        {"needs": ()},
        {"max_crew": 2},
        {"max_crew": rng.randint(1, 3), "durations": {p.id: rng.randint(0, 7) for p in team[:3]}},
        {"pin": Pin((Seat("p1", skill),)), "excluded": ("p1",)},
        {"excluded": ("p0",)},
    ]
    return replace(task, **rng.choice(variants))


def _ticket(rng: random.Random, tasks: tuple[Task, ...], names: list[str], limits: bool) -> Ticket:
    return Ticket(
        f"ticket of {tasks[0].id}",
        tasks,
        weight=rng.choice([0.5, 1, 4]),
        release=rng.choice([-3, 0, 0, 2]),
        due=rng.choice([None, -1, 4, 9]),
        deadline=rng.randint(6, 20) if limits and rng.random() < 0.25 else None,
        preferred=tuple(rng.sample(names, rng.randint(0, 1))),
        penalty=rng.randint(0, 3),
    )


def _crews(problem: Problem, task: Task) -> Iterator[Crew]:
    if task.pin is not None:
        yield task.pin.crew
        return
    by_need = []
    for need in task.needs:
        able = [Seat(p.id, need.skill) for p in problem.programmers if qualifies(p, task, need)]
        sizes = range(need.count, max(need.count, task.max_crew) + 1)
        by_need.append([seats for size in sizes for seats in combinations(able, size)])
    for parts in product(*by_need):
        crew = sum(parts, ())
        if len({seat.programmer for seat in crew}) == len(crew):
            yield crew


def _earliest(problem: Problem, order: tuple[tuple[Task, Crew], ...]) -> list[Placement] | None:
    ends: dict[str, int] = {}
    free = dict.fromkeys(problem.people, 0)
    placements = []
    for task, crew in order:
        if any(name not in ends for name in task.after):
            return None
        ticket = problem.ticket_of[task.id]
        start = end = max(0, ticket.release, task.release, *(ends[name] for name in task.after))
        if units := duration(task, crew, problem.people):
            ready = max([start, *(free[seat.programmer] for seat in crew)])
            worked = _first_shared_units(problem, crew, ready, units)
            if len(worked) < units:
                return None
            start, end = worked[0], worked[-1] + 1
            free |= {seat.programmer: end for seat in crew}
        limits = task.deadline, ticket.deadline, problem.horizon
        if any(limit is not None and end > limit for limit in limits):
            return None
        ends[task.id] = end
        placements.append(Placement(task.id, start, end, crew))
    return placements


def _first_shared_units(problem: Problem, crew: Crew, ready: int, count: int) -> list[int]:
    calendars = [problem.people[seat.programmer].available for seat in crew]
    worked: list[int] = []
    for unit in range(ready, LAST_UNIT):
        if all(calendar.worked(unit, unit + 1) for calendar in calendars):
            worked.append(unit)
            if len(worked) == count:
                break
    return worked
