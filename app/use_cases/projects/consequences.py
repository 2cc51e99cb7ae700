"""This module estimates what a tentative project or one more person does to breaches
and projects.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from app.context import Context
from app.domain.grid import UNIT_MINUTES, unit_before
from app.domain.projects import Share, totals
from app.live_plan.borrowing.priced_time import allocation_of, balance_of
from app.live_plan.forecasting.forecasts import outlook_of
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.studio import studio_problem
from app.live_plan.loading.working_time import usual_time
from app.live_plan.locking.lock import copy_plan
from app.scheduling.forecast.loading import is_compiling
from app.scheduling.model.availability import Window
from app.scheduling.model.project_time import owed
from app.use_cases.reports.figures import hours


@dataclass(frozen=True)
class ProjectEffect:
    """The hours that one project is expected to lose to tickets, without and with the change."""

    project: str
    owed_hours: float
    lost_hours_before: float | None
    """Null for a project that is only there with the change."""
    lost_hours_after: float


@dataclass(frozen=True)
class Consequences:
    """Two simulations of the outlook's weeks, which play the same open and expected tickets."""

    breaches_before: float
    """The mean number of SLA deadlines that are missed as things stand."""
    breaches_after: float
    projects: list[ProjectEffect]
    counts_new_tickets: bool
    """False while the history is too short to go by. Then only the open tickets are played."""


def consequences(context: Context, supposed: Roster, until: datetime) -> Consequences | None:
    """Simulate the time up to `until` with the real roster, and again with the supposed one.

    Returns None in the first seconds of an installation, while the forecast is being compiled.
    """
    if is_compiling():
        return None
    from app.scheduling.forecast.totals import expected_totals  # It loads numba.

    live = copy_plan(context)
    period = live.now, unit_before(until)
    real = replace(outlook_of(context, live), timetable=None)
    changed = replace(real, studio=studio_problem(supposed, supposed.today))
    before, after = expected_totals(real, period[1]), expected_totals(changed, period[1])

    _, lost_before = _by_project(live.roster, before.project_shortfall, period)
    owed_after, lost_after = _by_project(supposed, after.project_shortfall, period)
    projects = [
        ProjectEffect(
            project=name,
            owed_hours=hours(owed_after[name]),
            lost_hours_before=hours(lost_before[name]) if name in lost_before else None,
            lost_hours_after=hours(lost_after[name]),
        )
        for name in sorted(owed_after, key=str.casefold)
    ]
    return Consequences(
        breaches_before=round(before.breaches, 1),
        breaches_after=round(after.breaches, 1),
        projects=projects,
        counts_new_tickets=bool(real.arrivals.items),
    )


def _by_project(
    roster: Roster, shortfalls: Mapping[str, float], period: Window
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the minutes that each project is owed in the period, and those that it loses.

    A person's shortfall is shared among their projects by what each is owed. Whatever they are
    allocated beyond all of their time is lost too.
    """
    owed_minutes: dict[str, float] = defaultdict(float)
    lost_minutes: dict[str, float] = defaultdict(float)
    for who, shares in roster.project_shares.items():
        person = roster.programmers[who]
        if person.retired_at is not None:
            continue
        working, balance = usual_time(roster, person, roster.today), balance_of(roster, person)
        due = [(s.name, owed(working, allocation_of(roster, s, balance), *period)) for s in shares]
        total = sum(units for _, units in due)
        lost = shortfalls.get(str(who), 0.0) + _overbooked_units(roster, who, period)
        for name, units in due:
            if units:
                owed_minutes[name] += UNIT_MINUTES * units
                lost_minutes[name] += UNIT_MINUTES * min(lost, total) * units / total
    return owed_minutes, lost_minutes


def _overbooked_units(roster: Roster, who: int, period: Window) -> float:
    """Count the time in the period that the person's allocations ask for beyond 100%."""
    person = roster.programmers[who]
    working, balance = usual_time(roster, person, roster.today), balance_of(roster, person)
    excesses = (
        Share(0, "", who, total.percent - 100, total.first, total.last)
        for total in totals(roster.project_shares[who])
        if total.percent > 100
    )
    return sum(owed(working, allocation_of(roster, each, balance), *period) for each in excesses)
