"""Adds, corrects and removes the time that is logged against a ticket."""

from datetime import date, datetime, timedelta

from sqlalchemy import select

from app.context import Context
from app.domain.errors import ForbiddenError, InvalidError, NotFoundError
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.loading.roster import Roster
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving.derived import touch
from app.live_plan.saving.history import record
from app.schemas.tickets import TimeLogChange, TimeLogDraft
from app.store.tables.base import Json
from app.store.tables.history import StintRow, TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.retainers.alerts import review_retainer
from app.use_cases.tickets import rights
from app.use_cases.tickets.locked import lock_ticket, time_of_event


def log_time(context: Context, ticket_id: int, draft: TimeLogDraft) -> TimeLogRow:
    """Add a time log. It does not change the plan."""
    live, ticket = lock_ticket(context, ticket_id)
    return add_log(context, live, ticket, draft)


def add_log(context: Context, live: LivePlan, ticket: TicketRow, draft: TimeLogDraft) -> TimeLogRow:
    """Add a time log to a ticket that the caller has locked."""
    task = _task(context, ticket, draft.task_key)
    _require_may_waive(context, draft.billable)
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
        billable=draft.billable,
        by_client=rights.calling_client(context) is not None,
    )
    context.session.add(log)
    task.logged_minutes += draft.minutes
    _record(context, live, ticket, EventKind.TIME_LOGGED, log)
    return log


def correct_log(context: Context, ticket_id: int, log_id: int, change: TimeLogChange) -> TimeLogRow:
    """Change the fields of a time log that are given. The history keeps what it said before."""
    live, ticket, log = _lock(context, ticket_id, log_id)
    _require_may_waive(context, change.billable)
    before, stated = _facts(ticket, log), change.model_fields_set
    _task_of(ticket, log).logged_minutes -= log.minutes
    if change.task_key is not None:
        log.task_id = _task(context, ticket, change.task_key).id
    if "programmer_id" in stated:
        who = change.programmer_id or rights.calling_programmer(context)
        log.programmer_id = _worker(context, live, who)
    if "at" in stated:
        log.at = time_of_event(context, ticket, change.at)
    for name in stated & {"minutes", "note", "billable"}:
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


def moment_on(context: Context, roster: Roster, ticket: TicketRow, day: date) -> datetime:
    """Choose the `at` for time of which only the day is known.

    It is the middle of the hours in which both the client and the studio have that day, but
    neither before the ticket's creation nor in the future.
    """
    calendars = roster.calendar_of(roster.clients[ticket.client_id]), roster.calendars[None]
    start = max(calendar.midnight(day) for calendar in calendars)
    end = min(calendar.midnight(day + timedelta(days=1)) for calendar in calendars)
    middle = start + (end - start) / 2
    return min(max(middle, ticket.created_at), context.now)


def _require_may_waive(context: Context, billable: bool | None) -> None:
    if billable is False:
        rights.refuse_clients(context, "log time that is not billable")


def _lock(context: Context, ticket_id: int, log_id: int) -> tuple[LivePlan, TicketRow, TimeLogRow]:
    """Find a time log under the lock, and refuse a caller who may not change it."""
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
    """Find the task that time belongs to: the named one, the only one, or the one in progress."""
    named = [task for task in ticket.tasks if key in (None, task.key)]
    tasks = _worked_on(context, named)
    if named and not tasks:
        raise ForbiddenError("You can log time only on your own work.")
    if len(tasks) > 1:
        tasks = [task for task in tasks if task.status is Status.IN_PROGRESS]
    if len(tasks) != 1:
        keys = ", ".join(task.key for task in ticket.tasks)
        raise InvalidError("task_key", f"say which task the time belongs to: {keys}")
    return tasks[0]


def _worked_on(context: Context, tasks: list[TaskRow]) -> list[TaskRow]:
    """Keep the tasks that a calling programmer has, or has had. Any other caller keeps all."""
    if (who := rights.calling_programmer(context)) is None:
        return tasks
    stints = select(StintRow.task_id).where(StintRow.task_id.in_(task.id for task in tasks))
    earlier = set(context.session.scalars(stints.filter_by(programmer_id=who)))
    earlier |= {task.id for task in tasks if who in task.declined_by and task.started_at}
    return [task for task in tasks if task.id in earlier or rights.is_on(task, who)]


def _worker(context: Context, live: LivePlan, who: int | None) -> int | None:
    rights.require_programmer(context, who)
    if who is not None and who not in live.roster.programmers:
        raise InvalidError("programmer_id", f"there is no programmer {who}")
    return who


def _task_of(ticket: TicketRow, log: TimeLogRow) -> TaskRow:
    return next(task for task in ticket.tasks if task.id == log.task_id)


def _facts(ticket: TicketRow, log: TimeLogRow) -> Json:
    """Describe a time log for the ticket's history."""
    facts: Json = {
        "task_key": _task_of(ticket, log).key,
        "programmer_id": log.programmer_id,
        "minutes": log.minutes,
    }
    if not log.billable:
        facts["billable"] = False
    return facts


def _record(
    context: Context,
    live: LivePlan,
    ticket: TicketRow,
    kind: EventKind,
    log: TimeLogRow,
    **details: Json,
) -> None:
    """Write a change of a time log into the ticket's history, and review the client's retainer."""
    facts: Json = _facts(ticket, log) | rights.client_mark(context) | details
    record(context, ticket, kind, log.note, **facts)
    touch(ticket, live)
    context.session.flush()
    review_retainer(context, live.roster, ticket.client_id)
