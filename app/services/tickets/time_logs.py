"""Time that people report against a ticket."""

from typing import Any

from app.context import Context
from app.domain.errors import InvalidError
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.derived import touch
from app.live_plan.history import record
from app.schemas.tickets import TimeLogDraft
from app.services.tickets.life_cycle import lock_ticket, time_of_event
from app.store.tables.history import TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow


def log_time(context: Context, ticket_id: int, draft: TimeLogDraft) -> TimeLogRow:
    """It counts against the client's monthly hours. It does not change the plan."""
    live, ticket = lock_ticket(context, ticket_id)
    task, who = _task(ticket, draft.task_key), draft.programmer_id
    if who is None and len(task.crew) == 1:
        who = task.crew[0]["programmer_id"]
    if who is not None and who not in live.roster.programmers:
        raise InvalidError("programmer_id", f"there is no programmer {who}")
    log = TimeLogRow(
        task_id=task.id,
        client_id=ticket.client_id,
        programmer_id=who,
        at=time_of_event(context, ticket, draft.at),
        minutes=draft.minutes,
        note=draft.note,
    )
    context.session.add(log)
    task.logged_minutes += draft.minutes
    details: dict[str, Any] = {"task_key": task.key, "programmer_id": who, "minutes": draft.minutes}
    record(context, ticket, EventKind.TIME_LOGGED, draft.note, **details)
    touch(ticket, live)
    context.session.flush()
    return log


def _task(ticket: TicketRow, key: str | None) -> TaskRow:
    tasks = ticket.tasks
    if key is not None:
        tasks = [task for task in tasks if task.key == key]
    elif len(tasks) > 1:
        tasks = [task for task in tasks if task.status is Status.IN_PROGRESS]
    if len(tasks) != 1:
        keys = ", ".join(task.key for task in ticket.tasks)
        raise InvalidError("task_key", f"say which task the time belongs to: {keys}")
    return tasks[0]
