"""Works out how much of people's working time their allocations owed to projects, and kept."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import select

from app.context import Context
from app.domain.grid import UNIT_MINUTES
from app.scheduling.model.availability import Window
from app.scheduling.model.project_time import MOST_AHEAD
from app.store.tables.projects import AllocationRow
from app.use_cases.reports.presence import minute_of, time_at
from app.use_cases.reports.ticket_time import ByDay
from app.use_cases.reports.workload import Workload
from app.use_cases.roster.past import Past

Owed = dict[int, dict[AllocationRow, float]]
"""Minutes, by programmer id and then by allocation, as that stood at the period's end."""


class Share(NamedTuple):
    """A time for which one allocation stood at one percentage."""

    allocation: AllocationRow
    """As it stood at the end of the report's period."""
    percent: float
    window: Window


def load_shares(context: Context, past: Past, period: Window) -> dict[int, list[Share]]:
    """List, by programmer id, the shares of a period that were allocated, and not tentatively."""
    start, end = map(time_at, period)
    shares: dict[int, list[Share]] = defaultdict(list)
    serving = AllocationRow.retired_at.is_(None) | (AllocationRow.retired_at > start)
    query = select(AllocationRow).where(serving).order_by(AllocationRow.id)
    for row in context.session.scalars(query):
        for since, until, then in past.spans(row, start, min(end, row.retired_at or end)):
            if then.tentative or then.programmer_id not in past.roster.programmers:
                continue
            window = _while_allocated(past, then, since, until)
            if window[0] < window[1]:
                share = Share(past.before(row, end), then.percent, window)
                shares[then.programmer_id].append(share)
    return shares


def owed_minutes(
    context: Context, past: Past, workloads: Iterable[Workload], period: Window
) -> Owed:
    """Give each allocation its percentage of its person's available time within a period."""
    shares, owed = load_shares(context, past, period), {}
    for workload in workloads:
        own: dict[AllocationRow, float] = {}
        for share in shares[workload.programmer.id]:
            if minutes := _owed_in(workload, share, period):
                own[share.allocation] = own.get(share.allocation, 0) + minutes
        owed[workload.programmer.id] = own
    return owed


def kept_minutes(
    workload: Workload, shares: list[Share], on_tickets: ByDay, midnights: list[int]
) -> float:
    """Work out how much of the time that a person owed to projects was left by tickets.

    As in planning, a later quiet day makes up for a busy one, but quiet days build up a lead of
    no more than `MOST_AHEAD`. Days on which nothing was owed do neither.
    """
    owed = behind = 0.0
    for position, day in enumerate(pairwise(midnights)):
        if owed_today := sum(_owed_in(workload, share, day) for share in shares):
            left_by_tickets = workload.available.worked(*day) - on_tickets.get(position, 0)
            behind = max(behind + owed_today - left_by_tickets, -MOST_AHEAD * UNIT_MINUTES)
            owed += owed_today
    return max(0, owed - max(0, behind))


def _owed_in(workload: Workload, share: Share, period: Window) -> float:
    start, end = max(period[0], share.window[0]), min(period[1], share.window[1])
    return workload.usually_available.worked(start, end) * share.percent / 100


def _while_allocated(past: Past, row: AllocationRow, since: datetime, until: datetime) -> Window:
    """Cut a period down to the days of an allocation, in its person's zone."""
    person = past.roster.programmers[row.programmer_id]
    since = max(since, past.midnight(person, date.fromisoformat(row.start)))
    if row.end is not None:
        until = min(until, past.midnight(person, date.fromisoformat(row.end) + timedelta(days=1)))
    return minute_of(since), minute_of(until)
