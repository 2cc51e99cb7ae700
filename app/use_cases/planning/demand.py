"""This module learns from recent tickets how much work each skill gets."""

from sqlalchemy import select, update

from app.context import Context
from app.domain.grid import UNIT
from app.live_plan.locking.lock import lock_plan, roster_changed
from app.scheduling.dispatch.demand import REMEMBERED, Arrival, is_news, measure_demand
from app.store.tables.roster import StudioRow
from app.store.tables.tickets import TaskRow, TicketRow

MAX_TICKETS = 10_000


def learn_demand(context: Context) -> None:
    """Measure each skill's demand, and store it if it has changed. No booking moves for that."""
    arrivals = _arrivals(context)
    roster = lock_plan(context).roster
    demand = measure_demand(arrivals, roster.policy)
    if is_news(roster.demand, demand):
        context.session.execute(update(StudioRow).values(demand=demand))
        roster_changed(context)


def _arrivals(context: Context) -> list[Arrival]:
    """List the recent tickets. Each counts for the skill that its first task needs."""
    skill, created = TaskRow.needs[0]["skill"].astext, TicketRow.created_at
    latest = (
        select(skill, TicketRow.priority, created)
        .join_from(TicketRow, TaskRow)
        .where(TaskRow.position == 0, skill.is_not(None), ~TicketRow.dated_by_client)
        .where(created.between(context.now - REMEMBERED * UNIT, context.now))
        .order_by(created.desc())
        .limit(MAX_TICKETS)
    )
    rows = context.session.execute(latest)
    return [Arrival(name, priority, (context.now - at) // UNIT) for name, priority, at in rows]
