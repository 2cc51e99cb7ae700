"""What a helpdesk knows of the work on a ticket: its first response, and the time spent."""

from datetime import datetime

from sqlalchemy import select

from app.context import Context
from app.domain.errors import InvalidError
from app.integrations.lead import leading_task
from app.schemas.fields import MAX_ESTIMATE_MINUTES
from app.schemas.tickets import StepDraft, TimeLogChange, TimeLogDraft
from app.services.tickets import life_cycle, time_logs
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TicketRow

_NOTE = "Logged in the helpdesk."


def record_first_response(context: Context, ticket: TicketRow, at: datetime) -> bool:
    """Returns whether it was news. It replaces a later one, such as the start of work."""
    at = max(at, ticket.created_at)
    if ticket.responded_at is not None and ticket.responded_at <= at:
        return False
    ticket.responded_at = None
    life_cycle.record_response(context, ticket.id, StepDraft(at=at))
    return True


def record_time_spent(
    context: Context, ticket: TicketRow, earlier: int, total: int, at: datetime | None
) -> None:
    """Only what the total has over the time logged here, so that no hour counts twice."""
    if not 0 <= total <= MAX_ESTIMATE_MINUTES:
        raise InvalidError("minutes", f"must be between 0 and {MAX_ESTIMATE_MINUTES:,}")
    missing = total - sum(task.logged_minutes for task in ticket.tasks)
    if missing > 0:
        at = min(max(at or context.now, ticket.created_at), context.now)
        task = leading_task(ticket) or ticket.tasks[-1]
        draft = TimeLogDraft(minutes=missing, task_key=task.key, at=at, note=_NOTE)
        time_logs.log_time(context, ticket.id, draft)
    elif total < earlier:
        _take_back(context, ticket, min(earlier - total, -missing))


def _take_back(context: Context, ticket: TicketRow, minutes: int) -> None:
    """From the helpdesk's own logs, newest first. What people logged here stays."""
    query = select(TimeLogRow).where(TimeLogRow.task_id.in_(task.id for task in ticket.tasks))
    query = query.filter_by(note=_NOTE).order_by(TimeLogRow.id.desc())
    for log in context.session.scalars(query).all():
        if minutes <= 0:
            return
        kept, minutes = log.minutes - minutes, minutes - log.minutes
        if kept > 0:
            change = TimeLogChange.model_validate({"minutes": kept})
            time_logs.correct_log(context, ticket.id, log.id, change)
        else:
            time_logs.remove_log(context, ticket.id, log.id)
