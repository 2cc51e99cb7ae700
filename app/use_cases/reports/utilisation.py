"""The utilisation report: how each programmer's available time was spent."""

from dataclasses import dataclass

from app.context import Context
from app.use_cases.reports.figures import hours, percent
from app.use_cases.reports.period import Days
from app.use_cases.reports.project_time import Share, kept_minutes, load_shares
from app.use_cases.reports.ticket_time import TaskTime, load_by_day, ticket_time, total
from app.use_cases.reports.workload import Workload, load_workloads
from app.use_cases.roster.past import Past


@dataclass(frozen=True)
class Utilisation:
    """One programmer's hours in a period.

    Worked, booked, project and idle hours add up to the available and the extra ones.
    """

    programmer_id: int
    name: str
    team: str | None
    available_hours: float
    worked_hours: float
    booked_hours: float
    idle_hours: float
    absent_hours: float
    logged_hours: float
    utilisation_percent: float | None
    project_hours: float
    assumed_hours: float
    extra_hours: float
    ticket_percent: float | None


def utilisation(context: Context, past: Past, days: Days) -> list[Utilisation]:
    """Give a row for everybody who was employed in these days, or has time in them, by name."""
    people = past.roster.programmers.values()
    workloads = load_workloads(context, past.roster, people, days.minutes, past, with_leavers=True)
    return utilisation_of(context, past, days, workloads)


def utilisation_of(
    context: Context, past: Past, days: Days, workloads: list[Workload]
) -> list[Utilisation]:
    """Give the rows of `utilisation`, for a caller who has loaded the workloads of these days."""
    on_tasks = ticket_time(context, past, workloads, days)
    shares = load_shares(context, past, days.minutes)
    rows = []
    for workload in workloads:
        who = workload.programmer.id
        if workload.is_employed or on_tasks[who]:
            rows.append(_row(past, days, workload, on_tasks[who], shares[who]))
    return sorted(rows, key=lambda row: (row.name.casefold(), row.programmer_id))


def _row(
    past: Past, days: Days, workload: Workload, tasks: list[TaskTime], shares: list[Share]
) -> Utilisation:
    person = past.before(workload.programmer, days.end)
    team = None
    # Undoing an import can delete a team that somebody was once in.
    if person.team_id is not None and person.team_id in past.roster.teams:
        team = past.before(past.roster.teams[person.team_id], days.end).name
    available = workload.available.worked(*days.minutes)
    worked, booked = total(task.worked for task in tasks), total(task.booked for task in tasks)
    left_by_tickets = max(0, available - worked - booked)
    project = 0.0
    if shares:
        kept = kept_minutes(workload, shares, load_by_day(tasks), days.midnights)
        project = min(kept, left_by_tickets)
    return Utilisation(
        programmer_id=person.id,
        name=person.name,
        team=team,
        available_hours=hours(available),
        worked_hours=hours(worked),
        booked_hours=hours(booked),
        idle_hours=hours(left_by_tickets - project),
        absent_hours=hours(workload.hours.worked(*days.minutes) - available),
        logged_hours=hours(total(task.logged for task in tasks)),
        utilisation_percent=percent(worked + booked + project, available),
        project_hours=hours(project),
        assumed_hours=hours(total(task.assumed for task in tasks)),
        extra_hours=hours(max(0, worked + booked - available)),
        ticket_percent=percent(worked + booked, available),
    )
