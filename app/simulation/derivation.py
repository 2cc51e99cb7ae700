"""This module turns a history into a scenario, and draws what the history does not say."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from random import Random
from statistics import median
from typing import NamedTuple

from app.domain.grid import UNIT, UNITS_A_DAY, units_for
from app.domain.policy import Priority
from app.scheduling.model.availability import Availability
from app.simulation.history import PastTicket, UnusableHistoryError
from app.simulation.options import Conditions, Deadlines, Estimates
from app.simulation.scenario import (
    UNITS_AN_HOUR,
    WORKING_DAY,
    Job,
    Member,
    Request,
    Scenario,
    time_for_tickets,
)
from app.simulation.workplace import InferredWorkplace, Workplace

BY_SIZE_HOURS = {Priority.CRITICAL: 4, Priority.URGENT: 8, Priority.NORMAL: 24, Priority.LOW: 80}
"""A deadline by size allows so many working hours, plus twice the history's estimate."""
FLAT_HOURS = {Priority.CRITICAL: 8, Priority.URGENT: 16, Priority.NORMAL: 40, Priority.LOW: 120}
"""A flat deadline allows so many working hours, whatever the ticket's size."""
GUESS_FROM = 200
"""A guessed estimate is the median actual time of so many earlier tickets of the same skill."""
FIRST_GUESS_MINUTES = 60
SPLIT_FROM_MINUTES = 240
"""In a replay with parts, a ticket is split if the history estimated it at least this long."""
PART_SHARES = (0.2, 0.35, 0.3, 0.15)
"""The first part comes first, the second and third can run side by side, and the last ends it."""
SPEEDS = (0.7, 1.0, 1.4)
"""In a replay with parts, each person has one of these speeds in each of their skills."""
LONGEST_DAYS = 30 * 365
SPARE_DAYS = 60
"""Calendars run on for at least this long, which holds the furthest derived deadline."""


class _Sized(NamedTuple):
    """A past ticket with the estimate that policies will see, and its real length, in units."""

    ticket: PastTicket
    estimate: int
    actual: int


def derive(
    history: Sequence[PastTicket],
    seed: int,
    conditions: Conditions,
    workplace: Workplace | None = None,
) -> Scenario:
    """Build the scenario of one draw. Without a workplace, one is inferred from the history.

    The seed draws the times of day of bare dates and, with parts, speeds and further skills.
    """
    if len(history) < 2:
        raise UnusableHistoryError(
            f"A replay needs at least two completed tickets with a creation time, an estimate, "
            f"logged time and a programmer; the history has {len(history)}."
        )
    past = sorted(history, key=lambda ticket: ticket.created_at)
    sized = list(_sized(past, conditions.estimates))
    layout = _Layout(workplace or InferredWorkplace(past), past, seed, conditions)
    hours, team, requests = layout.lay_out(sized)

    skills = [ticket.skill for ticket in past]
    random = Random(f"parts {seed}")
    jobs: list[Job] = []
    actual: dict[str, int] = {}
    for request, each in zip(requests, sized, strict=True):
        is_guessed = conditions.estimates is Estimates.GUESSED
        whole = Job(request.id, request, each.ticket.skill, each.estimate, is_guessed)
        if conditions.parts and each.ticket.estimate_minutes >= SPLIT_FROM_MINUTES:
            parts = _in_parts(whole, random.choices(skills, k=2))
            jobs += parts
            actual.update(zip((part.id for part in parts), _split(each.actual), strict=True))
        else:
            jobs.append(whole)
            actual[whole.id] = each.actual
    jobs.sort(key=lambda job: job.request.arrives)
    return Scenario(team, hours, tuple(jobs), actual)


def _sized(past: Sequence[PastTicket], estimates: Estimates) -> Iterator[_Sized]:
    """Yield each ticket with its own estimate, or with a guess from the tickets before it."""
    earlier: dict[str, list[int]] = defaultdict(list)
    for ticket in past:
        minutes: float = ticket.estimate_minutes
        if estimates is Estimates.GUESSED:
            minutes = median(earlier[ticket.skill][-GUESS_FROM:] or [FIRST_GUESS_MINUTES])
            earlier[ticket.skill].append(ticket.actual_minutes)
        yield _Sized(ticket, units_for(minutes), units_for(ticket.actual_minutes))


def _in_parts(whole: Job, other_skills: Sequence[str]) -> list[Job]:
    """Split a job into four. The first two keep its skill, and the last two get the others."""
    first, second, third, last = (f"{whole.id}.{number}" for number in range(1, 5))
    sizes = _split(whole.estimate)
    return [
        replace(whole, id=first, estimate=sizes[0], tail=max(sizes[1:3]) + sizes[3]),
        replace(whole, id=second, estimate=sizes[1], after=(first,), tail=sizes[3]),
        replace(
            whole, id=third, estimate=sizes[2], after=(first,), tail=sizes[3], skill=other_skills[0]
        ),
        replace(whole, id=last, estimate=sizes[3], after=(second, third), skill=other_skills[1]),
    ]


def _split(units: int) -> list[int]:
    """Divide a length among the four parts, giving each at least one unit."""
    return [max(1, round(share * units)) for share in PART_SHARES]


class _Layout:
    """This lays a history's arrivals and deadlines onto the replay's calendar.

    To reach a load, the gaps between arrivals are all scaled by one factor, in opening hours.
    """

    def __init__(
        self, workplace: Workplace, past: Sequence[PastTicket], seed: int, conditions: Conditions
    ) -> None:
        self._workplace, self._seed, self._conditions = workplace, seed, conditions
        first = past[0].created_at
        monday = first.date() - timedelta(days=first.weekday())
        self._monday = datetime.combine(monday, time(), first.tzinfo)
        times = [ticket.due_at or ticket.created_at for ticket in past] + [past[-1].created_at]
        self._past_days = min((max(times) - self._monday).days, LONGEST_DAYS) + SPARE_DAYS

    def lay_out(
        self, sized: Sequence[_Sized]
    ) -> tuple[Availability, dict[str, Member], list[Request]]:
        """Return the studio's hours, its team, and the request of each ticket."""
        past_hours = self._workplace.hours(self._monday, self._past_days)
        random = Random(f"times {self._seed}")
        created = [self._created(each.ticket, past_hours, random) for each in sized]
        capacity = time_for_tickets(self._team(self._past_days), self._past_days * UNITS_A_DAY)
        open_units = past_hours.worked_until(self._past_days * UNITS_A_DAY)
        if not capacity or not open_units:
            raise UnusableHistoryError("Nobody has any working time left for tickets.")

        span = max(1, past_hours.worked_until(max(created)))
        stretch = 1.0
        if self._conditions.load is not None:
            people = capacity / open_units
            stretch = sum(each.actual for each in sized) / (self._conditions.load * people * span)
        days = self._days_needed(sized, span * stretch, open_units / self._past_days)
        hours = self._workplace.hours(self._monday, days)

        requests = []
        for number, (each, arrives) in enumerate(zip(sized, created, strict=True)):
            allowed = self._allowed(each.ticket, hours, arrives)
            if self._conditions.load is not None:
                arrives = _after(hours, 0, round(hours.worked_until(arrives) * stretch) + 1) - 1
            due = _after(hours, arrives, allowed)
            if self._conditions.load is None and each.ticket.due_at is not None:
                due = max(arrives + 1, self._unit(each.ticket.due_at))
            requests.append(Request(str(number), arrives, due, each.ticket.priority))
        return hours, self._team(days), requests

    def _days_needed(self, sized: Sequence[_Sized], span: float, units_a_day: float) -> int:
        """Return how long calendars run: twice the arrivals' span and one person's time for all."""
        if span / units_a_day > LONGEST_DAYS:
            years = LONGEST_DAYS // 365
            raise UnusableHistoryError(f"The replay would span more than {years} years.")
        work = sum(max(each.actual, each.estimate) for each in sized)
        return self._past_days + round(2 * (span + work) / units_a_day)

    def _team(self, days: int) -> dict[str, Member]:
        """Return the workplace's people, with the projects and speeds that the conditions add."""
        team = self._workplace.team(self._monday, days)
        random = Random(f"speeds {self._seed}")
        for name, member in team.items():
            if self._conditions.project_percent is not None:
                member = replace(member, project_share=self._conditions.project_percent / 100)
            if self._conditions.parts:
                skills = {
                    skill: replace(held, productivity=random.choice(SPEEDS))
                    for skill, held in member.programmer.skills.items()
                }
                member = replace(member, programmer=replace(member.programmer, skills=skills))
            team[name] = member
        return team

    def _created(self, ticket: PastTicket, hours: Availability, random: Random) -> int:
        """Return when a ticket came. A bare date gets a random time in the next opening hours."""
        created = self._unit(ticket.created_at)
        if ticket.created_at.time() != time():
            return created
        open_that_day = hours.worked(created, created + UNITS_A_DAY) or WORKING_DAY
        return _after(hours, created, random.randrange(open_that_day) + 1) - 1

    def _allowed(self, ticket: PastTicket, hours: Availability, created: int) -> int:
        """Return the opening hours, in units, between a ticket's arrival and its deadline."""
        if ticket.due_at is not None:
            return max(1, hours.worked(created, self._unit(ticket.due_at)))
        if self._conditions.deadlines is Deadlines.FLAT:
            return FLAT_HOURS[ticket.priority] * UNITS_AN_HOUR
        for_its_size = 2 * units_for(ticket.estimate_minutes)
        return BY_SIZE_HOURS[ticket.priority] * UNITS_AN_HOUR + for_its_size

    def _unit(self, at: datetime) -> int:
        return (at.astimezone(UTC) - self._monday.astimezone(UTC)) // UNIT


def _after(hours: Availability, start: int, units: int) -> int:
    """Return when so many open units have passed since `start`, or when the calendar ends."""
    return hours.finish(start, units) or hours.ends[-1]
