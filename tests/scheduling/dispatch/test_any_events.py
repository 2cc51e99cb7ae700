"""Seeded runs of every kind of event, with every feature of the model in use.

The dispatcher looks only at what changed, and `dispatched` holds each of its results against the
whole checker. SEQUENCES=200 tries many more seeds.
"""

import os
from dataclasses import replace
from random import Random

import pytest

from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.draft import with_tasks
from app.scheduling.dispatch.snapshot import Snapshot, placements_of
from app.scheduling.model.check import check
from app.scheduling.model.problem import Pin, Progress
from app.scheduling.model.validate import validate
from tests.scheduling.dispatch.studios import dispatched, random_ticket, random_timetable


def finish(ticket, name):
    """The ticket without a task, and without the arcs from it."""
    tasks = [t for t in ticket.tasks if t.id != name]
    tasks = [replace(t, after=tuple(n for n in t.after if n != name)) for t in tasks]
    tasks = [replace(t, not_by=tuple(n for n in t.not_by if n != name)) for t in tasks]
    return replace(ticket, tasks=tuple(tasks), min_quality=None)


def change_somebody(random, timetable, now):
    people = list(timetable.studio.programmers)
    someone = people.pop(random.randrange(len(people)))
    leave = (now + random.randint(0, 30), now + random.randint(31, 120))
    hire = replace(someone, id=f"new{now}-{len(people)}-{random.randrange(999)}")
    priced = tuple(replace(each, windows=each.windows.without([leave])) for each in someone.priced)
    changed = [
        [replace(someone, available=someone.available.without([leave]), priced=priced)],
        [replace(someone, skills=dict(list(someone.skills.items())[1:]))],
        [someone, hire],
        [] if people else [someone],
    ]
    chosen = random.choices(changed, [4, 1, 1, 1])[0]
    timetable.change_studio(replace(timetable.studio, programmers=(*people, *chosen)))
    away = {someone.id: leave[0]} if chosen is changed[0] else {}
    return [], {"people": [someone.id, hire.id], "away": away}


def disturb(random, timetable, now):
    """The changed tickets, and what else the dispatcher is to be told."""
    if not timetable.by_task or random.random() < 0.2:
        return change_somebody(random, timetable, now)
    ticket, task, at = timetable.by_task[random.choice(sorted(timetable.by_task))]
    if random.random() < 0.3:
        rest = finish(ticket, task.id)
        return ([rest], {}) if rest.tasks else ([], {"gone": [ticket.id]})
    unstarted = {"running": False, "presumed": False, "progress": None}
    started = {"running": True, "presumed": False, "progress": Progress(task.effort, since=now)}
    events = [
        {"effort": random.randint(1, 12), "durations": None},
        {**started, "pin": Pin(at.crew, by_manager=False), "release": now, "announced": None},
        {**unstarted, "pin": Pin(at.crew)},
        {**unstarted, "pin": Pin(at.crew, now + random.randint(0, 60))},
        {"announced": None},
    ]
    return [with_tasks(ticket, [replace(task, **random.choice(events))])], {}


def step(timetable, tickets, now, **change):
    """No ticket is lost, no manager's pin undone, and each change is reported."""
    result = dispatched(timetable, *tickets, now=now, **change)
    before = timetable.tickets | {each.id: each for each in tickets}
    assert result.timetable.tickets.keys() == before.keys() - set(change.get("gone", ()))
    moved = {move.task for move in result.moves}
    for name, ticket in result.timetable.tickets.items():
        assert ticket is before[name] or name in result.tickets
        for was, task in zip(before[name].tasks, ticket.tasks, strict=True):
            assert task.pin == was.pin or not (was.pin and was.pin.by_manager)
            assert task.announced or name in result.unplaced or name in timetable.unplaced
            assert (
                task.announced == was.announced or task.id in moved or task.running or was.running
            )
            assert task.running or task.announced is None or task.announced.start >= now
    return result.timetable


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEQUENCES", "12"))))
def test_any_events_leave_a_valid_plan_that_stays_as_it_is(seed):
    random, now = Random(seed), 0
    timetable = random_timetable(random)
    if seed % 3 == 0:
        timetable.change_studio(replace(timetable.studio, demand={"php": 0.2, "sql": 0.05}))
    for number in range(18):
        timetable = step(timetable, [random_ticket(random, f"t{number}", now)], now)
        now += random.choice([0, 0, 1, 3, 16])
        if random.random() < 0.5:
            timetable = step(timetable, [], now, wakes_idle=True)
        tickets, change = disturb(random, timetable, now)
        timetable = step(timetable, tickets, now, **change)
        assert dispatched(timetable, now=now).moves == ()
    problem = Snapshot(timetable, Costs(now), holds_firm=bool(seed % 2)).problem
    validate(problem)
    check(problem, placements_of(problem))
