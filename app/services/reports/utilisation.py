"""Utilisation and idle time, by programmer."""

from dataclasses import dataclass

from sqlalchemy import func, select

from app.context import Context
from app.live_plan.roster import Roster
from app.scheduling.model.availability import shared_windows
from app.services.reports.figures import hours, percent
from app.services.reports.period import Days
from app.services.reports.workload import Workload, load_workloads, minute_of
from app.store.tables.history import TimeLogRow


@dataclass(frozen=True)
class Utilisation:
    """Worked, booked and idle hours add up to the available ones."""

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


def utilisation(context: Context, roster: Roster, days: Days) -> list[Utilisation]:
    logged = _logged_minutes(context, days)
    workloads = load_workloads(context, roster, roster.programmers.values(), days.minutes)
    now = minute_of(context.now)
    return [_row(each, roster, days, now, logged.get(each.programmer.id, 0)) for each in workloads]


def _row(workload: Workload, roster: Roster, days: Days, now: int, logged: int) -> Utilisation:
    person, (start, end) = workload.programmer, days.minutes
    available = workload.available.worked(start, end)
    busy = shared_windows([workload.available, workload.busy], start, end)
    used = sum(closes - opens for opens, closes in busy)
    worked = sum(min(closes, now) - opens for opens, closes in busy if opens < now)
    return Utilisation(
        programmer_id=person.id,
        name=person.name,
        team=None if person.team_id is None else roster.teams[person.team_id].name,
        available_hours=hours(available),
        worked_hours=hours(worked),
        booked_hours=hours(used - worked),
        idle_hours=hours(available - used),
        absent_hours=hours(workload.hours.worked(start, end) - available),
        logged_hours=hours(logged),
        utilisation_percent=percent(used, available),
    )


def _logged_minutes(context: Context, days: Days) -> dict[int | None, int]:
    query = select(TimeLogRow.programmer_id, func.sum(TimeLogRow.minutes))
    query = query.where(
        TimeLogRow.at >= days.start, TimeLogRow.at < days.end, ~TimeLogRow.by_client
    )
    return dict(iter(context.session.execute(query.group_by(TimeLogRow.programmer_id))))
