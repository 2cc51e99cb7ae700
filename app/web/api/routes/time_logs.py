"""The routes that add, list, correct and remove the time logged on a ticket."""

from sqlalchemy import select

from app.schemas.tickets import TimeLogChange, TimeLogDraft
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TaskRow
from app.use_cases.tickets import time_logs
from app.web.api.calls import Call, PathId, Reporter, TicketReader
from app.web.api.paging import Page, Paging
from app.web.api.routes.tickets import visible_ticket
from app.web.api.routing import api_router
from app.web.views.tickets import TimeLog

router = api_router("/tickets/{id}/time-logs", "Life cycle")


@router.post("", status_code=201)
def log_time(call: Reporter, id: PathId, draft: TimeLogDraft) -> TimeLog:
    """Log time. If it is billable, it counts against the client's retainer.

    The planner also learns people's pace from it.
    """
    return _view(call, time_logs.log_time(call, id, draft))


@router.get("")
def list_time_logs(call: TicketReader, id: PathId, pager: Paging) -> Page[TimeLog]:
    """List the time that is logged on a ticket."""
    keys = {task.id: task.key for task in visible_ticket(call, id).tasks}
    query = select(TimeLogRow).where(TimeLogRow.task_id.in_(keys))
    return pager.page(
        call.session, query, TimeLogRow.id, lambda log: TimeLog.of(log, task_key=keys[log.task_id])
    )


@router.patch("/{log_id}")
def correct_time_log(call: Reporter, id: PathId, log_id: PathId, change: TimeLogChange) -> TimeLog:
    """Correct a time log. Reports and the client's hours follow at once."""
    return _view(call, time_logs.correct_log(call, id, log_id, change))


@router.delete("/{log_id}")
def remove_time_log(call: Reporter, id: PathId, log_id: PathId) -> TimeLog:
    """Remove a time log. The ticket's history keeps what it said."""
    return _view(call, time_logs.remove_log(call, id, log_id))


def _view(call: Call, log: TimeLogRow) -> TimeLog:
    return TimeLog.of(log, task_key=call.session.get_one(TaskRow, log.task_id).key)
