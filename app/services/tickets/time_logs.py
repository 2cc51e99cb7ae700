"""Time that people report against a ticket. It counts against the client's monthly hours."""

from sqlalchemy import select

from app.context import Context
from app.domain.errors import ForbiddenError, InvalidError, NotFoundError
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.cache import LivePlan
from app.live_plan.derived import touch
from app.live_plan.history import record
from app.schemas.tickets import TimeLogChange, TimeLogDraft
from app.services.tickets import rights
from app.services.tickets.locked import lock_ticket, time_of_event
from app.store.tables.base import Json
from app.store.tables.history import StintRow, TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow


def log_time(context: Context, ticket_id: int, draft: TimeLogDraft) -> TimeLogRow:
    """Add a time log. It does not change the plan."""
    live, ticket = lock_ticket(context, ticket_id)
    return add_log(context, live, ticket, draft)


def add_log(context: Context, live: LivePlan, ticket: TicketRow, draft: TimeLogDraft) -> TimeLogRow:
    task = _task(context, ticket, draft.task_key)
    who = draft.programmer_id or rights.calling_programmer(context)
    if who is None and len(task.crew) == 1:
        who = task.crew[0]["programmer_id"]
    log = TimeLogRow(
        task_id=task.id,
        client_id=ticket.client_id,
        programmer_id=_worker(context, live, who),
        at=time_of_event(context, ticket, draft.at),
        minutes=draft.minutes,
        note=draft.note,
        by_client=rights.calling_client(context) is not None,
    )
    context.session.add(log)
    task.logged_minutes += draft.minutes
    _record(context, live, ticket, EventKind.TIME_LOGGED, log)
    return log


def correct_log(context: Context, ticket_id: int, log_id: int, change: TimeLogChange) -> TimeLogRow:
    live, ticket, log = _lock(context, ticket_id, log_id)
    before, stated = _facts(ticket, log), change.model_fields_set
    _task_of(ticket, log).logged_minutes -= log.minutes
    if change.task_key is not None:
        log.task_id = _task(context, ticket, change.task_key).id
    if "programmer_id" in stated:
        who = change.programmer_id or rights.calling_programmer(context)
        log.programmer_id = _worker(context, live, who)
    if "at" in stated:
        log.at = time_of_event(context, ticket, change.at)
    for name in stated & {"minutes", "note"}:
        setattr(log, name, getattr(change, name))
    _task_of(ticket, log).logged_minutes += log.minutes
    _record(context, live, ticket, EventKind.TIME_CORRECTED, log, before=before)
    return log


def remove_log(context: Context, ticket_id: int, log_id: int) -> TimeLogRow:
    """Delete a time log. The ticket's history keeps what it said."""
    live, ticket, log = _lock(context, ticket_id, log_id)
    _task_of(ticket, log).logged_minutes -= log.minutes
    context.session.delete(log)
    _record(context, live, ticket, EventKind.TIME_REMOVED, log)
    return log


def _lock(context: Context, ticket_id: int, log_id: int) -> tuple[LivePlan, TicketRow, TimeLogRow]:
    live, ticket = lock_ticket(context, ticket_id)
    log = context.session.get(TimeLogRow, log_id, populate_existing=True)
    if log is None or all(task.id != log.task_id for task in ticket.tasks):
        raise NotFoundError(f"Ticket {ticket.id} has no time log {log_id}.")
    if not log.by_client:
        rights.refuse_clients(context, "change time that the studio logged")
    if rights.calling_programmer(context) not in (None, log.programmer_id):
        raise ForbiddenError(f"Time log {log_id} is somebody else's.")
    return live, ticket, log


def _task(context: Context, ticket: TicketRow, key: str | None) -> TaskRow:
    tasks = [task for task in ticket.tasks if key in (None, task.key)]
    if tasks and not (tasks := _worked_on(context, tasks)):
        raise ForbiddenError("You can log time only on your own work.")
    if len(tasks) > 1:
        tasks = [task for task in tasks if task.status is Status.IN_PROGRESS]
    if len(tasks) != 1:
        keys = ", ".join(task.key for task in ticket.tasks)
        raise InvalidError("task_key", f"say which task the time belongs to: {keys}")
    return tasks[0]


def _worked_on(context: Context, tasks: list[TaskRow]) -> list[TaskRow]:
    """For a programmer's key, those that are theirs or were handed on half done."""
    if (who := rights.calling_programmer(context)) is None:
        return tasks
    stints = select(StintRow.task_id).where(StintRow.task_id.in_(task.id for task in tasks))
    earlier = set(context.session.scalars(stints.filter_by(programmer_id=who)))
    return [task for task in tasks if task.id in earlier or rights.is_on(task, who)]


def _worker(context: Context, live: LivePlan, who: int | None) -> int | None:
    rights.require_programmer(context, who)
    if who is not None and who not in live.roster.programmers:
        raise InvalidError("programmer_id", f"there is no programmer {who}")
    return who


def _task_of(ticket: TicketRow, log: TimeLogRow) -> TaskRow:
    return next(task for task in ticket.tasks if task.id == log.task_id)


def _facts(ticket: TicketRow, log: TimeLogRow) -> Json:
    key = _task_of(ticket, log).key
    return {"task_key": key, "programmer_id": log.programmer_id, "minutes": log.minutes}


def _record(
    context: Context,
    live: LivePlan,
    ticket: TicketRow,
    kind: EventKind,
    log: TimeLogRow,
    **details: Json,
) -> None:
    facts: Json = _facts(ticket, log) | rights.client_mark(context) | details
    record(context, ticket, kind, log.note, **facts)
    touch(ticket, live)
    context.session.flush()
