"""The team load report: each team's time on tickets against its target, day by day."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

from app.context import Context
from app.scheduling.model.availability import Window
from app.store.tables.roster import TeamRow
from app.use_cases.reports.figures import hours, percent
from app.use_cases.reports.period import Days
from app.use_cases.reports.presence import minute_of, time_at
from app.use_cases.reports.ticket_time import load_by_day, ticket_time
from app.use_cases.reports.workload import Workload, load_workloads
from app.use_cases.roster.past import Past


@dataclass(frozen=True)
class TeamLoad:
    """One team's load on one day.

    The target is the load to aim for, and the ceiling is 100% less the team's reserve.
    """

    team_id: int
    team: str
    day: date
    capacity_hours: float
    load_hours: float
    pressing_hours: float
    load_percent: float | None
    target_percent: float | None
    ceiling_percent: float | None


def team_load(context: Context, past: Past, days: Days) -> list[TeamLoad]:
    """Give a row for each team and each day on which some of it are at work, by team and day.

    Somebody counts for the team that they were in at the end of the day.
    """
    people = past.roster.programmers.values()
    workloads = load_workloads(context, past.roster, people, days.minutes, past, with_leavers=True)
    on_tasks = ticket_time(context, past, workloads, days)
    load = {who: load_by_day(tasks) for who, tasks in on_tasks.items()}
    pressing = {
        who: load_by_day([task for task in tasks if task.priority.is_pressing])
        for who, tasks in on_tasks.items()
    }
    rows = []
    for position, day in enumerate(pairwise(days.midnights)):
        for team_id, members in _by_team(past, workloads, time_at(day[1])).items():
            if not (capacity := _capacity(members, day)):
                continue
            team = past.before(past.roster.teams[team_id], time_at(day[1]))
            ids = [member.programmer.id for member in members if member.programmer.id in load]
            minutes = sum(load[who][position] for who in ids)
            row = TeamLoad(
                team_id=team_id,
                team=past.before(past.roster.teams[team_id], days.end).name,
                day=days.first + timedelta(days=position),
                capacity_hours=hours(capacity),
                load_hours=hours(minutes),
                pressing_hours=hours(sum(pressing[who][position] for who in ids)),
                load_percent=percent(minutes, capacity),
                target_percent=_target(team, members, day),
                ceiling_percent=100 - team.reserve_percent if team.reserve_percent else None,
            )
            rows.append(row)
    return sorted(rows, key=lambda row: (row.team.casefold(), row.team_id, row.day))


def _by_team(past: Past, workloads: list[Workload], moment: datetime) -> dict[int, list[Workload]]:
    members: dict[int, list[Workload]] = defaultdict(list)
    for workload in workloads:
        team_id = past.before(workload.programmer, moment).team_id
        if team_id is not None and team_id in past.roster.teams:
            members[team_id].append(workload)
    return members


def _target(team: TeamRow, members: list[Workload], day: Window) -> float | None:
    """Average the day's targets, each weighted by the capacity that it covers."""
    wanted = covered = 0.0
    for target in team.targets:
        start, end = (minute_of(datetime.fromisoformat(target[edge])) for edge in ("start", "end"))
        if start < day[1] and end > day[0]:
            capacity = _capacity(members, (max(start, day[0]), min(end, day[1])))
            wanted += capacity * target["percent"] / 100
            covered += capacity
    return percent(wanted, covered)


def _capacity(members: list[Workload], window: Window) -> int:
    return sum(member.available.worked(*window) for member in members)
