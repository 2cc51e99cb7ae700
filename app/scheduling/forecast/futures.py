"""This module forecasts when tickets will really be done, by playing many futures of the plan."""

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
    TALLY,
    TASK,
    Array,
    Future,
    Model,
    Outcomes,
    roll_out,
)
from app.scheduling.model.problem import Programmer, Ticket
from app.scheduling.timetable.timetable import Timetable

MOST_FUTURES, FEWEST_FUTURES = 200, 40
ONE_TICKETS_WORK, WHOLE_PLANS_WORK = 4_000, 200_000
"""A forecast's budget is counted in tasks times futures, so a larger plan gets fewer futures."""
SAMPLE_TASKS = 128
"""One ticket of a larger plan is forecast among as many colleagues as hold so many tasks."""
LARGEST_SAMPLE = 500
"""One ticket is not forecast at all if its own crew holds more tasks than this."""
ARRIVALS_A_TASK, MORE_ARRIVALS = 4, 200
"""One future has at most so many arrivals for each task and so many more, so that it ends."""


def forecast(outlook: Outlook) -> dict[str, Promise]:
    """Forecast every ticket that is booked in full, and return the promises by ticket."""
    wanted = [ticket for ticket in outlook.tickets if is_booked(ticket)]
    people, booked = outlook.studio.programmers, bookings_of(outlook.tickets)
    return _play(outlook, people, booked, wanted, WHOLE_PLANS_WORK)


def forecast_one(outlook: Outlook, ticket: Ticket, work: int = ONE_TICKETS_WORK) -> Promise | None:
    """Forecast one ticket, within a budget of `work` tasks times futures.

    The answer is None if it is not booked in full, or its own crew's queues are too long.
    """
    if not is_booked(ticket):
        return None
    people, booked = _sample(outlook, ticket)
    if len(booked) > LARGEST_SAMPLE:
        return None
    return _play(outlook, people, booked, [ticket], work).get(ticket.id)


def _sample(outlook: Outlook, ticket: Ticket) -> tuple[Sequence[Programmer], list[Booked]]:
    """Choose the people among whom one ticket is forecast, and return them with their tasks.

    They are its crews, and then colleagues while there is room, those with its skills first.
    """
    if len(outlook.tickets) <= SAMPLE_TASKS:
        booked = bookings_of(outlook.tickets)
        if len(booked) <= SAMPLE_TASKS:
            return outlook.studio.programmers, booked
    everybody = outlook.studio.programmers
    plan = outlook.timetable or Timetable(replace(outlook.studio, tickets=tuple(outlook.tickets)))
    seats = [seat for each in bookings_of([ticket]) for seat in each.at.crew]
    names, skills = {seat.programmer for seat in seats}, {seat.skill for seat in seats}
    room = SAMPLE_TASKS - sum(len(_held(plan, name)) for name in names)
    for person in sorted(everybody, key=lambda person: skills.isdisjoint(person.skills)):
        if person.id not in names:
            room -= len(_held(plan, person.id))
            if room < 0:
                break
            names.add(person.id)
    people = [person for person in everybody if person.id in names]
    held = (plan.by_task[name] for person in people for name in _held(plan, person.id))
    theirs = {each.task.id: Booked(*each) for each in held if each.ticket.id != ticket.id}
    return people, [*theirs.values(), *bookings_of([ticket])]


def _held(plan: Timetable, person: str) -> dict[str, None]:
    """Return the ids of a person's tasks, as an ordered set."""
    timeline = plan.timelines[person]
    return dict.fromkeys(each.task for each in (*timeline.intervals, *timeline.parts))


def is_booked(ticket: Ticket) -> bool:
    return all(task.announced for task in ticket.tasks)


def bookings_of(tickets: Iterable[Ticket]) -> list[Booked]:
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
    # The number goes in steps, so that the cached draws of each size are made only once.
    futures = min(MOST_FUTURES, FEWEST_FUTURES * max(1, work // len(booked) // FEWEST_FUTURES))
    encoder = Encoder(outlook, people, booked, {ticket.id: n for n, ticket in enumerate(wanted)})
    model = encoder.model()
    arrivals = ARRIVALS_A_TASK * len(booked) + MORE_ARRIVALS
    outcomes = play_futures(
        model, encoder.ratios(model, futures), outlook.now, len(wanted), arrivals
    )

    likely, safe = _quantiles(outcomes.ends, LIKELY, SAFE)
    [unqueued] = _quantiles(outcomes.ends_alone, LIKELY)
    are_on_time = outcomes.ends <= [ticket.due or 0 for ticket in wanted]
    on_time = are_on_time.mean(axis=0).round(2).tolist()
    return {
        ticket.id: Promise(
            likely[n],
            _not_before_booked(ticket, safe[n]),
            None if ticket.due is None else on_time[n],
            max(0, likely[n] - unqueued[n]),
        )
        for n, ticket in enumerate(wanted)
        if safe[n] < NEVER
    }


def play_futures(model: Model, ratios: Array, now: int, tickets: int, arrivals: int) -> Outcomes:
    """Play a future for each row of ratios, with so many wanted tickets and room for arrivals."""
    futures = len(ratios)
    outcomes = Outcomes(
        ends=np.zeros((futures, tickets), np.int64),
        ends_alone=np.zeros((futures, tickets), np.int64),
        tallies=np.zeros(futures, TALLY),
        ticket_units=np.zeros((futures, len(model.people))),
    )
    roll_out(model, _empty_future(model, 0), _empty_future(model, arrivals), ratios, now, outcomes)
    return outcomes


def _empty_future(model: Model, arrivals: int) -> Future:
    tasks = np.zeros(len(model.tasks) + arrivals, TASK)
    tasks[: len(model.tasks)] = model.tasks
    return Future(model.people.copy(), tasks, np.zeros(len(tasks), CLAIM), np.zeros(1, CURSOR))


def _not_before_booked(ticket: Ticket, safe: int) -> int:
    """Return the planned finish in place of a safe one that lies before a task's booked start.

    The futures may well bring a ticket forward, but a client's date should not depend on that.
    """
    placements = [task.announced for task in ticket.tasks if task.announced]
    if safe > max(at.start for at in placements):
        return safe
    return max(safe, *(at.end for at in placements))


def _quantiles(ends: Array, *shares: float) -> list[list[int]]:
    """Return, for each share, that quantile of each ticket's ends.

    Short work often ends exactly as planned, so many futures tie, and the plain quantile would hold
    far too often. The time just before a tie is taken where its share is nearer to the one wanted.
    """
    ordered, found = np.sort(ends, axis=0), []
    for share in shares:
        wanted = share * (len(ends) + 1)  # The k-th of n draws is passed n + 1 - k times in n + 1.
        plain = ordered[int(wanted)]
        before, by_then = (ordered < plain).sum(axis=0), (ordered <= plain).sum(axis=0)
        sooner = ordered[np.maximum(0, before - 1), np.arange(len(plain))]
        found.append(np.where(wanted - before < by_then - wanted, sooner, plain).tolist())
    return found
