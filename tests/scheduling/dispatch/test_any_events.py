"""Seeded runs of every kind of event, with every feature of the model in use."""

from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest

from app.scheduling.dispatch import (
    Timetable,
    UnplaceableError,
    escalate,
    hasten,
    repair,
    safer_finish,
)
from app.scheduling.model.problem import Pin
from tests.scheduling.dispatch.studios import (
    admit,
    check_announced,
    random_ticket,
    random_timetable,
    valid,
    with_task,
)


def finish(problem, name):
    """The problem without a task, and without the arcs from it."""
    tickets = []
    for ticket in problem.tickets:
        tasks = [t for t in ticket.tasks if t.id != name]
        floor = ticket.min_quality if len(tasks) == len(ticket.tasks) else None
        tasks = [replace(t, after=tuple(n for n in t.after if n != name)) for t in tasks]
        tickets += [replace(ticket, tasks=tuple(tasks), min_quality=floor)] if tasks else []
    return replace(problem, tickets=tuple(tickets))


def change_somebody(random, problem, now):
    people = list(problem.programmers)
    someone = people.pop(random.randrange(len(people)))
    leave = [(now + random.randint(0, 30), now + random.randint(31, 120))]
    changed = [
        [replace(someone, available=someone.available.without(leave))],
        [replace(someone, skills=dict(list(someone.skills.items())[1:]))],
        [someone, replace(someone, id=f"new{now}-{len(people)}-{random.randrange(999)}")],
        [] if people else [someone],
    ]
    return replace(problem, programmers=(*people, *random.choices(changed, [4, 1, 1, 1])[0]))


def disturb(random, problem, now):
    placed = [task for task in problem.tasks.values() if task.announced]
    if not placed or random.random() < 0.2:
        return change_somebody(random, problem, now)
    task = random.choice(placed)
    crew = task.announced.crew
    events = [
        {"effort": random.randint(1, 12)},
        {"running": True, "pin": Pin(crew), "release": now},
        {"pin": Pin(crew), "running": False},
        {"pin": Pin(crew, now + random.randint(0, 60)), "running": False},
        {"announced": None},
    ]
    if random.random() < 0.3:
        return finish(problem, task.id)
    return with_task(problem, task.id, **random.choice(events))


def assert_faithful(before, result, now):
    """No ticket is lost, no pin undone, nothing is in the past, and each change is reported."""
    after = result.problem
    assert before.tasks.keys() <= after.tasks.keys()
    moved = {move.task for move in result.moves if move.reason}
    for name, was in before.tasks.items():
        task = after.tasks[name]
        assert task.pin == was.pin or name in result.interrupted
        assert task.announced or after.ticket_of[name].id in result.unplaced
        assert task.announced is None or task.announced.start >= now
        assert task.announced == was.announced or name in moved or task.running


def hasten_one(random, problem, unplaced, now):
    if not problem.tickets:
        return problem
    ticket = random.choice(problem.tickets)
    finish = safer_finish(Timetable(problem), ticket, now)
    if finish is None or not (result := hasten(problem, ticket, now, finish, interrupt=True)):
        return problem
    assert_faithful(problem, replace(result, unplaced=unplaced), now)
    check_announced(result.problem, unplaced)
    return result.problem


def play(seed, events, demand=()):
    random = Random(seed)
    problem, unplaced, now = random_timetable(random).problem(), {}, 0
    problem = replace(problem, demand=dict(demand))
    for step in range(events):
        new = random_ticket(random, f"t{step}", now)
        if new.weight == 16:
            result = escalate(problem, new, now, interrupt=random.random() < 0.6)
            assert_faithful(problem, replace(result, unplaced=unplaced | result.unplaced), now)
            check_announced(result.problem, unplaced | result.unplaced)
            others = [problem.ticket_of[move.task] for move in result.moves]
            assert all(other.weight < new.weight for other in others)
            problem, unplaced = result.problem, unplaced | result.unplaced
        else:
            timetable = Timetable(problem)
            with suppress(UnplaceableError):
                admit(timetable, new, now)
            problem = timetable.problem()
            check_announced(problem, unplaced)
        problem = hasten_one(random, problem, unplaced, now)
        now += random.choice([0, 0, 1, 3, 16])
        problem = disturb(random, problem, now)
        freed = [person.id for person in problem.programmers if random.random() < 0.3]
        result = valid(repair(problem, now, freed))
        assert_faithful(problem, result, now)
        problem, unplaced = result.problem, result.unplaced
        again = repair(problem, now)
        assert (again.moves, again.unplaced.keys()) == ((), unplaced.keys())


@pytest.mark.parametrize("seed", range(12))
def test_any_events_leave_a_valid_plan_that_a_second_repair_keeps(seed):
    play(seed, events=18)


@pytest.mark.parametrize("seed", range(12, 16))
def test_the_same_holds_while_skills_are_kept_covered(seed):
    play(seed, events=18, demand={"php": 0.2, "sql": 0.05})
