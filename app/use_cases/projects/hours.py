"""This module reports what each project was owed of each person's time, and what it kept."""

from collections import defaultdict
from dataclasses import dataclass

from app.context import Context
from app.use_cases.projects.debts import hours_behind
from app.use_cases.reports.figures import hours, percent
from app.use_cases.reports.period import Days
from app.use_cases.reports.project_time import owed_minutes
from app.use_cases.reports.utilisation import utilisation_of
from app.use_cases.reports.workload import load_workloads
from app.use_cases.roster.past import Past


@dataclass(frozen=True)
class ProjectHours:
    """One person's hours for one project in a period. Days ahead count as they are booked."""

    project: str
    programmer_id: int
    name: str
    owed_hours: float
    """The allocations' share of the person's available time."""
    kept_hours: float
    """As much of that as tickets left. It is the person's project time in utilisation."""
    kept_percent: float | None
    behind_hours: float | None
    """What has been borrowed and not yet paid back, as of the last midnight. It is negative for a
    lead, and null for a period that does not include today."""


def project_hours(context: Context, past: Past, days: Days) -> list[ProjectHours]:
    """Give a row for each project and each person who owed it time in these days."""
    roster = past.roster
    people = roster.programmers.values()
    workloads = load_workloads(context, roster, people, days.minutes, past, with_leavers=True)
    owed = owed_minutes(context, past, workloads, days.minutes)
    includes_today = days.start <= context.now < days.end
    balances = hours_behind(roster)

    rows = []
    for person in utilisation_of(context, past, days, workloads):
        who = person.programmer_id
        by_project: dict[str, float] = defaultdict(float)
        for allocation, minutes in owed[who].items():
            by_project[allocation.name] += minutes
        for project, minutes in by_project.items():
            kept = 60 * person.project_hours * minutes / sum(by_project.values())
            behind = None
            if includes_today:
                behind = round(balances.get(project, {}).get(who, 0.0), 2)
            share = percent(kept, minutes)
            rows.append(
                ProjectHours(project, who, person.name, hours(minutes), hours(kept), share, behind)
            )
    return sorted(rows, key=lambda row: (row.project.casefold(), row.name.casefold()))
