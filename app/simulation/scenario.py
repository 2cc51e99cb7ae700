"""From a history to what every policy is given: a team, arrivals and deadlines."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from random import Random

from app.domain.grid import UNIT, UNITS_A_DAY, units_for
from app.domain.policy import Priority
from app.scheduling.model.availability import Availability
from app.simulation.history import PastTicket, UnusableHistoryError

UNITS_AN_HOUR = UNITS_A_DAY // 24
OPENS, CLOSES = 9 * UNITS_AN_HOUR, 17 * UNITS_AN_HOUR
WORKING_DAY = CLOSES - OPENS

SLA_HOURS = {Priority.CRITICAL: 4, Priority.URGENT: 8, Priority.NORMAL: 24, Priority.LOW: 80}
"""A ticket without a deadline gets so many working hours, plus twice its estimate."""
MEMBER_SHARE = 0.2
"""The team is whoever logged at least this share of what its busiest member did."""
SKILLED_AFTER = 3
"""Tickets of one kind that show a skill. The two members who did most of it always have it."""
LONGEST_YEARS = 30


@dataclass(frozen=True, slots=True)
class Job:
    """A ticket as a policy sees it. Times are units from a Monday midnight."""

    id: str
    arrives: int
    due: int
    priority: Priority
    skill: str
    estimate: int


@dataclass(frozen=True, slots=True)
class Scenario:
    team: Mapping[str, frozenset[str]]
    hours: Availability
    """Monday to Friday, 09:00 to 17:00, for everybody."""
    jobs: tuple[Job, ...]
    actual: Mapping[str, int]
    """The units that each job really takes, which no policy is shown."""

    @property
    def load(self) -> float:
        """The work that arrives, over the team's time until the last arrival."""
        span = max(1, self.hours.worked_until(self.jobs[-1].arrives))
        return sum(self.actual.values()) / (len(self.team) * span)

    def with_programmer(self, names: Iterable[str]) -> "Scenario":
        """With one more person, who has the skills of these names."""
        known = {job.skill for job in self.jobs}
        spelling = {skill.casefold(): skill for skill in known}
        skills = frozenset(spelling.get(name.casefold(), name) for name in names)
        if not skills or not skills <= known:
            raise UnusableHistoryError(
                f"No ticket needs {', '.join(sorted(skills - known)) or 'a nameless skill'}. "
                f"The history's skills are {', '.join(sorted(known))}."
            )
        name = "+" * (1 + max(map(len, self.team)))
        return replace(self, team={**self.team, name: skills})


def derive(history: Sequence[PastTicket], seed: int, load: float | None = None) -> Scenario:
    """With `load`, the gaps between arrivals are all scaled by one factor to reach it."""
    if len(history) < 2:
        raise UnusableHistoryError(
            f"A replay needs at least two completed tickets with a creation time, an estimate, "
            f"logged time and a programmer; the history has {len(history)}."
        )
    past = sorted(history, key=lambda ticket: ticket.created_at)
    team, random = _team(past), Random(f"times {seed}")
    first = past[0].created_at
    monday = datetime.combine(first.date() - timedelta(days=first.weekday()), time(), first.tzinfo)
    moments = [_worked_since(monday, ticket.created_at, random) for ticket in past]
    actual = [units_for(ticket.actual_minutes) for ticket in past]
    stretch = 1.0 if load is None else sum(actual) / (load * len(team) * max(1, *moments))
    jobs = sorted(
        (
            _job(str(index), ticket, round(moment * stretch), _allowed(ticket, monday, moment))
            for index, (ticket, moment) in enumerate(zip(past, moments, strict=True))
        ),
        key=lambda job: job.arrives,
    )
    hours = _office_hours(jobs, sum(actual))
    return Scenario(team, hours, tuple(jobs), {str(i): units for i, units in enumerate(actual)})


def _team(past: Sequence[PastTicket]) -> dict[str, frozenset[str]]:
    logged: dict[str, float] = defaultdict(float)
    done: dict[str, Counter[str]] = defaultdict(Counter)
    for ticket in past:
        done[ticket.skill].update(ticket.people)
        for name in ticket.people:
            logged[name] += ticket.actual_minutes / len(ticket.people)
    least = MEMBER_SHARE * max(logged.values())
    members = sorted(name for name in logged if logged[name] >= least)
    skills: dict[str, set[str]] = {name: set() for name in members}
    for skill, counts in done.items():
        ranked = sorted(members, key=lambda name: (-counts[name], -logged[name]))
        for place, name in enumerate(ranked):
            if place < 2 or counts[name] >= SKILLED_AFTER:
                skills[name].add(skill)
    return {name: frozenset(held) for name, held in skills.items() if held}


def _job(name: str, ticket: PastTicket, moment: int, allowed: int) -> Job:
    due = _clock_time(moment + allowed - 1) + 1
    estimate = units_for(ticket.estimate_minutes)
    return Job(name, _clock_time(moment), due, ticket.priority, ticket.skill, estimate)


def _allowed(ticket: PastTicket, monday: datetime, moment: int) -> int:
    if ticket.due_at is not None:
        return max(1, _worked_since(monday, ticket.due_at) - moment)
    return SLA_HOURS[ticket.priority] * UNITS_AN_HOUR + 2 * units_for(ticket.estimate_minutes)


def _worked_since(monday: datetime, at: datetime, random: Random | None = None) -> int:
    """The office units up to a time. Given `random`, a bare date gets a time in office hours."""
    days, unit = divmod((at.astimezone(monday.tzinfo) - monday) // UNIT, UNITS_A_DAY)
    weeks, weekday = divmod(days, 7)
    within = min(max(unit - OPENS, 0), WORKING_DAY) if weekday < 5 else 0
    if random is not None and at.time() == time():
        within = random.randrange(WORKING_DAY)
    return (5 * weeks + min(weekday, 5)) * WORKING_DAY + within


def _clock_time(moment: int) -> int:
    """When the office unit with this number begins."""
    days, within = divmod(moment, WORKING_DAY)
    weeks, weekday = divmod(days, 5)
    return (7 * weeks + weekday) * UNITS_A_DAY + OPENS + within


def _office_hours(jobs: Sequence[Job], work: int) -> Availability:
    """Long enough for one person to do everything after the last arrival, twice over."""
    if jobs[-1].arrives > LONGEST_YEARS * 365 * UNITS_A_DAY:
        raise UnusableHistoryError(f"The replay would span more than {LONGEST_YEARS} years.")
    work = max(work, sum(job.estimate for job in jobs))
    days = (jobs[-1].arrives + _clock_time(2 * work)) // UNITS_A_DAY + 7
    midnights = (day * UNITS_A_DAY for day in range(days) if day % 7 < 5)
    return Availability((midnight + OPENS, midnight + CLOSES) for midnight in midnights)
