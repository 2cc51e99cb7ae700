"""Load against target, by team and day."""

from dataclasses import dataclass
from datetime import date, datetime

from app.context import Context
from app.live_plan.roster import Roster
from app.scheduling.model.availability import Availability, Window
from app.services.reports.figures import hours, percent
from app.services.reports.period import Days
from app.services.reports.workload import Workload, load_workloads, minute_of
from app.store.tables.roster import TeamRow


@dataclass(frozen=True)
class TeamLoad:
    """The target is the load to aim for, and the ceiling is 100% less the team's reserve."""

    team_id: int
    team: str
    day: date
    capacity_hours: float
    load_hours: float
    pressing_hours: float
    load_percent: float | None
    target_percent: float | None
    ceiling_percent: float | None


def team_load(context: Context, roster: Roster, days: Days) -> list[TeamLoad]:
    """A day on which none of a team is at work has no row."""
    workloads = load_workloads(context, roster, roster.programmers.values(), days.minutes)
    rows = []
    for team in sorted(roster.teams.values(), key=lambda team: team.name.casefold()):
        members = [each for each in workloads if each.programmer.team_id == team.id]
        rows += _rows(team, members, days)
    return rows


def _rows(team: TeamRow, members: list[Workload], days: Days) -> list[TeamLoad]:
    available = [member.available for member in members]
    busy = [member.busy for member in members]
    pressing = [_pressing(member) for member in members]
    return [
        TeamLoad(
            team_id=team.id,
            team=team.name,
            day=day.first,
            capacity_hours=hours(capacity),
            load_hours=hours(load := _total(busy, day.minutes)),
            pressing_hours=hours(_total(pressing, day.minutes)),
            load_percent=percent(load, capacity),
            target_percent=_target(team, available, day.minutes),
            ceiling_percent=100 - team.reserve_percent if team.reserve_percent else None,
        )
        for day in days.each()
        if (capacity := _total(available, day.minutes))
    ]


def _pressing(member: Workload) -> Availability:
    return Availability((a, b) for a, b, work in member.stretches if work.priority.is_pressing)


def _target(team: TeamRow, available: list[Availability], day: Window) -> float | None:
    """The mean of the day's targets, each weighted by the capacity that it covers."""
    wanted = covered = 0.0
    for target in team.targets:
        start, end = (minute_of(datetime.fromisoformat(target[edge])) for edge in ("start", "end"))
        if start < day[1] and end > day[0]:
            capacity = _total(available, (max(start, day[0]), min(end, day[1])))
            wanted, covered = wanted + capacity * target["percent"] / 100, covered + capacity
    return percent(wanted, covered)


def _total(times: list[Availability], window: Window) -> int:
    return sum(each.worked(*window) for each in times)
