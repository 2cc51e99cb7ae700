"""When tickets will really be done: many futures of the plan, and what they agree on."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from app.scheduling.forecast.encoding import Encoder
from app.scheduling.forecast.outlook import Booked, Outlook
from app.scheduling.forecast.promise import LIKELY, SAFE, Promise
from app.scheduling.forecast.rollout import (
    CLAIM,
    CURSOR,
    NEVER,
    TASK,
    Array,
    Future,
    Model,
    roll_out,
)
from app.scheduling.model.problem import Programmer, Ticket
from app.scheduling.timetable.timetable import Timetable

MOST_FUTURES, FEWEST_FUTURES = 200, 40
ONE_TICKETS_WORK, WHOLE_PLANS_WORK = 4_000, 200_000
"""Tasks times futures. It buys fewer futures of a larger plan."""
SAMPLE_TASKS = 128
"""One ticket of a larger plan is forecast among as many colleagues as hold so many tasks."""
LARGEST_SAMPLE = 500
ARRIVALS_A_TASK, MORE_ARRIVALS = 4, 200
"""After so many in one future no more arrive, so that every future ends."""


def forecast(outlook: Outlook) -> dict[str, Promise]:
    """A promise for each ticket that is booked in full."""
    wanted = [ticket for ticket in outlook.tickets if _is_booked(ticket)]
    people, booked = outlook.studio.programmers, _booked(outlook.tickets)
    return _play(outlook, people, booked, wanted, WHOLE_PLANS_WORK)


def forecast_one(outlook: Outlook, ticket: Ticket, work: int = ONE_TICKETS_WORK) -> Promise | None:
    """Forecast one ticket, within a budget of `work` tasks times futures.

    The answer is None if it is not booked in full, or its own crew's queues are too long.
    """
    if not _is_booked(ticket):
        return None
    people, booked = _sample(outlook, ticket)
    if len(booked) > LARGEST_SAMPLE:
        return None
    return _play(outlook, people, booked, [ticket], work).get(ticket.id)


def _sample(outlook: Outlook, ticket: Ticket) -> tuple[Sequence[Programmer], list[Booked]]:
    """The ticket's crews and colleagues, those with its skills first, and all that they hold."""
    if len(outlook.tickets) <= SAMPLE_TASKS:
        booked = _booked(outlook.tickets)
        if len(booked) <= SAMPLE_TASKS:
            return outlook.studio.programmers, booked
    everybody = outlook.studio.programmers
    plan = outlook.timetable or Timetable(replace(outlook.studio, tickets=tuple(outlook.tickets)))
    seats = [seat for each in _booked([ticket]) for seat in each.at.crew]
    names, skills = {seat.programmer for seat in seats}, {seat.skill for seat in seats}
    room = SAMPLE_TASKS - sum(len(_held(plan, name)) for name in names)
    for person in sorted(everybody, key=lambda person: skills.isdisjoint(person.skills)):
        if person.id not in names:
            if (room := room - len(_held(plan, person.id))) < 0:
                break
            names.add(person.id)
    people = [person for person in everybody if person.id in names]
    held = (plan.by_task[name] for person in people for name in _held(plan, person.id))
    theirs = {each.task.id: Booked(*each) for each in held if each.ticket.id != ticket.id}
    return people, [*theirs.values(), *_booked([ticket])]


def _held(plan: Timetable, person: str) -> dict[str, None]:
    timeline = plan.timelines[person]
    return dict.fromkeys(each.task for each in (*timeline.intervals, *timeline.parts))


def _is_booked(ticket: Ticket) -> bool:
    return all(task.announced for task in ticket.tasks)


def _booked(tickets: Iterable[Ticket]) -> list[Booked]:
    return [
        Booked(ticket, task, task.announced)
        for ticket in tickets
        for task in ticket.tasks
        if task.announced
    ]


def _play(
    outlook: Outlook,
    people: Sequence[Programmer],
    booked: Sequence[Booked],
    wanted: Sequence[Ticket],
    work: int,
) -> dict[str, Promise]:
    if not wanted:
        return {}
    # In steps, so that the draws of each size are made once.
    futures = min(MOST_FUTURES, FEWEST_FUTURES * max(1, work // len(booked) // FEWEST_FUTURES))
    encoder = Encoder(outlook, people, booked, {ticket.id: n for n, ticket in enumerate(wanted)})
    model = encoder.model()
    ends, alone = np.zeros((2, futures, len(wanted)), np.int64)
    start, future = _room(model, 0), _room(model, ARRIVALS_A_TASK * len(booked) + MORE_ARRIVALS)
    roll_out(model, start, future, encoder.ratios(model, futures), outlook.now, ends, alone)
    likely, safe = _quantiles(ends, LIKELY, SAFE)
    [unqueued] = _quantiles(alone, LIKELY)
    on_time = (ends <= [ticket.due or 0 for ticket in wanted]).mean(axis=0).round(2).tolist()
    return {
        ticket.id: Promise(
            likely[n],
            safe[n],
            None if ticket.due is None else on_time[n],
            max(0, likely[n] - unqueued[n]),
        )
        for n, ticket in enumerate(wanted)
        if safe[n] < NEVER
    }


def _room(model: Model, arrivals: int) -> Future:
    tasks = np.zeros(len(model.tasks) + arrivals, TASK)
    tasks[: len(model.tasks)] = model.tasks
    return Future(model.people.copy(), tasks, np.zeros(len(tasks), CLAIM), np.zeros(1, CURSOR))


def _quantiles(ends: Array, *shares: float) -> list[list[int]]:
    """For each share, the time by which most nearly so many futures have ended.

    Short work often ends exactly as planned, so the plain quantile would hold far too often.
    """
    ordered, found = np.sort(ends, axis=0), []
    for share in shares:
        wanted = share * (len(ends) + 1)  # The k-th of n draws is passed n + 1 - k times in n + 1.
        plain = ordered[int(wanted)]
        before, by_then = (ordered < plain).sum(axis=0), (ordered <= plain).sum(axis=0)
        sooner = ordered[np.maximum(0, before - 1), np.arange(len(plain))]
        found.append(np.where(wanted - before < by_then - wanted, sooner, plain).tolist())
    return found
