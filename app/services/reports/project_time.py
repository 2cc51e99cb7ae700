"""Works out how much of people's working time their allocations owed to projects."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from sqlalchemy import select

from app.context import Context
from app.scheduling.model.availability import Window
from app.services.reports.presence import minute_of, time_at
from app.services.reports.workload import Workload
from app.services.roster.past import Past
from app.store.tables.projects import AllocationRow

Owed = dict[int, dict[AllocationRow, float]]
"""Minutes, by programmer id and then by allocation, as that stood at the period's end."""


def owed_minutes(
    context: Context, past: Past, workloads: Iterable[Workload], period: Window
) -> Owed:
    """Give each allocation its percentage of its person's available time within a period.

    A tentative allocation is owed nothing.
    """
    start, end = map(time_at, period)
    available = {each.programmer.id: each.usually_available for each in workloads}
    owed: Owed = {who: {} for who in available}
    serving = AllocationRow.retired_at.is_(None) | (AllocationRow.retired_at > start)
    for row in context.session.scalars(select(AllocationRow).where(serving).order_by("id")):
        latest = past.before(row, end)
        for since, until, then in past.spans(row, start, min(end, row.retired_at or end)):
            if then.tentative or then.programmer_id not in available:
                continue
            window = _while_allocated(past, then, since, until)
            if minutes := available[then.programmer_id].worked(*window) * then.percent / 100:
                own = owed[then.programmer_id]
                own[latest] = own.get(latest, 0) + minutes
    return owed


def _while_allocated(past: Past, row: AllocationRow, since: datetime, until: datetime) -> Window:
    """Cut a period down to the days of an allocation, in its person's zone."""
    person = past.roster.programmers[row.programmer_id]
    since = max(since, past.midnight(person, date.fromisoformat(row.start)))
    if row.end is not None:
        until = min(until, past.midnight(person, date.fromisoformat(row.end) + timedelta(days=1)))
    return minute_of(since), minute_of(until)
