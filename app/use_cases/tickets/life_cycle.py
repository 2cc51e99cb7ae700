"""The steps of a ticket's life: start, complete, pause, resume, cancel and reopen."""

from contextlib import ExitStack
from datetime import datetime

from sqlalchemy import select

from app.context import Context
from app.domain.access import Scope
from app.domain.errors import ConflictError, InvalidError
from app.domain.history import EventKind
from app.domain.life_cycle import ALLOWED_FROM, CLOSED, Status, Step, require_step
from app.live_plan.loading.naming import ticket_and_key
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving import running
from app.live_plan.saving.booking import unbook
from app.live_plan.saving.history import record
from app.live_plan.saving.replanning import replan
from app.live_plan.saving.sla_clock import stopped_since
from app.schemas.tickets import CompleteDraft, PauseDraft, StartDraft, StepDraft, TimeLogDraft
from app.store.queries import find_ticket
from app.store.tables.base import Json
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.versions import Expected
from app.use_cases.tickets import client_limits, rights, starting, undo_journal
from app.use_cases.tickets.blocking import replan_with_dependents
from app.use_cases.tickets.locked import CLOCK_SKEW, find_task, lock_ticket, time_of_event
from app.use_cases.tickets.time_logs import add_log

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
    """Take a step on a ticket, or with `task_key` on one of its tasks, and repair the plan.

    A `StartDraft`, `CompleteDraft` or `PauseDraft` says more about the step of its name.
    """
    draft = draft or StepDraft()
    live, ticket = lock_ticket(context, ticket_id, expected)
    tasks = _concerned(context, ticket, step, draft, task_key)
    at = time_of_event(context, ticket, draft.at)
    _require_in_order(ticket, tasks, draft.at)
    limits = None  # Only reopening adds work, so only it is held to a client's limits.
    if step is Step.REOPEN:
        limits = client_limits.limits_on(context)
    if limits is not None and ticket.closed_at is not None:
        client_limits.require_room(context, limits, ticket.client_id)
    if step is Step.RESUME and ticket.awaiting_approval:
        _approve(context, ticket, draft.reason)
    if isinstance(draft, CompleteDraft) and draft.minutes is not None:
        key = tasks[0].key if len(tasks) == 1 else None
        add_log(
            context, live, ticket, TimeLogDraft(minutes=draft.minutes, task_key=key, at=draft.at)
        )
    with ExitStack() as guards:
        if step is Step.START:
            guards.enter_context(starting.sparing_other_clients(context))
        for task in tasks:
            _apply(context, live, ticket, task, step, draft, at)
        if limits is not None:
            client_limits.hold_if_too_large(context, limits, ticket)
        if step in (Step.START, Step.COMPLETE):
            ticket.responded_at = ticket.responded_at or at
        kind, keys = _EVENT_KINDS[step], [task.key for task in tasks]
        mark = rights.client_mark(context)
        record(context, ticket, kind, draft.reason, task_keys=keys, happened_at=at, **mark)
        replan_with_dependents(context, live, ticket, f"Work was {kind}.", at)
    return ticket


def approve(
    context: Context, ticket_id: int, reason: str = "", expected: Expected = None
) -> TicketRow:
    """Book a ticket that was too large for its client's key."""
    _, ticket = lock_ticket(context, ticket_id, expected)
    if not ticket.awaiting_approval:
        raise ConflictError(f"Ticket {ticket.id} is not waiting for approval.")
    return take_step(context, ticket_id, Step.RESUME, StepDraft(reason=reason))


def record_response(
    context: Context, ticket_id: int, draft: StepDraft | None = None, expected: Expected = None
) -> TicketRow:
    """Note the first response to a ticket, which stops its response clock."""
    draft = draft or StepDraft()
    live, ticket = lock_ticket(context, ticket_id, expected)
    rights.require_part_in(context, ticket)
    if ticket.responded_at is not None:
        when = f"{ticket.responded_at.astimezone(live.roster.zone):%a %d %b %Y, %H:%M %Z}"
        raise ConflictError(f"The first response to ticket {ticket.id} was recorded for {when}.")
    ticket.responded_at = at = time_of_event(context, ticket, draft.at)
    mark = rights.client_mark(context)
    record(context, ticket, EventKind.RESPONDED, draft.reason, happened_at=at, **mark)
    replan(context, "It was responded to.", ticket)
    return ticket


def end_pauses(context: Context) -> None:
    """Resume the tasks whose pause has run out, as of when it did. Hold the lock first."""
    ended = select(TaskRow.ticket_id, TaskRow.paused_until).distinct()
    ended = ended.where(TaskRow.paused_until <= context.now).order_by(TaskRow.paused_until)
    for ticket_id, until in context.session.execute(ended).all():
        undo_journal.end_step(context)  # Nobody takes this step, so it is not one to undo.
        live, ticket = lock_plan(context), find_ticket(context.session, ticket_id)
        tasks = [task for task in ticket.tasks if task.paused_until == until]
        for task in tasks:
            task.status, task.paused_until = Status.UNASSIGNED, None
        cause, keys = "Its pause came to an end.", [task.key for task in tasks]
        details: Json = {"task_keys": keys, "happened_at": until, "by_itself": True}
        record(context, ticket, EventKind.RESUMED, cause, **details)
        replan_with_dependents(context, live, ticket, cause, until)


def _concerned(
    context: Context, ticket: TicketRow, step: Step, draft: StepDraft, key: str | None
) -> list[TaskRow]:
    """Return the tasks that a step applies to, or refuse it if their states do not allow it."""
    rights.require_part_in(context, ticket)
    starter, allowed = _starter(context, draft), ALLOWED_FROM[step]
    if starter is not None:
        allowed |= {Status.UNASSIGNED}  # Somebody who is named can start unbooked work.
    if isinstance(draft, PauseDraft) and draft.until and not ticket.awaiting_approval:
        allowed |= {Status.PAUSED}  # It gives a pause another end.
    if key is not None:
        task = find_task(ticket, key)
        rights.require_own_tasks(context, [task])
        if task.status not in allowed:
            require_step(step, task.status, f"task {key!r}")
        return [task]
    able = [task for task in ticket.tasks if task.status in allowed]
    # One paused task is enough to resume, and one task of their own for a person to start.
    by_person = step is Step.START and rights.calling_programmer(context)
    if ticket.status not in allowed and not (able and (step is Step.RESUME or by_person)):
        require_step(step, ticket.status, f"ticket {ticket.id}")
    if step is Step.START:
        able = [_first_to_start(ticket, rights.callers_own(context, able) or able, starter)]
    elif step is Step.REOPEN:
        able = _to_reopen(ticket)
    rights.require_own_tasks(context, able)
    return able


def _to_reopen(ticket: TicketRow) -> list[TaskRow]:
    """Return all cancelled tasks of a cancelled ticket, or the last tasks of a completed one."""
    closed_with_it = [task for task in ticket.tasks if task.status is ticket.status]
    if ticket.status is Status.CANCELLED:
        return closed_with_it
    has_successor = {key for task in closed_with_it for key in task.after}
    return [task for task in closed_with_it if task.key not in has_successor]


def _starter(context: Context, draft: StepDraft) -> int | None:
    """Return the programmer whom a start names, if it names one and the caller may."""
    if not isinstance(draft, StartDraft) or draft.programmer_id is None:
        return None
    rights.refuse_clients(context, "say who does the work")
    rights.require_programmer(context, draft.programmer_id)
    return draft.programmer_id


def _first_to_start(ticket: TicketRow, tasks: list[TaskRow], starter: int | None) -> TaskRow:
    """Choose the task that a start of the whole ticket means: the starter's next that is ready."""

    def rank(task: TaskRow) -> tuple[object, ...]:
        waits = bool(starting.unfinished_before(ticket, task))
        is_anothers = starter is not None and not rights.is_on(task, starter)
        return waits, is_anothers, task.start is None, task.start, task.position

    return min(tasks, key=rank)


def _require_in_order(ticket: TicketRow, tasks: list[TaskRow], at: datetime | None) -> None:
    """Refuse a step that is dated before the last one."""
    earlier = [stopped_since(ticket), ticket.closed_at, *(task.running_since for task in tasks)]
    latest = max(filter(None, earlier), default=None)
    if at is not None and latest is not None and at < latest - CLOCK_SKEW:
        raise InvalidError("at", f"is before the step that it follows, {latest.isoformat()}")


def _approve(context: Context, ticket: TicketRow, reason: str) -> None:
    principal = context.principal
    if principal is None or principal.scope is not Scope.ADMIN:
        raise ConflictError(f"Ticket {ticket.id} waits for a manager's approval.")
    ticket.awaiting_approval = False
    record(context, ticket, EventKind.APPROVED, reason)


def _in_hand_of_crew(live: LivePlan, task: TaskRow, starter: int | None) -> list[int]:
    """Return the ids of the tickets whose work under way a start of this task could stop."""
    people = {str(seat["programmer_id"]) for seat in task.crew} | {str(starter)}
    return [
        ticket_and_key(other.id)[0]
        for other in running.running_tasks(live)
        if other.pin and any(seat.programmer in people for seat in other.pin.crew)
    ]


def _apply(
    context: Context,
    live: LivePlan,
    ticket: TicketRow,
    task: TaskRow,
    step: Step,
    draft: StepDraft,
    at: datetime,
) -> None:
    """Change one task's row as the step demands. The caller repairs the plan."""
    task.paused_until = draft.until if isinstance(draft, PauseDraft) else None
    if task.paused_until is not None and task.paused_until <= context.now:
        raise InvalidError("until", "lies in the past")
    if rights.calling_client(context) is not None:
        task.timed_by_client = True
    if step is Step.START:
        starter = _starter(context, draft)
        undo_journal.include_tickets(context, _in_hand_of_crew(live, task, starter))
        overrule = isinstance(draft, StartDraft) and draft.overrule_skills
        starting.start(context, live, ticket, task, at, starter, overrule_skills=overrule)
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
