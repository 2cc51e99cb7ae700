"""What a programmer can say about a task: a break, more time, "not for me" and "I'll take it".

Without a `task_key`, each goes to the one task of the ticket that it can mean.
"""

from collections.abc import Callable

from app.context import Context
from app.domain.errors import ConflictError, ForbiddenError, InvalidError
from app.domain.grid import time_of
from app.domain.history import EventKind
from app.domain.life_cycle import ACTIVE, CLOSED, Status
from app.live_plan.loading.naming import task_id
from app.live_plan.loading.progress import pace
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving import running
from app.live_plan.saving.booking import unbook
from app.live_plan.saving.history import record
from app.live_plan.saving.replanning import replan
from app.scheduling.model.problem import Problem
from app.schemas.fields import MAX_ESTIMATE_MINUTES
from app.schemas.tickets import ExtensionDraft, PinDraft, SeatDraft
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets import rights
from app.use_cases.tickets.delays import warn_of_delays
from app.use_cases.tickets.locked import find_task, lock_ticket
from app.use_cases.tickets.pins import set_pin


def take_break(
    context: Context, ticket_id: int, task_key: str | None = None, reason: str = ""
) -> TicketRow:
    """Stop measuring a task's time until it is started again. Its SLA clocks run on.

    The task stays in its crew's hands: the plan presumes that they go on with it in a moment, so
    it does not offer them other work first.
    """
    live, ticket, task = _lock_own(context, ticket_id, task_key)
    if task.status is not Status.IN_PROGRESS:
        raise ConflictError(f"Cannot take a break from task {task.key!r}: it is {task.status}.")
    cause = "Its crew took a break."
    running.interrupt(context, live, task_id(ticket.id, task.key), context.now, reason or cause)
    find_task(ticket, task.key).presumed_since = time_of(live.now)
    replan(context, cause, ticket)
    return ticket


def extend(
    context: Context, ticket_id: int, draft: ExtensionDraft, task_key: str | None = None
) -> TicketRow:
    """Book more time. The estimate stays, so that the miss can be learned from."""
    live, ticket, task = _lock_own(context, ticket_id, task_key)
    remaining = task.remaining_minutes + max(1, round(draft.minutes * pace(task, live.studio)))
    if remaining > MAX_ESTIMATE_MINUTES:
        raise InvalidError("minutes", f"would leave more than {MAX_ESTIMATE_MINUTES:,} to do")
    task.remaining_minutes = remaining
    if task.running_since or task.presumed_since:
        running.remeasure(task, live)
    kind = EventKind.EXTENDED
    record(context, ticket, kind, draft.reason, task_key=task.key, minutes=draft.minutes)
    replan(context, "Work needs more time.", ticket)
    return ticket


def decline(
    context: Context, ticket_id: int, task_key: str | None = None, reason: str = ""
) -> TicketRow:
    """Hand the caller's task to somebody else, for good. A pin on it is lifted."""
    who = _caller(context)
    live, ticket, task = _lock_own(context, ticket_id, task_key)
    finish_before, name = ticket.planned_finish, live.roster.programmers[who].name
    running.stop(context, live, task, context.now)
    unbook(task)
    task.declined_by = [*task.declined_by, who]
    task.crew, task.firm = [], False
    task.pinned_crew = task.pinned_start = task.presumed_since = None
    if task.status in ACTIVE:
        task.status = Status.UNASSIGNED
    record(context, ticket, EventKind.DECLINED, reason, task_key=task.key, programmer_id=who)
    moves = replan(context, f"{name} declined a task.", ticket)
    warn_of_delays(live, ticket, finish_before, moves, f"That {name} declined it")
    return ticket


def take(
    context: Context, ticket_id: int, task_key: str | None = None, reason: str = ""
) -> TicketRow:
    """Pin an unstarted task to the caller, if they can do it."""
    who = _caller(context)
    live, ticket = lock_ticket(context, ticket_id)
    task = _meant(ticket, task_key, lambda task: not why_not_take(task, who, live.studio))
    if why := why_not_take(task, who, live.studio):
        raise ForbiddenError(f"You cannot take task {task.key!r}: {why}.")
    draft = PinDraft(crew=[SeatDraft(programmer_id=who)], reason=reason)
    set_pin(context, live, ticket, task.key, draft, EventKind.TAKEN)
    return ticket


def why_not_take(task: TaskRow, programmer_id: int, studio: Problem) -> str | None:
    """Say why this programmer cannot take the task, or return None if they can."""
    if task.status not in (Status.UNASSIGNED, Status.SCHEDULED):
        return f"it is {task.status}"
    if task.started_at is not None and task.crew:
        return "somebody has begun it"
    if task.pinned_crew is not None:
        return "it is pinned"
    if sum(need["count"] for need in task.needs) != 1:
        return "it is not for one person"
    need, person = task.needs[0], studio.people.get(str(programmer_id))
    skill = None if person is None else person.skills.get(need["skill"])
    only_by = task.options.get("minutes_by_programmer")
    is_left_out = only_by and str(programmer_id) not in only_by
    if skill is None or skill.level < need["level"] or is_left_out:
        return f"it needs somebody else's skill in {need['skill']}"
    return None


def _caller(context: Context) -> int:
    if (who := rights.calling_programmer(context)) is None:
        raise ForbiddenError("This needs a programmer's own key.")
    return who


def _lock_own(
    context: Context, ticket_id: int, key: str | None
) -> tuple[LivePlan, TicketRow, TaskRow]:
    """Lock a ticket, and find the open task in it that the caller means and may speak for."""
    live, ticket = lock_ticket(context, ticket_id)
    rights.refuse_clients(context, "speak for a programmer")
    own = rights.callers_own(context, ticket.tasks)
    task = _meant(ticket, key, lambda task: task in own and task.status not in CLOSED)
    rights.require_own_tasks(context, [task])
    if task.status in CLOSED:
        raise ConflictError(f"Task {task.key!r} is {task.status}.")
    return live, ticket, task


def _meant(ticket: TicketRow, key: str | None, fits: Callable[[TaskRow], bool]) -> TaskRow:
    """Return the named task. Without a key, prefer one that fits, is in progress, or is next."""
    if key is not None:
        return find_task(ticket, key)

    def rank(task: TaskRow) -> tuple[object, ...]:
        return not fits(task), task.status is not Status.IN_PROGRESS, task.start is None, task.start

    return min(ticket.tasks, key=rank)
