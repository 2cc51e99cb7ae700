"""Changing a ticket after intake: its fields, its estimate, or its tasks."""

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.domain.history import EventKind
from app.domain.life_cycle import CLOSED, Status
from app.live_plan import running
from app.live_plan.booking import unbook
from app.live_plan.cache import LivePlan
from app.live_plan.derived import derive_fields, follow_tasks
from app.live_plan.history import record
from app.live_plan.replanning import make_way, may_escalate, replan
from app.live_plan.sla_clock import set_deadlines
from app.schemas.tickets import TaskDraft, TicketChange
from app.services.references import require_not_retired
from app.services.tickets.life_cycle import lock_ticket, mark_blocked
from app.services.tickets.task_rows import new_task, require_known_names, stated_fields
from app.store.tables.base import Json
from app.store.tables.history import EventRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.versions import Expected

_WORDS = {"title", "description", "labels"}
"""The fields that have no bearing on the plan."""

_WORK = {"skill", "estimate_minutes", "tasks"}


def change_ticket(
    context: Context, ticket_id: int, change: TicketChange, expected: Expected = None
) -> tuple[TicketRow, list[EventRow]]:
    """The changed ticket, and the moves of other tickets that followed."""
    live, ticket = lock_ticket(context, ticket_id, expected)
    changes = _change_fields(live, ticket, change) | _change_work(live, ticket, change)
    if not changes:
        return ticket, []
    if ticket.status in CLOSED and changes.keys() - _WORDS:
        raise ConflictError(f"Ticket {ticket.id} is {ticket.status}. Reopen it to change its work.")
    record(context, ticket, EventKind.CHANGED, change.reason or "", changes=changes)
    if changes.keys() <= _WORDS:
        derive_fields(context, live, ticket)
        return ticket, []
    set_deadlines(ticket, live.roster)
    mark_blocked(ticket)
    follow_tasks(ticket, live, context.now)
    moves = replan(context, "A ticket was changed.", ticket)
    if "priority" in changes and ticket.at_risk and may_escalate(live, ticket.priority):
        moves += make_way(context, live, ticket, live.ticket(ticket.id))
    return ticket, [move for move in moves if move.ticket_id != ticket.id]


def _change_fields(live: LivePlan, ticket: TicketRow, change: TicketChange) -> Json:
    changes = {}
    for name, value in change.model_dump(exclude_unset=True, exclude={*_WORK, "reason"}).items():
        if value == getattr(ticket, name):
            continue
        if name == "client_id":
            require_not_retired(live.roster.clients.get(value), ClientRow, name, value)
        changes[name] = {"before": getattr(ticket, name), "after": value}
        setattr(ticket, name, value)
    return changes


def _change_work(live: LivePlan, ticket: TicketRow, change: TicketChange) -> Json:
    drafts = change.tasks or _with_skill_and_estimate(ticket, change)
    if drafts is None:
        return {}
    require_known_names(drafts, live)
    before = [stated_fields(draft_of(task)) for task in ticket.tasks]
    after = [stated_fields(draft) for draft in drafts]
    stated = change.model_fields_set & _WORK
    ticket.triage = [e for e in ticket.triage if not stated & {e["field"], "tasks"}]
    if before == after:
        return {}
    known = {task.key: task for task in ticket.tasks}
    for key in known.keys() - {draft.key for draft in drafts}:
        _require_removable(known[key])
    ticket.tasks = [
        _revised(known[draft.key], draft, position, live)
        if draft.key in known
        else new_task(draft, position)
        for position, draft in enumerate(drafts)
    ]
    return {"tasks": {"before": before, "after": after}}


def draft_of(task: TaskRow) -> TaskDraft:
    stated = {"key": task.key, "estimate_minutes": task.estimate_minutes, "after": task.after}
    return TaskDraft.model_validate({**stated, "needs": task.needs, **task.options})


def _with_skill_and_estimate(ticket: TicketRow, change: TicketChange) -> list[TaskDraft] | None:
    if change.skill is None and change.estimate_minutes is None:
        return None
    if len(ticket.tasks) > 1 or len(ticket.tasks[0].needs) != 1:
        field = "skill" if change.skill else "estimate_minutes"
        raise InvalidError(field, "this ticket has several tasks or needs; send tasks instead")
    draft = draft_of(ticket.tasks[0])
    draft.needs[0].skill = change.skill or draft.needs[0].skill
    draft.estimate_minutes = estimate = change.estimate_minutes or draft.estimate_minutes
    if draft.optimistic_minutes and draft.pessimistic_minutes:
        draft.optimistic_minutes = min(draft.optimistic_minutes, estimate)
        draft.pessimistic_minutes = max(draft.pessimistic_minutes, estimate)
    return [draft]


def _require_removable(task: TaskRow) -> None:
    if task.started_at is not None or task.status is Status.COMPLETED or task.logged_minutes:
        raise ConflictError(f"Work was done on task {task.key!r}. Keep it, and cancel it instead.")


def _revised(task: TaskRow, draft: TaskDraft, position: int, live: LivePlan) -> TaskRow:
    task.position = position
    before, after = stated_fields(draft_of(task)), stated_fields(draft)
    if before == after:
        return task
    if task.status is Status.COMPLETED:
        raise ConflictError(f"Task {task.key!r} is completed. Reopen it to change it.")
    if _staffing(before) != _staffing(after):
        _release_crew(task)
    done = task.estimate_minutes - task.remaining_minutes
    task.remaining_minutes = max(1, draft.estimate_minutes - max(0, done))
    for name, value in after.items():
        setattr(task, name, value)
    if task.status is Status.IN_PROGRESS:
        running.remeasure(task, live)
    return task


def _staffing(fields: Json) -> object:
    options = fields["options"]
    return fields["needs"], options.get("max_crew"), set(options.get("minutes_by_programmer") or ())


def _release_crew(task: TaskRow) -> None:
    if task.status is Status.IN_PROGRESS:
        raise ConflictError(f"Task {task.key!r} is in progress. Pause it to change who it needs.")
    task.pinned_crew = task.pinned_start = None
    task.crew = []
    unbook(task)
