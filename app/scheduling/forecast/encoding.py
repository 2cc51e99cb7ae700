"""From booked tasks to the kernel's arrays."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, chain
from statistics import fmean
from typing import Any

import numpy as np

from app.scheduling.forecast.arrivals import Arrivals
from app.scheduling.forecast.calendars import Calendars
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
from app.scheduling.model.problem import Programmer, Task, Ticket

Kind = tuple[str, int]
"""A skill and a level."""
KEEPS_ITS_CREW: Kind = ("", 0)
HIGHEST_LOAD = 0.9
"""Arrivals are thinned to this share of people's time. A studio sheds what it can never do."""


class Encoder:
    """`wanted` numbers the tickets whose ends are asked for."""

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

    def model(self) -> Model:
        tasks = np.array([self._row(*each) for each in enumerate(self._booked)], TASK)
        arcs = list(accumulate(map(len, self._successors), initial=0))
        tasks["first_successor"], tasks["stop_successor"] = arcs[:-1], arcs[1:]
        people = np.array(list(self._person_rows()), PERSON)
        spread, speeds = self._outlook.spread, self._speeds()
        day = self._studio.day_length / 3
        return Model(
            Rule(
                day,
                spread.median,
                spread.steepness,
                self._outlook.reorders,
            ),
            *self._calendars.arrays(),
            people=people,
            tasks=tasks,
            queues=np.fromiter(chain.from_iterable(self._queues), np.int64),
            seats=np.array(self._seats, np.int64),
            successors=np.fromiter(chain.from_iterable(self._successors), np.int64),
            speeds=speeds,
            arrivals=self._arrivals,
            shares=self._shares(speeds),
            ratios=np.array(spread.ratios, float),
        )

    def ratios(self, model: Model, futures: int) -> Array:
        """For each future and task, the time that it still takes over its booked time."""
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
        """In the order of `TASK`'s fields."""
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
            *(task.running, ticket.id in self._wanted),
            *(1.0, 0.0, NEVER),
        )

    def _link(
        self, number: int, booked: Booked, crew: list[int], release: int, working: Availability
    ) -> tuple[int, int]:
        """Queue a task behind those it waits for. Returns when it may begin, and their number."""
        ticket, task, at = booked
        ahead = [self._queues[who][-1] for who in crew if self._queues[who]]
        earlier = set(self._borrow(number, booked)) if task.resources else set()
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
        return at.start if is_held_back else release, len(earlier)

    def _borrow(self, number: int, booked: Booked) -> Iterator[int]:
        """The tasks whose resources this one takes over, those planned to end first."""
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
        if ticket.due is None:
            return NEVER
        due = self._calendars.hours.worked_until(ticket.due)
        if len(ticket.tasks) == 1:
            return due
        if ticket.id not in self._tails:
            self._tails[ticket.id] = tails(ticket)
        return due - self._tails[ticket.id][task.id]

    def _person_rows(self) -> Iterator[tuple[int, ...]]:
        first, now = 0, self._outlook.now
        for person, queue in zip(self._people, self._queues, strict=True):
            calendar = self._calendars.number(self._calendars.of_person(person.id))
            free = self._booked[queue[-1]].at.end if queue else now
            yield calendar, first, first + len(queue), free, NOBODY, now, now
            first += len(queue)

    def _speeds(self) -> Array:
        speeds = np.zeros((len(self._kinds), len(self._people)))
        for (name, level), kind in self._kinds.items():
            for who, person in enumerate(self._people):
                if (skill := person.skills.get(name)) and skill.level >= level > 0:
                    speeds[kind, who] = skill.productivity
        return speeds

    def _shares(self, speeds: Array) -> Array:
        """Each kind of arrival falls evenly to everybody who can do it, here or not."""
        everybody = self._studio.programmers
        shares = (speeds > 0).sum(axis=1).astype(float)
        if len(self._people) < len(everybody):
            able = [sum(name in person.skills for person in everybody) for name, _ in self._kinds]
            shares /= np.maximum(1, able)
        shares = np.minimum(1, shares)
        effort = (shares[self._arrivals["kind"]] * self._arrivals["effort"]).sum()
        work = effort * fmean(self._outlook.spread.ratios)
        capacity = (
            HIGHEST_LOAD * self._arrivals["at"].max(initial=0) * speeds.max(axis=0, initial=0).sum()
        )
        return np.asarray(shares * (capacity / work if work > capacity else 1))


def _may_change_hands(ticket: Ticket, task: Task) -> bool:
    """A task that is choosy about its crew is taken to keep the one that it has."""
    is_settled = task.pin or task.settled or task.progress
    return not (is_settled or task.durations or task.excluded or ticket.min_quality)


@lru_cache(maxsize=4)
def _encode_arrivals(arrivals: Arrivals, hours: Availability) -> tuple[Array, list[Kind]]:
    """They form a ring: the gap before the first takes in the one after the last."""
    kinds = {KEEPS_ITS_CREW: 0}
    span = hours.worked(arrivals.since, arrivals.until)
    items = arrivals.items if span else ()
    rows, origin = [], hours.worked_until(items[-1].at) - span if items else 0
    for at, skill, effort, weight, due, interrupts in items:
        clock, kind = hours.worked_until(at), kinds.setdefault((skill, 1), len(kinds))
        allowed = NEVER if due is None else hours.worked(at, due)
        rows.append((clock - origin, kind, effort, weight, allowed, interrupts))
    return np.array(rows, ARRIVAL), list(kinds)
