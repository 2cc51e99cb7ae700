"""A scenario is what every policy in a replay is given: a team, and tickets with their tasks.

Times are quarter hours, counted from a Monday midnight.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from app.domain.grid import UNITS_A_DAY
from app.domain.policy import Priority
from app.scheduling.model.availability import FOREVER, Availability
from app.scheduling.model.problem import Programmer, Skill
from app.simulation.history import UnusableHistoryError

UNITS_AN_HOUR = UNITS_A_DAY // 24
WORKING_DAY = 8 * UNITS_AN_HOUR


@dataclass(frozen=True, slots=True)
class Request:
    """A ticket as it arrives at the studio."""

    id: str
    arrives: int
    due: int
    priority: Priority


@dataclass(frozen=True, slots=True)
class Job:
    """One task of a ticket, for one person, as a policy sees it."""

    id: str
    request: Request
    skill: str
    estimate: int
    """The units that it is expected to take at a speed of 1."""
    guessed: bool = False
    after: tuple[str, ...] = ()
    """The jobs of the same ticket that must be finished first."""
    tail: int = 0
    """The estimate of the longest chain of jobs that must follow it."""


@dataclass(frozen=True)
class Member:
    """One person of the team."""

    programmer: Programmer
    """Their skills, speeds and usual working hours."""
    project_share: float = 0.0
    """The share of those hours that they owe to projects."""
    on_call: Mapping[Priority, Availability] = field(default_factory=dict)
    """By priority, the further time in which they can be called to a ticket."""
    is_overflow: bool = False
    """Whether the product gives them only work that would otherwise be late."""

    def can_do(self, job: Job) -> bool:
        return job.skill in self.programmer.skills

    def speed_at(self, job: Job) -> float:
        return self.programmer.skills[job.skill].productivity

    def hours_for(self, job: Job) -> Availability:
        """Return the time in which they could work on this job, time on call included."""
        return self._with_on_call.get(job.request.priority, self.programmer.available)

    def units_for(self, job: Job, work: float) -> int:
        """Return the whole units that they need for so much of a job's work."""
        # Rounding first keeps 21 / 0.7, which is 30.000000000000004, from becoming 31.
        return math.ceil(round(work / self.speed_at(job), 6))

    def finish(self, job: Job, start: int, units: int) -> int:
        """Return when they will have spent so many units on a job, if they stay at it."""
        return self.hours_for(job).finish(start, units) or FOREVER

    @cached_property
    def _with_on_call(self) -> dict[Priority, Availability]:
        usual = self.programmer.available
        return {priority: Availability([*usual, *time]) for priority, time in self.on_call.items()}


@dataclass(frozen=True)
class Scenario:
    """A team and all the work that will come to it."""

    team: Mapping[str, Member]
    hours: Availability
    """The studio's opening hours, in which all results are measured."""
    jobs: tuple[Job, ...]
    """In order of arrival."""
    actual: Mapping[str, int]
    """The units that each job really takes at a speed of 1. No policy is shown these."""

    @cached_property
    def tickets(self) -> dict[Request, list[Job]]:
        """The jobs of each ticket, in order of arrival."""
        tickets: dict[Request, list[Job]] = {}
        for job in self.jobs:
            tickets.setdefault(job.request, []).append(job)
        return tickets

    @property
    def last_arrival(self) -> int:
        return self.jobs[-1].request.arrives

    @property
    def has_projects(self) -> bool:
        return any(member.project_share for member in self.team.values())

    @property
    def load(self) -> float:
        """All the work, as a share of the team's time for tickets up to the last arrival."""
        return sum(self.actual.values()) / max(1, time_for_tickets(self.team, self.last_arrival))

    def with_programmer(self, names: Iterable[str]) -> "Scenario":
        """Return the scenario with one more person, who has the skills of these names.

        They work the studio's hours at a speed of 1, and owe nothing to projects.
        """
        known = {job.skill for job in self.jobs}
        spelling = {skill.casefold(): skill for skill in known}
        skills = {spelling.get(name.casefold(), name) for name in names}
        if not skills or not skills <= known:
            raise UnusableHistoryError(
                f"No ticket needs {', '.join(sorted(skills - known)) or 'a nameless skill'}. "
                f"The history's skills are {', '.join(sorted(known))}."
            )
        unused_name = "+" * (1 + max(map(len, self.team)))
        hired = Programmer(unused_name, dict.fromkeys(sorted(skills), Skill()), self.hours)
        return replace(self, team={**self.team, unused_name: Member(hired)})


def time_for_tickets(team: Mapping[str, Member], until: int) -> float:
    """Return the team's working units before a time, less those that are owed to projects."""
    return sum(
        (1 - member.project_share) * member.programmer.available.worked(0, until)
        for member in team.values()
    )
