"""What a helpdesk knows of the work on a ticket: its first response, and the time spent."""

from datetime import datetime

from app.context import Context
from app.integrations.lead import leading_task
from app.schemas.tickets import StepDraft, TimeLogDraft
from app.services.tickets import life_cycle, time_logs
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


def record_time_spent(context: Context, ticket: TicketRow, total: int, at: datetime | None) -> None:
    """Only what the total has over the time logged here, so that no hour counts twice."""
    missing = total - sum(task.logged_minutes for task in ticket.tasks)
    if missing > 0:
        at = min(max(at or context.now, ticket.created_at), context.now)
        task = leading_task(ticket) or ticket.tasks[-1]
        draft = TimeLogDraft(minutes=missing, task_key=task.key, at=at, note=_NOTE)
        time_logs.log_time(context, ticket.id, draft)
