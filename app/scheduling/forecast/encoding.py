"""This module turns booked tasks, people and arrivals into the arrays of the forecast's kernel."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, chain
from statistics import fmean
from typing import Any

import numpy as np

from app.scheduling.forecast.arrivals import Arrivals
from app.scheduling.forecast.calendars import PROJECT_TIME, Calendars
from app.scheduling.forecast.durations import draw_ratios, draw_units_left
from app.scheduling.forecast.outlook import Booked, Outlook
from app.scheduling.forecast.rollout import (
    ARRIVAL,
    NEVER,
    NOBODY,
    PERSON,
    TASK,
    Array,
    Model,
    Rule,
)
from app.scheduling.model.availability import Availability
from app.scheduling.model.crew import duration
from app.scheduling.model.graph import tails
from app.scheduling.model.priced_time import NO_KEYS
from app.scheduling.model.problem import Programmer, Task, Ticket

Kind = tuple[str, int]
"""A kind of work is a skill and a level."""
KEEPS_ITS_CREW: Kind = ("", 0)
"""Nobody can do work of this kind, so nobody takes over a task that has it."""
HIGHEST_LOAD = 0.9
"""Arrivals are thinned to this share of people's time. A studio sheds what it can never do."""


class Encoder:
    """This builds the kernel's model. `wanted` numbers the tickets whose ends are asked for."""

    def __init__(
        self,
        outlook: Outlook,
        people: Sequence[Programmer],
        booked: Sequence[Booked],
        wanted: Mapping[str, int],
    ) -> None:
        self._outlook, self._studio, self._wanted = outlook, outlook.studio, wanted
        self._people = people
        self._person_number = {person.id: number for number, person in enumerate(self._people)}
        self._booked = sorted(booked, key=lambda b: (not b.task.running, b.at.start, b.at.end))
        self._task_number = {each.task.id: number for number, each in enumerate(self._booked)}
        self._calendars = Calendars(self._studio, (each.at for each in booked), outlook.now)
        self._arrivals, kinds = _encode_arrivals(outlook.arrivals, self._calendars.hours)
        self._kinds = {kind: number for number, kind in enumerate(kinds)}
        self._queues: list[list[int]] = [[] for _ in people]
        self._seats: list[int] = []
        self._successors: list[list[int]] = [[] for _ in booked]
        self._last_of_ticket: dict[tuple[str, int], int] = {}
        self._lent: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
        self._tails: dict[str, dict[str, int]] = {}

    def model(self, horizon: int | None = None) -> Model:
        """Build the model. With a horizon, all arrivals up to it are played, however many."""
        tasks = np.array([self._row(*each) for each in enumerate(self._booked)], TASK)
        arcs = list(accumulate(map(len, self._successors), initial=0))
        tasks["first_successor"], tasks["stop_successor"] = arcs[:-1], arcs[1:]
        people = np.array(list(self._person_rows()), PERSON)
        spread, speeds = self._outlook.spread, self._speeds()
        shares = self._shares(speeds)
        if horizon is None:
            shares = self._thinned(shares, speeds)
        rule = Rule(
            day=self._studio.day_length / 3,
            median=spread.median,
            steepness=spread.steepness,
            guessed_median=spread.of_guesses.median,
            guessed_steepness=spread.of_guesses.steepness,
            reorders=self._outlook.reorders,
        )
        return Model(
            rule,
            self._outlook.now if horizon is None else horizon,
            *self._calendars.arrays(),
            people=people,
            tasks=tasks,
            queues=np.fromiter(chain.from_iterable(self._queues), np.int64),
            seats=np.array(self._seats, np.int64),
            successors=np.fromiter(chain.from_iterable(self._successors), np.int64),
            speeds=speeds,
            arrivals=self._arrivals,
            shares=shares,
            ratios=np.array(spread.ratios, float),
            guessed_ratios=np.array(spread.of_guesses.ratios, float),
        )

    def ratios(self, model: Model, futures: int) -> Array:
        """Draw, for each future and task, the time that it still takes over its booked time."""
        spread, now, hour = self._outlook.spread, self._outlook.now, self._studio.hour
        tasks = [each.task for each in self._booked]
        ratios = draw_ratios(tasks, model.tasks["units"] / hour, spread, futures)
        for column, (_, task, at) in enumerate(self._booked):
            if (progress := task.progress) is None:
                continue
            worked, booked = progress.worked, model.tasks["units"][column]
            if task.daily_limit is not None:  # Its past parts are no longer known.
                worked = max(worked, progress.planned - booked)
            elif progress.since is not None:
                worked += self._calendars.of_task(task, at).worked(progress.since, now)
            own = spread.of_task(progress.planned / hour, guessed=task.guessed)
            left = draw_units_left(own, progress.planned, worked, futures, column)
            ratios[:, column] = left / max(1, booked)
        return ratios

    def _row(self, number: int, booked: Booked) -> tuple[Any, ...]:
        """Return a task's values in the order of `TASK`'s fields, and queue it."""
        (ticket, task, at), now = booked, self._outlook.now
        working = self._calendars.of_task(task, at)
        if task.running and (task.effort or task.progress):
            units = max(1, working.worked(now, at.end))
        else:
            units = duration(task, at.crew, self._studio.people)
        names = [seat.programmer for seat in at.crew if units and not task.interleaves]
        crew = [self._person_number[name] for name in names if name in self._person_number]
        release = max(now, ticket.release_of(task), task.pinned_start or 0)
        ready, blockers = self._link(number, booked, crew, release, working)
        kind, speed = KEEPS_ITS_CREW, 1.0
        if len(names) == 1 and _may_change_hands(ticket, task):
            kind = task.needs[0].skill, task.needs[0].level
            speed = self._people[crew[0]].skills[kind[0]].productivity
        may_borrow = len(names) == 1 and not PROJECT_TIME.isdisjoint(ticket.borrowable)
        first_seat = len(self._seats)
        self._seats += crew
        return (
            self._kinds.setdefault(kind, len(self._kinds)),
            crew[0] if crew else NOBODY,
            self._calendars.number(working),
            self._wanted.get(ticket.id, NOBODY),
            *(first_seat, len(self._seats), 0, 0),
            *(blockers, release, ready, at.start),
            *(units, units * speed, ticket.weight, self._due(ticket, task)),
            *(task.running, ticket.id in self._wanted, task.guessed, ticket.urgent, may_borrow),
            *(1.0, 0.0, NEVER),
        )

    def _link(
        self, number: int, booked: Booked, crew: list[int], release: int, working: Availability
    ) -> tuple[int, int]:
        """Put a task into its crew's queues, and link it to the tasks that it waits for.

        Return its earliest start and the number of those tasks. If the plan leaves idle time
        before it, it had a reason that the kernel cannot see, so it starts no sooner than booked.
        """
        ticket, task, at = booked
        ahead = [self._queues[who][-1] for who in crew if self._queues[who]]
        earlier = set(self._resource_holders(number, booked)) if task.resources else set()
        for name in task.waits_for:
            if self._task_number.get(name, number) < number:
                earlier.add(self._task_number[name])
            else:  # It is outside the sample, and so goes to plan.
                release = max(release, at.start)
        if len(crew) > 1:
            earlier.update(ahead)
        for who in crew:
            self._queues[who].append(number)
            if len(ticket.tasks) > 1:
                earlier.add(self._last_of_ticket.get((ticket.id, who), number))
                self._last_of_ticket[ticket.id, who] = number
        if task.running:
            return self._outlook.now, 0
        earlier.discard(number)
        for each in earlier:
            self._successors[each].append(number)
        could_start = max([release, *(self._booked[each].at.end for each in (*ahead, *earlier))])
        is_held_back = could_start < at.start and working.worked(could_start, at.start) > 0
        if is_held_back:
            return at.start, len(earlier)
        return release, len(earlier)

    def _resource_holders(self, number: int, booked: Booked) -> Iterator[int]:
        """Yield the tasks whose resources this one takes over: those planned to end first."""
        _, task, at = booked
        for resource, units in task.resources.items() if at.start < at.end else ():
            lent = self._lent[resource]
            short = units + sum(held for *_, held in lent)
            short -= self._studio.resources[resource].capacity
            while short > 0 and lent:
                end, lender, held = heapq.heappop(lent)
                yield lender
                if held > short:
                    heapq.heappush(lent, (end, lender, held - short))
                short -= held
            heapq.heappush(lent, (at.end, number, units))

    def _due(self, ticket: Ticket, task: Task) -> int:
        """Return the ticket's deadline on the studio's clock, less the work after this task."""
        if ticket.due is None:
            return NEVER
        due = self._calendars.hours.worked_until(ticket.due)
        if len(ticket.tasks) == 1:
            return due
        if ticket.id not in self._tails:
            self._tails[ticket.id] = tails(ticket)
        return due - self._tails[ticket.id][task.id]

    def _person_rows(self) -> Iterator[tuple[int, ...]]:
        """Yield each person's values in the order of `PERSON`'s fields."""
        first, now = 0, self._outlook.now
        for person, queue in zip(self._people, self._queues, strict=True):
            placements = [self._booked[number].at for number in queue]
            borrowed = PROJECT_TIME.union(*(at.borrows for at in placements))
            calendars = [
                self._calendars.number(self._calendars.of_person(person.id, keys))
                for keys in (NO_KEYS, PROJECT_TIME, borrowed)
            ]
            free = placements[-1].end if placements else now
            yield *calendars, first, first + len(queue), free, NOBODY, now, now, now, now, 0, now, 0
            first += len(queue)

    def _speeds(self) -> Array:
        speeds = np.zeros((len(self._kinds), len(self._people)))
        for (name, level), kind in self._kinds.items():
            for who, person in enumerate(self._people):
                if (skill := person.skills.get(name)) and skill.level >= level > 0:
                    speeds[kind, who] = skill.productivity
        return speeds

    def _shares(self, speeds: Array) -> Array:
        """Return the share of each kind's arrivals that falls to the people in the sample.

        Arrivals fall evenly to everybody in the studio who can do them.
        """
        everybody = self._studio.programmers
        shares = (speeds > 0).sum(axis=1).astype(float)
        if len(self._people) < len(everybody):
            able = [sum(name in person.skills for person in everybody) for name, _ in self._kinds]
            shares /= np.maximum(1, able)
        return np.asarray(np.minimum(1, shares))

    def _thinned(self, shares: Array, speeds: Array) -> Array:
        """Scale the shares down, if arrivals would otherwise exceed `HIGHEST_LOAD`."""
        spread, arrivals = self._outlook.spread, self._arrivals
        ratios = np.where(
            arrivals["guessed"], fmean(spread.of_guesses.ratios), fmean(spread.ratios)
        )
        work = (shares[arrivals["kind"]] * arrivals["effort"] * ratios).sum()
        have_hours = [self._has_hours(person) for person in self._people]
        pace = (speeds.max(axis=0, initial=0) * have_hours).sum()
        capacity = HIGHEST_LOAD * arrivals["at"].max(initial=0) * pace
        if work <= capacity:
            return shares
        return np.asarray(shares * capacity / work)

    def _has_hours(self, person: Programmer) -> bool:
        """Say whether a person has open hours or project time to come, and not only overflow.

        Project time counts, because a busy studio's tickets borrow it.
        """
        return person.hours(PROJECT_TIME).next_working(self._outlook.now) is not None


def _may_change_hands(ticket: Ticket, task: Task) -> bool:
    """Say whether a colleague may take a task over in a future.

    Settled work stays, and so does any for which more than the skill decides who may do it.
    """
    if task.pin or task.settled or task.progress:
        return False
    if task.durations or task.excluded or ticket.min_quality:
        return False
    return not task.not_by and not any(task.id in other.not_by for other in ticket.tasks)


@lru_cache(maxsize=4)
def _encode_arrivals(arrivals: Arrivals, hours: Availability) -> tuple[Array, list[Kind]]:
    """Return the arrivals as an array, and the kinds of work that its numbers stand for.

    They form a ring in working time: the gap before the first includes the one after the last.
    """
    kinds = {KEEPS_ITS_CREW: 0}
    span = hours.worked(arrivals.since, arrivals.until)
    if not span or not arrivals.items:
        return np.array([], ARRIVAL), list(kinds)
    origin = hours.worked_until(arrivals.items[-1].at) - span
    rows = []
    for at, skill, effort, weight, due, *flags in arrivals.items:
        clock, kind = hours.worked_until(at), kinds.setdefault((skill, 1), len(kinds))
        allowed = NEVER if due is None else hours.worked(at, due)
        rows.append((clock - origin, kind, effort, weight, allowed, *flags))
    return np.array(rows, ARRIVAL), list(kinds)
