"""This module measures how much support arrives for each skill, going by the studio's
own history.
"""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import select

from app.context import Context
from app.domain.life_cycle import Status
from app.live_plan.loading.roster import Roster
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.reports.presence import minute_of, open_minutes

LONGEST_HISTORY = timedelta(weeks=26)
SHORTEST_HISTORY = timedelta(weeks=1)


@dataclass(frozen=True)
class SupportDemand:
    """The rate at which support work has arrived."""

    rates: dict[str, float]
    """By skill, the minutes of work that arrive in one minute of the studio's working hours."""
    since: datetime | None
    """When the history behind the rates begins. It is None while that is too short to go by."""


def measure_support_demand(context: Context, roster: Roster) -> SupportDemand:
    """Divide the work of the last half year's tickets by the studio's working time meanwhile.

    A completed task counts with its logged time if it has any. Any other counts with its estimate.
    The first day is left out, as in a new studio it holds the backlog that the studio began with.
    """
    tasks = context.session.execute(
        select(
            TicketRow.created_at,
            TaskRow.status,
            TaskRow.needs,
            TaskRow.estimate_minutes,
            TaskRow.logged_minutes,
        )
        .join_from(TicketRow, TaskRow)
        .where(TicketRow.created_at.between(context.now - LONGEST_HISTORY, context.now))
        .where(TaskRow.status != Status.CANCELLED, ~TicketRow.dated_by_client)
    ).all()
    since = min((task.created_at for task in tasks), default=context.now) + timedelta(days=1)
    if context.now - since < SHORTEST_HISTORY:
        return SupportDemand({}, None)
    period = minute_of(since), minute_of(context.now)
    working_minutes = open_minutes(roster.calendars[None], period).worked(*period)
    if not working_minutes:
        return SupportDemand({}, None)

    minutes: Counter[str] = Counter()
    for task in tasks:
        if task.created_at < since:
            continue
        seats = sum(need["count"] for need in task.needs)
        for need in task.needs:
            a_seat = task.estimate_minutes
            if task.status is Status.COMPLETED and task.logged_minutes:
                a_seat = task.logged_minutes / seats
            minutes[roster.skill(need["skill"])] += a_seat * need["count"]
    rates = {skill: total / working_minutes for skill, total in minutes.items()}
    return SupportDemand(rates, since)
