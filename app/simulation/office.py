"""The simulated office: people work on what a policy tells them to, until it is really done."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from app.domain.grid import UNIT_MINUTES
from app.scheduling.model.availability import FOREVER, Availability
from app.simulation.scenario import Job, Member, Scenario

RESUMING_MINUTES = 15
"""Whoever takes up a begun job after other work needs this long to find their place in it."""


class StalledError(RuntimeError):
    """Work is left that nobody will ever do."""


@dataclass
class Office:
    """The state of the office at one moment, which is all that a policy may know."""

    team: Mapping[str, Member]
    hours: Availability
    now: int = 0
    open: dict[str, Job] = field(default_factory=dict)
    """The jobs that have arrived and are not finished, by id."""
    at_work: dict[str, Job] = field(default_factory=dict)
    """The job in each person's hands."""
    spent: Counter[str] = field(default_factory=Counter)
    """The units of time that have been spent on each job."""
    done: dict[str, float] = field(default_factory=dict)
    """The work that has been done on each begun job, in units at a speed of 1."""
    lost_minutes: Counter[str] = field(default_factory=Counter)
    """The time that each person has lost to distractions. It delays the job in their hands."""

    def is_ready(self, job: Job) -> bool:
        """Say whether a job is open, and all those that it waits for are finished."""
        return job.id in self.open and not any(earlier in self.open for earlier in job.after)

    def can_begin(self, person: str, job: Job) -> bool:
        """Say whether the person is at work now, or on call for this job."""
        return self.team[person].hours_for(job).next_working(self.now) == self.now


class Routing(Protocol):
    """A policy, which decides who works on what."""

    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        """Return each person's job from now on. `finished` has the job that each has just ended."""

    def next_look(self, office: Office) -> int:
        """Return when to be asked again, even if nothing arrives or ends before then."""


class Stint(NamedTuple):
    """A stretch of time in which one person had one job in hand."""

    start: int
    end: int
    job: str


@dataclass
class Log:
    """What happened in a replay."""

    started: dict[str, int] = field(default_factory=dict)
    """When work on each ticket began."""
    finished: dict[str, int] = field(default_factory=dict)
    """When each ticket's last job ended."""
    stints: dict[str, list[Stint]] = field(default_factory=lambda: defaultdict(list))
    """Each person's time on tickets, in order."""
    interruptions: int = 0
    """How often somebody dropped one job for another."""
    idle: int = 0
    """The units in which people had neither a job nor a project, up to the last arrival."""
    idle_beside_work: int = 0
    """Those idle units in which a job waited that the idle person could have done."""


def play(scenario: Scenario, routing: Routing, on_finish: Callable[[], None] = lambda: None) -> Log:
    """Play a scenario under a policy until all work is done. `on_finish` is called for each job."""
    office, log = Office(scenario.team, scenario.hours), Log()
    coming = deque(scenario.jobs)
    finished: dict[str, Job] = {}
    while coming or office.open:
        arrived = []
        while coming and coming[0].request.arrives <= office.now:
            arrived.append(coming.popleft())
        office.open |= {job.id: job for job in arrived}
        _give_orders(office, routing.direct(office, arrived, finished), log)

        ends = {person: _real_end(scenario, office, person) for person in office.at_work}
        events = [routing.next_look(office), *ends.values()]
        if coming:
            events.append(coming[0].request.arrives)
        until = min(events)
        if not office.now < until < FOREVER:
            skills = ", ".join(sorted({job.skill for job in office.open.values()}))
            raise StalledError(f"The replay has stalled: nobody has time for the work in {skills}.")

        if coming:
            _count_idle(office, until, log)
        _work(office, until, log)
        finished = {person: office.at_work.pop(person) for person in ends if ends[person] == until}
        for job in finished.values():
            del office.open[job.id]
            log.finished[job.request.id] = until
            on_finish()
    return log


def _give_orders(office: Office, orders: dict[str, Job], log: Log) -> None:
    """Put a policy's orders into effect. Every policy is held to the same rules and costs."""
    if len({job.id for job in orders.values()}) < len(orders):
        raise RuntimeError("Two people were given one task.")
    for person, job in orders.items():
        before = office.at_work.get(person)
        if job is before:
            continue
        if not office.team[person].can_do(job) or not office.is_ready(job):
            raise RuntimeError(f"{person} cannot work on task {job.id}.")
        log.started.setdefault(job.request.id, office.now)
        if before is not None:
            log.interruptions += 1
        if job.id in office.done and not _is_still_in_mind(office, person, job, log):
            office.lost_minutes[person] += RESUMING_MINUTES
    office.at_work = orders


def _is_still_in_mind(office: Office, person: str, job: Job, log: Log) -> bool:
    """Say whether the job is the last thing that the person worked on, projects included."""
    member, stints = office.team[person], log.stints[person]
    if not stints or stints[-1].job != job.id:
        return False
    time_between = member.programmer.available.worked(stints[-1].end, office.now)
    return not (member.project_share and time_between)


def _real_end(scenario: Scenario, office: Office, person: str) -> int:
    """Return when a person will finish the job in their hands, if they stay at it."""
    member, job = office.team[person], office.at_work[person]
    left = scenario.actual[job.id] - office.done.get(job.id, 0)
    lost = office.lost_minutes[person] // UNIT_MINUTES
    return member.finish(job, office.now, lost + member.units_for(job, left))


def _work(office: Office, until: int, log: Log) -> None:
    """Move the clock on, and let everybody work on the job in their hands meanwhile."""
    for person, job in office.at_work.items():
        member = office.team[person]
        units = member.hours_for(job).worked(office.now, until)
        if not units:
            continue
        lost = min(units, office.lost_minutes[person] // UNIT_MINUTES)
        office.lost_minutes[person] -= lost * UNIT_MINUTES
        office.done[job.id] = office.done.get(job.id, 0) + (units - lost) * member.speed_at(job)
        office.spent[job.id] += units
        log.stints[person].append(Stint(office.now, until, job.id))
    for person in office.team.keys() - office.at_work.keys():
        office.lost_minutes[person] = 0  # With no job in hand, the loss has delayed none.
    office.now = until


def _count_idle(office: Office, until: int, log: Log) -> None:
    """Add to the log the time until then in which people have neither a job nor a project."""
    wanted_skills = None
    for person, member in office.team.items():
        if person in office.at_work or member.project_share:
            continue
        units = member.programmer.available.worked(office.now, until)
        if not units:
            continue
        if wanted_skills is None:
            wanted_skills = {job.skill for job in waiting_jobs(office, office.at_work)}
        log.idle += units
        if not wanted_skills.isdisjoint(member.programmer.skills):
            log.idle_beside_work += units


def waiting_jobs(office: Office, orders: Mapping[str, Job]) -> list[Job]:
    """Return the jobs that could be begun now, and that these orders give to nobody."""
    taken = {job.id for job in orders.values()}
    return [
        job
        for job in office.open.values()
        if job.id not in taken and (not job.after or office.is_ready(job))
    ]
