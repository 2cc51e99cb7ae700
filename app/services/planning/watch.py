"""Noticing what the passing of time has done, with nobody calling."""

from datetime import timedelta

from sqlalchemy import and_, or_

from app.context import Context
from app.domain.grid import time_of
from app.domain.history import Happening
from app.domain.life_cycle import ACTIVE
from app.live_plan import running
from app.live_plan.cache import Schedule
from app.live_plan.derived import settle
from app.live_plan.history import record
from app.live_plan.lock import lock_schedule
from app.live_plan.replanning import replan
from app.services.planning.guard import guard_slas
from app.store.queries import load_tickets
from app.store.tables.tickets import TicketRow

GRACE = timedelta(minutes=5)
"""How late work may start before the plan gives up its booking."""


def watch(context: Context) -> None:
    schedule = lock_schedule(context)
    if running.review(context, schedule):
        replan(context, "Running work did not end as planned.")
    elif _has_missed_start(schedule, context):
        replan(context, "Work did not start on time.")
    guard_slas(context, schedule)
    _watch_deadlines(context, schedule)


def _has_missed_start(schedule: Schedule, context: Context) -> bool:
    starts = [
        task.announced.start
        for ticket in schedule.timetable.tickets.values()
        for task in ticket.tasks
        if task.announced is not None and not task.running
    ]
    return bool(starts) and time_of(min(starts)) + GRACE <= context.now


def _watch_deadlines(context: Context, schedule: Schedule) -> None:
    due_soon = and_(TicketRow.warn_at <= context.now, ~TicketRow.warned)
    overdue = and_(TicketRow.due_at < context.now, ~TicketRow.breached)
    running_clock = and_(TicketRow.closed_at.is_(None), TicketRow.status.in_(ACTIVE))
    for ticket in load_tickets(context.session, running_clock, or_(due_soon, overdue)):
        settle(context, schedule, ticket)
        if not ticket.breached:
            record(context, ticket, Happening.DUE_SOON, "Its SLA deadline is near.")
        ticket.warned = True
