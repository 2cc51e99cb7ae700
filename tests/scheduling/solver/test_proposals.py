"""Publishing while time passes and work starts. SEQUENCES=500 tries many more seeds."""

import os
from dataclasses import replace
from random import Random

import pytest

from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.draft import with_tasks
from app.scheduling.dispatch.proposal import Proposal
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.dispatch.verify import verify
from app.scheduling.model.graph import topological_order
from app.scheduling.model.problem import Pin, Progress
from app.scheduling.model.ticket_curves import with_curves
from app.scheduling.solver.generation.serial import ActivityList, generate_schedule
from app.scheduling.timetable.timetable import Timetable
from tests.scheduling.dispatch.studios import (
    check_whole,
    person,
    random_ticket,
    random_timetable,
    studio,
    ticket,
)


def busy_studio(random, seed):
    """Either every feature at once, or long queues of short tasks that start at any moment."""
    if seed % 2:
        empty = random_timetable(random)
        tickets = [random_ticket(random, f"t{number}", 9) for number in range(12)]
    else:
        empty = Timetable(studio(*(person(f"p{number}") for number in range(3))))
        efforts = [random.choice([1, 1, 2, 6]) for _ in range(40)]
        tickets = [ticket(f"t{number}", effort) for number, effort in enumerate(efforts)]
    return after(empty, 9, *tickets, placing_steps=float("inf"))


def after(real, now, *tickets, **change):
    change = Change({each.id: each for each in tickets}, **change)
    return dispatch(real, change, Costs(now)).timetable


def another_plan(random, problem):
    """Any order will do, since the further the plan is from the real one the more can clash."""
    tasks = random.sample(list(problem.tasks.values()), len(problem.tasks))
    order = [task.id for task in topological_order(tasks)]
    return tuple(generate_schedule(with_curves(problem), ActivityList(order, {})).values())


def with_a_start(random, real, now):
    busy = {name for each in real.by_task.values() if each.task.running for name in each[2].people}
    ready = [
        booking
        for _, booking in sorted(real.by_task.items())
        if not booking.task.after and booking[2].crew and busy.isdisjoint(booking[2].people)
    ]
    if not ready:
        return real
    started, task, at = random.choice(ready)
    pin, progress = Pin(at.crew, by_manager=False), Progress(task.effort, since=now)
    task = replace(task, running=True, pin=pin, progress=progress, release=now, announced=None)
    return after(real, now, with_tasks(started, [task]))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEQUENCES", "16"))))
def test_a_proposal_stays_valid_whenever_time_passes_and_work_starts(seed):
    random, now = Random(seed), 9
    real = busy_studio(random, seed)
    snapshot = Snapshot(real, Costs(now), holds_firm=random.random() < 0.2)
    proposal = Proposal(snapshot, another_plan(random, snapshot.problem))

    for number in range(4):
        if random.random() < 0.3:
            real = with_a_start(random, real, now)
        now += random.choice([0, 1, 1, 2])
        if random.random() < 0.3:
            real = after(real, now, ticket(f"new{number}", 2, weight=4))
        if random.random() < 0.7:  # Otherwise nothing has yet noticed that time has passed.
            real = after(real, now)

        result = proposal.follow(real, Costs(now))

        verify(result, now)
        check_whole(proposal.timetable, now)
        for name, booking in real.by_task.items():
            if booking.task.running and name in proposal.timetable.by_task:
                assert proposal.timetable.by_task[name].placement.crew == booking.placement.crew
