"""How a policy did. Hours are working hours."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from app.domain.policy import Policy
from app.scheduling.dispatch import Promise
from app.simulation.office import Log
from app.simulation.scenario import UNITS_AN_HOUR, Scenario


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
    p50_held: float | None = None
    p90_held: float | None = None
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


def promises_held(log: Log, promises: Mapping[str, Promise]) -> tuple[float, float]:
    """The shares of tickets done by the likely and by the safe finish given at intake."""
    likely = fmean(log.finished[name] <= made.likely for name, made in promises.items())
    return likely, fmean(log.finished[name] <= made.safe for name, made in promises.items())


def unavoidable_breaches(scenario: Scenario, policy: Policy) -> float:
    """The weight of the tickets that would be late even if begun on arrival."""
    return sum(
        policy.priority_weights[job.priority]
        for job in scenario.jobs
        if scenario.actual[job.id] > scenario.hours.worked(job.arrives, job.due)
    )
