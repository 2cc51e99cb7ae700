"""The measures of how a policy did in a replay. All hours are the studio's working hours."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from app.domain.grid import UNITS_A_DAY
from app.domain.policy import Policy
from app.simulation.office import Log, Stint
from app.simulation.scenario import UNITS_AN_HOUR, WORKING_DAY, Job, Member, Request, Scenario

PROJECT_PERIOD = 28 * UNITS_A_DAY
"""A project's shortfall is measured over periods of this length."""


@dataclass(frozen=True, slots=True)
class Measures:
    """One policy's results. The field names are those of the JSON that `simulate` prints.

    A field is None where it does not apply: baselines announce no times and promise no dates.
    """

    weighted_breaches: float
    breaches: dict[str, float]
    weighted_late_hours: float
    mean_hours_to_start: float
    mean_hours_to_finish: float
    idle_share: float
    idle_beside_work_share: float
    """The share of people's time spent idle while a task that they could do was waiting."""
    interruptions: float
    project_shortfall: float | None = None
    """The mean share of its owed time that a person's project lost in four weeks."""
    switches_per_day: float | None = None
    """How often a day a person with a project goes from it to tickets, or back."""
    moves_per_ticket: float | None = None
    handovers_per_ticket: float | None = None
    assignments_per_ticket: float | None = None
    """How often a helpdesk that assigns only firm work would be told of a crew."""
    questions_per_ticket: float | None = None
    """How often somebody asked a colleague whether they had begun a task."""
    firm_kept: float | None = None
    """The share of firm tasks that were done by the person who was first named."""
    p50_held: float | None = None
    p90_held: float | None = None
    p50_held_by_priority: dict[str, float] | None = None
    p90_held_by_priority: dict[str, float] | None = None
    p50_loss_hours: float | None = None
    p90_loss_hours: float | None = None
    table_p50_loss_hours: float | None = None
    table_p90_loss_hours: float | None = None
    """The losses of dates that are read from a table of past lead times, by priority and size."""
    first_date_held: float | None = None
    """The share of tickets that were done by the day that their client was first told."""
    date_changed: float | None = None
    """The share of tickets whose client was told another day later on."""
    date_changes_per_ticket: float | None = None
    alarms: float | None = None
    """The tickets that intake gave less than an even chance of meeting their SLA."""
    alarm_precision: float | None = None
    """The share of those that ended late."""
    alarm_recall: float | None = None
    """The share of late tickets that had an alarm."""
    variant: str | None = None
    """The habits with which a baseline did best."""


def measure(scenario: Scenario, log: Log, policy: Policy) -> Measures:
    """Work out the measures that apply to every policy."""

    def hours(start: int, end: int) -> float:
        return scenario.hours.worked(start, end) / UNITS_AN_HOUR

    tickets, weights = scenario.tickets, policy.priority_weights
    late = late_tickets(scenario, log)
    working_units = sum(
        member.programmer.available.worked(0, scenario.last_arrival)
        for member in scenario.team.values()
    )
    return Measures(
        weighted_breaches=sum(weights[each.priority] for each in late),
        breaches={str(p): sum(each.priority is p for each in late) for p in weights},
        weighted_late_hours=sum(
            weights[each.priority] * hours(each.due, log.finished[each.id]) for each in late
        ),
        mean_hours_to_start=fmean(hours(each.arrives, log.started[each.id]) for each in tickets),
        mean_hours_to_finish=fmean(hours(each.arrives, log.finished[each.id]) for each in tickets),
        idle_share=log.idle / max(1, working_units),
        idle_beside_work_share=log.idle_beside_work / max(1, working_units),
        interruptions=log.interruptions,
        project_shortfall=_project_shortfall(scenario, log),
        switches_per_day=_switches_per_day(scenario, log),
    )


def late_tickets(scenario: Scenario, log: Log) -> list[Request]:
    """Return the tickets that ended after their deadline."""
    return [each for each in scenario.tickets if log.finished[each.id] > each.due]


def _project_shortfall(scenario: Scenario, log: Log) -> float | None:
    """Average the share of owed time that was lost, over people and whole four-week periods.

    A project gets all of its person's working time that is not spent on tickets. A history that is
    shorter than one period counts as one.
    """
    periods = list(pairwise(range(0, scenario.last_arrival + 1, PROJECT_PERIOD)))
    shortfalls = []
    for name, member in scenario.team.items():
        hours = member.programmer.available
        for start, end in periods or [(0, max(log.finished.values()))]:
            owed = member.project_share * hours.worked(start, end)
            if not owed:
                continue
            on_tickets = sum(
                hours.worked(max(start, stint.start), min(end, stint.end))
                for stint in log.stints[name]
            )
            kept = hours.worked(start, end) - on_tickets
            shortfalls.append(max(0.0, 1 - kept / owed))
    return fmean(shortfalls) if shortfalls else None


def _switches_per_day(scenario: Scenario, log: Log) -> float | None:
    """Count each move from a project to tickets and each move back, for eight working hours."""
    switches = units = 0
    for name, member in scenario.team.items():
        if member.project_share:
            stints = [stint for stint in log.stints[name] if stint.start <= scenario.last_arrival]
            switches += 2 * _visits_to_tickets(member, stints)
            units += member.programmer.available.worked(0, scenario.last_arrival + 1)
    return switches / (units / WORKING_DAY) if units else None


def _visits_to_tickets(member: Member, stints: Sequence[Stint]) -> int:
    """Count the runs of stints that have no project time between them."""
    worked = member.programmer.available.worked
    breaks = sum(worked(before.end, after.start) > 0 for before, after in pairwise(stints))
    return breaks + 1 if stints else 0


def unavoidable_breaches(scenario: Scenario, policy: Policy) -> float:
    """Return the weight of the tickets that would be late even with the team to themselves."""
    return sum(
        policy.priority_weights[request.priority]
        for request, jobs in scenario.tickets.items()
        if _earliest_finish(scenario, jobs) > request.due
    )


def _earliest_finish(scenario: Scenario, jobs: Sequence[Job]) -> int:
    """Return when a ticket would end if each job went at once to whoever ends it soonest."""
    ends: dict[str, int] = {}
    for job in jobs:
        ready = max((ends[name] for name in job.after), default=job.request.arrives)
        ends[job.id] = min(
            member.finish(job, ready, member.units_for(job, scenario.actual[job.id]))
            for member in scenario.team.values()
            if member.can_do(job)
        )
    return max(ends.values())
