"""Noticing what the passing of time has done, with nobody calling."""

from datetime import timedelta

from sqlalchemy import and_, or_

from app.context import Context
from app.domain.grid import time_of
from app.domain.history import EventKind
from app.domain.life_cycle import ACTIVE
from app.live_plan import running
from app.live_plan.cache import LivePlan
from app.live_plan.derived import derive_fields
from app.live_plan.history import record
from app.live_plan.lock import lock_plan
from app.live_plan.replanning import replan
from app.services.planning.guard import guard_slas
from app.store.queries import load_tickets
from app.store.tables.tickets import TicketRow

GRACE = timedelta(minutes=5)
"""How late work may start before the plan gives up its booking."""


def watch(context: Context) -> None:
    live = lock_plan(context)
    if running.review(context, live):
        replan(context, "Running work did not end as planned.")
    elif _has_missed_start(live, context):
        replan(context, "Work did not start on time.")
    guard_slas(context, live)
    _watch_deadlines(context, live)


def _has_missed_start(live: LivePlan, context: Context) -> bool:
    starts = [
        task.announced.start
        for ticket in live.timetable.tickets.values()
        for task in ticket.tasks
        if task.announced is not None and not task.running
    ]
    return bool(starts) and time_of(min(starts)) + GRACE <= context.now


def _watch_deadlines(context: Context, live: LivePlan) -> None:
    due_soon = and_(TicketRow.warn_at <= context.now, ~TicketRow.warned)
    overdue = and_(TicketRow.due_at < context.now, ~TicketRow.breached)
    running_clock = and_(TicketRow.closed_at.is_(None), TicketRow.status.in_(ACTIVE))
    for ticket in load_tickets(context.session, running_clock, or_(due_soon, overdue)):
        derive_fields(context, live, ticket)
        if not ticket.breached:
            record(context, ticket, EventKind.DUE_SOON, "Its SLA deadline is near.")
        ticket.warned = True
