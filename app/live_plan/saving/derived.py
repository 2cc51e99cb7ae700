"""Derives a ticket's status, dates and flags from its tasks."""

from datetime import datetime

from sqlalchemy.orm.attributes import set_committed_value

from app.context import Context
from app.domain.history import EventKind
from app.domain.life_cycle import ACTIVE, CLOSED, Status, ticket_status
from app.live_plan.explaining.factors import factors
from app.live_plan.explaining.summary import summarise
from app.live_plan.forecasting.forecasts import refresh_after_commit
from app.live_plan.forecasting.promises import needs_sizing
from app.live_plan.loading.quality import quality_of
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving import sla_clock
from app.live_plan.saving.history import record
from app.store.tables.tickets import TaskRow, TicketRow


def derive_fields(context: Context, live: LivePlan, ticket: TicketRow) -> None:
    """Bring a changed ticket's status, dates and flags up to date, and give it a new version."""
    follow_tasks(ticket, live, context.now)
    was_at_risk, was_breached = ticket.at_risk, ticket.breached
    tasks = [task for task in ticket.tasks if task.status is not Status.CANCELLED]
    _derive_dates(ticket, tasks)
    ticket.quality = None
    if ticket.planned_finish is not None:
        ticket.quality = quality_of(ticket, live.studio.people)
    ticket.at_risk = _is_at_risk(ticket, tasks)
    ticket.breached = sla_clock.is_breached(ticket, context.now)
    ticket.summary = summarise(ticket, live.roster)
    ticket.factors = factors(ticket, live)
    touch(ticket, live)
    refresh_after_commit(context, live, [ticket])

    if ticket.at_risk and not was_at_risk:
        record(context, ticket, EventKind.AT_RISK, ticket.summary)
    if ticket.breached and not was_breached:
        record(context, ticket, EventKind.BREACHED, "Its SLA deadline has passed.")


def _derive_dates(ticket: TicketRow, tasks: list[TaskRow]) -> None:
    """Set the planned start and finish, and clear a forecast or promise that does not apply."""
    starts = [task.started_at or task.start for task in tasks]
    ends = [task.end for task in tasks if task.end]
    ticket.planned_start = min(filter(None, starts), default=None)
    ticket.planned_finish = None
    if ends and len(ends) == len(tasks):
        ticket.planned_finish = max(ends)
    if ticket.planned_finish is None or ticket.status in CLOSED:
        ticket.likely_finish = ticket.safe_finish = ticket.sla_chance = None
        ticket.queue_delay_minutes = None
    had_date = ticket.promised_date is not None or ticket.first_promised_until is not None
    if had_date and needs_sizing(ticket):  # Its sizing was undone.
        ticket.promised_date = ticket.promised_until = ticket.first_promised_until = None


def _is_at_risk(ticket: TicketRow, tasks: list[TaskRow]) -> bool:
    """Say whether an active ticket has a task that is unassigned, or planned to end too late."""
    if ticket.status not in ACTIVE:
        return False
    if any(task.status is Status.UNASSIGNED for task in tasks):
        return True
    due = ticket.due_at
    return due is not None and any(task.end > due for task in tasks if task.end)


def follow_tasks(ticket: TicketRow, live: LivePlan, at: datetime) -> None:
    """Derive the ticket's status from its tasks', as of the time when they changed."""
    ticket.status = ticket_status({task.status for task in ticket.tasks})
    if ticket.status not in CLOSED:
        ticket.closed_at = None
    elif ticket.closed_at is None:
        ticket.closed_at = at
    sla_clock.follow_status(ticket, ticket.status, at, live.roster)


def touch(ticket: TicketRow, live: LivePlan) -> None:
    """Mark a ticket as changed. It gets one new version a transaction, and awaits a forecast."""
    set_committed_value(ticket, "forecast_is_current", False)
    if ticket.schedule_version != live.version:
        ticket.schedule_version = live.version
        ticket.version += 1
