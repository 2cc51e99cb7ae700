"""The simulated clock. People work on what a policy tells them to, until it is really done."""

from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from app.scheduling.model.availability import FOREVER, Availability
from app.simulation.scenario import Job, Scenario


@dataclass
class Office:
    """All that a policy may know."""

    team: Mapping[str, frozenset[str]]
    hours: Availability
    now: int = 0
    open: dict[str, Job] = field(default_factory=dict)
    at_work: dict[str, Job] = field(default_factory=dict)
    """By person."""
    worked: Counter[str] = field(default_factory=Counter)
    """The units spent on each job so far."""

    @property
    def is_open(self) -> bool:
        return self.hours.next_working(self.now) == self.now


class Routing(Protocol):
    def direct(
        self, office: Office, arrived: Sequence[Job], finished: Mapping[str, Job]
    ) -> dict[str, Job]:
        """Who works on what from now on. `finished` is by person."""

    def next_look(self, office: Office) -> int:
        """When to be asked again, even if nothing arrives or ends before then."""


@dataclass
class Log:
    started: dict[str, int] = field(default_factory=dict)
    finished: dict[str, int] = field(default_factory=dict)
    interruptions: int = 0
    idle: int = 0
    """Units of people's time, up to the last arrival."""
    idle_beside_work: int = 0
    """Those in which a job waited that the idle person could have done."""


def play(scenario: Scenario, routing: Routing, on_finish: Callable[[], None] = lambda: None) -> Log:
    office, log = Office(scenario.team, scenario.hours), Log()
    coming = deque(scenario.jobs)
    finished: dict[str, Job] = {}
    while coming or office.open:
        arrived = []
        while coming and coming[0].arrives <= office.now:
            arrived.append(coming.popleft())
        office.open |= {job.id: job for job in arrived}
        _follow(office, routing.direct(office, arrived, finished), log)
        events = [coming[0].arrives if coming else FOREVER, routing.next_look(office)]
        until = min(events + [_real_end(scenario, office, job) for job in office.at_work.values()])
        if not office.open and not coming:
            break
        if not office.now < until < FOREVER:
            raise RuntimeError(f"The policy has stalled with {len(office.open)} open tickets.")
        if coming:
            _count_idle(office, until, log)
        finished = _work(scenario, office, until)
        for job in finished.values():
            log.finished[job.id] = until
            on_finish()
    return log


def _follow(office: Office, orders: dict[str, Job], log: Log) -> None:
    """Every policy is held to the same rules."""
    if len({job.id for job in orders.values()}) < len(orders):
        raise RuntimeError("Two people were given one ticket.")
    for person, job in orders.items():
        if job.skill not in office.team[person] or job.id not in office.open:
            raise RuntimeError(f"{person} cannot work on ticket {job.id}.")
        log.started.setdefault(job.id, office.now)
    log.interruptions += sum(orders.get(name) is not job for name, job in office.at_work.items())
    office.at_work = orders


def _real_end(scenario: Scenario, office: Office, job: Job) -> int:
    left = scenario.actual[job.id] - office.worked[job.id]
    return office.hours.finish(office.now, left) or FOREVER


def _work(scenario: Scenario, office: Office, until: int) -> dict[str, Job]:
    units, office.now = office.hours.worked(office.now, until), until
    finished = {}
    for person, job in list(office.at_work.items()):
        office.worked[job.id] += units
        if office.worked[job.id] == scenario.actual[job.id]:
            finished[person] = office.at_work.pop(person)
            del office.open[job.id]
    return finished


def _count_idle(office: Office, until: int, log: Log) -> None:
    idle = [skills for name, skills in office.team.items() if name not in office.at_work]
    if idle and (units := office.hours.worked(office.now, until)):
        taken = {job.id for job in office.at_work.values()}
        wanted = {job.skill for job in office.open.values() if job.id not in taken}
        log.idle += units * len(idle)
        log.idle_beside_work += units * sum(not wanted.isdisjoint(skills) for skills in idle)
