"""How a policy did. Hours are working hours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from app.domain.policy import Policy, Priority
from app.scheduling.forecast.promise import LIKELY, SAFE, Promise
from app.simulation.office import Log
from app.simulation.scenario import UNITS_AN_HOUR, Job, Scenario


@dataclass(frozen=True, slots=True)
class Measures:
    """Field names are those of the JSON that `simulate` prints."""

    weighted_breaches: float
    breaches: dict[str, int]
    weighted_late_hours: float
    mean_hours_to_start: float
    mean_hours_to_finish: float
    idle_share: float
    idle_beside_work_share: float
    """The share of people's time spent idle while a ticket that they could do was waiting."""
    interruptions: int
    moves_per_ticket: float | None = None
    """None for a policy that announces no times."""
    handovers_per_ticket: float | None = None
    assignments_per_ticket: float | None = None
    """How often a helpdesk that assigns only firm work would be told of a crew."""
    firm_kept: float | None = None
    """Of the tickets that became firm, the share done by the person first named."""
    p50_held: float | None = None
    p90_held: float | None = None
    p50_held_by_priority: dict[str, float] | None = None
    p90_held_by_priority: dict[str, float] | None = None
    p50_loss_hours: float | None = None
    p90_loss_hours: float | None = None
    alarms: int | None = None
    """Tickets that intake gave less than an even chance of meeting their SLA."""
    alarm_precision: float | None = None
    """The share of those that ended late; None without any."""
    alarm_recall: float | None = None
    """The share of late tickets that had an alarm."""
    variant: str | None = None


def measure(scenario: Scenario, log: Log, policy: Policy) -> Measures:
    def hours(start: int, end: int) -> float:
        return scenario.hours.worked(start, end) / UNITS_AN_HOUR

    jobs, weights = scenario.jobs, policy.priority_weights
    late = [job for job in jobs if log.finished[job.id] > job.due]
    capacity = len(scenario.team) * max(1, scenario.hours.worked_until(jobs[-1].arrives))
    return Measures(
        weighted_breaches=sum(weights[job.priority] for job in late),
        breaches={str(p): sum(job.priority is p for job in late) for p in weights},
        weighted_late_hours=sum(
            weights[j.priority] * hours(j.due, log.finished[j.id]) for j in late
        ),
        mean_hours_to_start=fmean(hours(job.arrives, log.started[job.id]) for job in jobs),
        mean_hours_to_finish=fmean(hours(job.arrives, log.finished[job.id]) for job in jobs),
        idle_share=log.idle / capacity,
        idle_beside_work_share=log.idle_beside_work / capacity,
        interruptions=log.interruptions,
    )


def with_promises(
    measures: Measures, scenario: Scenario, log: Log, promises: Mapping[str, Promise]
) -> Measures:
    """Add how the answers given at intake turned out."""
    jobs = scenario.jobs
    likely = _Quantile(scenario, log, LIKELY, {job.id: promises[job.id].likely for job in jobs})
    safe = _Quantile(scenario, log, SAFE, {job.id: promises[job.id].safe for job in jobs})
    alarms = {name for name, promise in promises.items() if promise.is_alarming}
    late = {job.id for job in jobs if log.finished[job.id] > job.due}
    return replace(
        measures,
        p50_held=likely.held(jobs),
        p90_held=safe.held(jobs),
        p50_held_by_priority=likely.held_by_priority(),
        p90_held_by_priority=safe.held_by_priority(),
        p50_loss_hours=likely.loss_hours(),
        p90_loss_hours=safe.loss_hours(),
        alarms=len(alarms),
        alarm_precision=len(alarms & late) / len(alarms) if alarms else None,
        alarm_recall=len(alarms & late) / len(late) if late else None,
    )


@dataclass(frozen=True, slots=True)
class _Quantile:
    """The finishes that were promised to hold for a share of tickets."""

    scenario: Scenario
    log: Log
    share: float
    promised: Mapping[str, int]

    def held(self, jobs: Sequence[Job]) -> float:
        return fmean(self.log.finished[job.id] <= self.promised[job.id] for job in jobs)

    def held_by_priority(self) -> dict[str, float]:
        groups = {p: [job for job in self.scenario.jobs if job.priority is p] for p in Priority}
        return {str(priority): self.held(jobs) for priority, jobs in groups.items() if jobs}

    def loss_hours(self) -> float:
        """The mean pinball loss, which is least for a promise that holds just as often as said."""
        worked = self.scenario.hours.worked_until
        misses = (worked(self.log.finished[n]) - worked(at) for n, at in self.promised.items())
        return fmean(max(self.share * m, (self.share - 1) * m) for m in misses) / UNITS_AN_HOUR


def unavoidable_breaches(scenario: Scenario, policy: Policy) -> float:
    """The weight of the tickets that would be late even if begun on arrival."""
    return sum(
        policy.priority_weights[job.priority]
        for job in scenario.jobs
        if scenario.actual[job.id] > scenario.hours.worked(job.arrives, job.due)
    )
