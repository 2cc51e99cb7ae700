"""Start, complete, pause, resume, cancel and reopen, for a ticket or one of its tasks."""

from datetime import datetime, timedelta
from graphlib import TopologicalSorter

from app.context import Context
from app.domain.errors import ConflictError, InvalidError, NotFoundError
from app.domain.history import EventKind
from app.domain.life_cycle import ALLOWED_FROM, CLOSED, OPEN, Status, Step, require_step
from app.live_plan import running
from app.live_plan.booking import unbook
from app.live_plan.cache import LivePlan
from app.live_plan.derived import derive_fields, follow_tasks
from app.live_plan.history import record
from app.live_plan.lock import lock_plan
from app.live_plan.naming import task_id
from app.live_plan.replanning import replan
from app.live_plan.sla_clock import stopped_since
from app.schemas.tickets import StepDraft
from app.store.queries import find_ticket
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.versions import Expected, require_version

CLOCK_SKEW = timedelta(minutes=5)

_EVENT_KINDS = {
    Step.START: EventKind.STARTED,
    Step.COMPLETE: EventKind.COMPLETED,
    Step.PAUSE: EventKind.PAUSED,
    Step.RESUME: EventKind.RESUMED,
    Step.CANCEL: EventKind.CANCELLED,
    Step.REOPEN: EventKind.REOPENED,
}
_STOPPED_AS = {
    Step.COMPLETE: Status.COMPLETED,
    Step.PAUSE: Status.PAUSED,
    Step.CANCEL: Status.CANCELLED,
}


def take_step(
    context: Context,
    ticket_id: int,
    step: Step,
    draft: StepDraft | None = None,
    *,
    task_key: str | None = None,
    expected: Expected = None,
) -> TicketRow:
    draft = draft or StepDraft()
    live, ticket = lock_ticket(context, ticket_id, expected)
    tasks = _concerned(ticket, step) if task_key is None else [_named(ticket, task_key, step)]
    at = time_of_event(context, ticket, draft.at)
    _require_in_order(ticket, tasks, draft.at)
    for task in tasks:
        _apply(context, live, ticket, task, step, at)
    mark_blocked(ticket)
    if step in (Step.START, Step.COMPLETE):
        ticket.responded_at = ticket.responded_at or at
    follow_tasks(ticket, live, at)
    keys, kind = [task.key for task in tasks], _EVENT_KINDS[step]
    record(context, ticket, kind, draft.reason, task_keys=keys, happened_at=at)
    replan(context, f"Work was {kind}.", ticket)
    return ticket


def record_response(
    context: Context, ticket_id: int, draft: StepDraft | None = None, expected: Expected = None
) -> TicketRow:
    draft = draft or StepDraft()
    live, ticket = lock_ticket(context, ticket_id, expected)
    if ticket.responded_at is not None:
        when = ticket.responded_at.isoformat()
        raise ConflictError(f"The first response to ticket {ticket.id} was recorded for {when}.")
    ticket.responded_at = time_of_event(context, ticket, draft.at)
    record(context, ticket, EventKind.RESPONDED, draft.reason, happened_at=ticket.responded_at)
    derive_fields(context, live, ticket)
    return ticket


def lock_ticket(
    context: Context, ticket_id: int, expected: Expected = None
) -> tuple[LivePlan, TicketRow]:
    """The ticket as it stands once the plan is locked."""
    live = lock_plan(context)
    ticket = find_ticket(context.session, ticket_id)
    require_version(ticket, expected)
    return live, ticket


def find_task(ticket: TicketRow, key: str) -> TaskRow:
    for task in ticket.tasks:
        if task.key == key:
            return task
    raise NotFoundError(f"Ticket {ticket.id} has no task {key!r}.")


def time_of_event(context: Context, ticket: TicketRow, stated: datetime | None) -> datetime:
    if stated is None:
        return context.now
    if stated > context.now + CLOCK_SKEW:
        raise InvalidError("at", "lies in the future; it is the time at which something happened")
    if stated < ticket.created_at - CLOCK_SKEW:
        raise InvalidError(
            "at", f"is before the ticket's creation, {ticket.created_at.isoformat()}"
        )
    return stated


def mark_blocked(ticket: TicketRow) -> None:
    """Take whatever waits for a paused task out of the plan, and bring back what no longer does."""
    tasks = {task.key: task for task in ticket.tasks}
    for key in TopologicalSorter({key: task.after for key, task in tasks.items()}).static_order():
        task = tasks[key]
        held_up = any(tasks[k].status in (Status.PAUSED, Status.BLOCKED) for k in task.after)
        if held_up and task.status in (Status.UNASSIGNED, Status.SCHEDULED):
            task.status = Status.BLOCKED
            unbook(task)
        elif not held_up and task.status is Status.BLOCKED:
            task.status = Status.UNASSIGNED


def _named(ticket: TicketRow, key: str, step: Step) -> TaskRow:
    task = find_task(ticket, key)
    require_step(step, task.status, f"task {key!r}")
    if step is Step.START and (waits_for := _unfinished_before(ticket, task)):
        raise ConflictError(f"Cannot start task {key!r}: task {waits_for[0]!r} is not finished.")
    return task


def _concerned(ticket: TicketRow, step: Step) -> list[TaskRow]:
    """The tasks that a step of the whole ticket applies to."""
    able = [task for task in ticket.tasks if task.status in ALLOWED_FROM[step]]
    if not (step is Step.RESUME and able):  # One paused task is enough to resume.
        require_step(step, ticket.status, f"ticket {ticket.id}")
    if step is Step.START:
        ready = [task for task in able if not _unfinished_before(ticket, task)]
        return [min(ready, key=lambda task: (task.start, task.position))]
    if step is Step.REOPEN:
        closed_so = [task for task in able if task.status is ticket.status]
        followed = {key for task in closed_so for key in task.after}
        whole = ticket.status is Status.CANCELLED
        return [task for task in closed_so if whole or task.key not in followed]
    return able


def _unfinished_before(ticket: TicketRow, task: TaskRow) -> list[str]:
    return [other.key for other in ticket.tasks if other.key in task.after and other.status in OPEN]


def _require_in_order(ticket: TicketRow, tasks: list[TaskRow], at: datetime | None) -> None:
    earlier = [stopped_since(ticket), ticket.closed_at, *(task.running_since for task in tasks)]
    latest = max(filter(None, earlier), default=None)
    if at is not None and latest is not None and at < latest - CLOCK_SKEW:
        raise InvalidError("at", f"is before the step that it follows, {latest.isoformat()}")


def _apply(
    context: Context, live: LivePlan, ticket: TicketRow, task: TaskRow, step: Step, at: datetime
) -> None:
    if step is Step.START:
        _free_the_crew(context, live, ticket, task, at)
        running.begin(task, live, at)
    elif step in _STOPPED_AS:
        running.stop(context, live, task, at)
        unbook(task)
        task.status = _STOPPED_AS[step]
        if step is Step.COMPLETE:
            task.start, task.end = min(task.started_at or at, at), at
    else:
        if task.status in CLOSED:
            task.remaining_minutes = task.estimate_minutes
        task.status = Status.UNASSIGNED
        unbook(task)


def _free_the_crew(
    context: Context, live: LivePlan, ticket: TicketRow, task: TaskRow, at: datetime
) -> None:
    """Nobody does two things at once, except beside a task that takes only part of the day."""
    if task.options.get("daily_limit_minutes"):
        return
    crew = {str(seat["programmer_id"]) for seat in task.crew}
    for other in running.running_tasks(live):
        busy = {seat.programmer for seat in other.pin.crew} if other.pin else set()
        if busy & crew and other.daily_limit is None and other.id != task_id(ticket.id, task.key):
            running.interrupt(context, live, other.id, at, "Its crew started other work.")
