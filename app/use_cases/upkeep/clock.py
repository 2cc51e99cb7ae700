"""Notices that the minute's watch has stopped or the clock was set back, and recovers
from the latter.
"""

import logging
from datetime import datetime, timedelta

from sqlalchemy import exists, select, update

from app.context import Context
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving import running
from app.live_plan.saving.replanning import replan
from app.store.queries import load_tickets
from app.store.tables.connections import ConnectionRow, OutgoingRow, OutgoingStatus, SubscriptionRow
from app.store.tables.history import EventRow
from app.store.tables.plan_runs import PlanRunRow
from app.store.tables.tickets import TicketRow
from app.store.tables.upkeep import UpkeepRow
from app.store.workers import forget_future_heartbeats, retry_now

TOLERANCE = timedelta(minutes=5)
"""How far the last watch may lie from now, either way, with nothing being wrong."""

logger = logging.getLogger(__name__)


def last_watch(context: Context) -> datetime | None:
    return context.session.scalar(select(UpkeepRow.watched_at))


def note_watch(context: Context) -> None:
    """Record that the plan was watched just now."""
    context.session.execute(update(UpkeepRow).values(watched_at=context.now))


def expect_watch(context: Context) -> None:
    """Count a worker's first start as a watch, so that a watch that never succeeds is noticed."""
    context.session.execute(
        update(UpkeepRow).filter_by(watched_at=None).values(watched_at=context.now)
    )


def watch_fault(context: Context) -> str | None:
    """Return a message if the plan was last watched too long ago or in the future, or else None."""
    last = last_watch(context)
    if last is None or abs(context.now - last) <= TOLERANCE:
        return None
    when = f"The plan was last watched at {last:%Y-%m-%d %H:%M} UTC"
    if last > context.now:
        return f"{when}, which lies ahead. The clock was set back, or the machines' clocks differ."
    return f"{when}, so late work goes unnoticed. The worker's log has the cause."


def recover_from_clock_jump(context: Context) -> None:
    """If the clock was set back, release what is waiting for a time that it only seemed to be."""
    last, session = last_watch(context), context.session
    if last is None or last <= context.now + TOLERANCE:
        return
    logger.warning("The clock was set back from %s", last, extra={"action": "clock_set_back"})
    early_runs = update(PlanRunRow).where(PlanRunRow.created_at > context.now)
    session.execute(early_runs.values(night=None))
    messages = update(OutgoingRow).filter_by(status=OutgoingStatus.PENDING)
    put_off = messages.where(OutgoingRow.next_attempt_at > context.now)
    session.execute(put_off.values(next_attempt_at=context.now))
    for destination in (ConnectionRow, SubscriptionRow):
        resting = update(destination).where(destination.resting_until > context.now)
        session.execute(resting.values(resting_until=None))
    retry_now(session)
    forget_future_heartbeats(session)
    _pull_back_plan(context)


def _pull_back_plan(context: Context) -> None:
    """Book again from now the work that seemed to have overrun, and take back false alarms."""
    live, now = lock_plan(context), context.now
    misled = exists().where(EventRow.ticket_id == TicketRow.id, EventRow.at > now)
    tickets = load_tickets(context.session, TicketRow.closed_at.is_(None), misled)
    for ticket in tickets:
        for task in ticket.tasks:
            if task.presumed_since and task.presumed_since > now:
                task.presumed_since = None
            if task.running_since:
                task.running_since = min(task.running_since, now)
            if task.running_since or task.presumed_since:
                task.remaining_minutes = min(task.remaining_minutes, task.estimate_minutes)
                running.remeasure(task, live)
        _rearm_alarms(ticket, now)
    replan(context, "The clock was set back.", *tickets, wakes_idle=True)


def _rearm_alarms(ticket: TicketRow, now: datetime) -> None:
    """Clear the marks of alarms whose time has not come after all, so that they can be
    raised again.
    """
    ticket.unconfirmed = False
    if ticket.warn_at is None or ticket.warn_at > now:
        ticket.warned = False
    if ticket.respond_by and ticket.respond_by > now:
        ticket.response_warned_for = ticket.response_breached_for = None
