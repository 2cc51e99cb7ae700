"""Changes a ticket after intake: its fields, its estimate, or its tasks."""

from sqlalchemy import exists, select, update

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.domain.history import EventKind
from app.domain.life_cycle import CLOSED, Status
from app.domain.warnings import WarningCode
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving import running
from app.live_plan.saving.booking import unbook
from app.live_plan.saving.derived import derive_fields
from app.live_plan.saving.history import record
from app.live_plan.saving.sla_clock import set_deadlines
from app.schemas.keys import KeyLimits
from app.schemas.tickets import TaskDraft, TicketChange
from app.store.tables.base import Json
from app.store.tables.history import EventRow, TimeLogRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.versions import Expected
from app.use_cases.references import require_not_retired
from app.use_cases.tickets import client_limits, rights
from app.use_cases.tickets.blocking import replan_with_dependents, require_valid_blockers
from app.use_cases.tickets.contract_hours import review_changed_ticket
from app.use_cases.tickets.delays import warn_of_delays
from app.use_cases.tickets.locked import lock_ticket
from app.use_cases.tickets.task_rows import draft_of, new_task, require_known_names, stated_fields

_WORDS = {"title", "description", "labels", "external_id"}
"""The fields that have no bearing on the plan."""

ABOUT_PAY = ("profit_by_programmer", "minutes_by_programmer")
"""The fields of a task that are hidden from callers who may not read pay."""

_WORK = {"skill", "estimate_minutes", "tasks"}


def change_ticket(
    context: Context, ticket_id: int, change: TicketChange, expected: Expected = None
) -> tuple[TicketRow, list[EventRow]]:
    """Change a ticket and replan. Return it, with the moves of other tickets that followed."""
    live, ticket = lock_ticket(context, ticket_id, expected)
    rights.refuse_programmers(context, "change a ticket")
    rights.require_client(context, change.client_id)
    if context.principal is not None and not context.principal.sees_pay:
        _keep_hidden_fields(change, ticket)
    return apply_change(context, live, ticket, change)


def _keep_hidden_fields(change: TicketChange, ticket: TicketRow) -> None:
    """Fill in the stored figures that the caller was not shown, and so could not send back."""
    stored = {task.key: draft_of(task) for task in ticket.tasks}
    for task in change.tasks or ():
        for name in ABOUT_PAY:
            if task.key in stored and not getattr(task, name):
                setattr(task, name, getattr(stored[task.key], name))


def apply_change(
    context: Context, live: LivePlan, ticket: TicketRow, change: TicketChange
) -> tuple[TicketRow, list[EventRow]]:
    """Change a locked ticket for a caller who has the right to. It answers as `change_ticket`."""
    limits = client_limits.limits_on(context)
    if limits is not None and change.deadline != ticket.deadline:
        change, softened = client_limits.without_hard_deadline(change)
        ticket.warnings = ticket.warnings + [w for w in softened if w not in ticket.warnings]
    if limits is not None and change.priority not in (None, ticket.priority):
        change = _within_limits(context, live, ticket, change, limits)
    finish_before, size_before = ticket.planned_finish, client_limits.open_size(ticket)
    changes = _change_fields(context, live, ticket, change) | _change_work(live, ticket, change)
    if not changes:
        return ticket, []
    if ticket.status in CLOSED and changes.keys() - _WORDS - {"client_id"}:
        raise ConflictError(f"Ticket {ticket.id} is {ticket.status}. Reopen it to change its work.")
    mark = rights.client_mark(context)
    record(context, ticket, EventKind.CHANGED, change.reason or "", changes=changes, **mark)
    if limits is None and "priority" in changes:
        ticket.may_interrupt = True
    if changes.keys() <= _WORDS:
        derive_fields(context, live, ticket)
        return ticket, []
    has_grown = client_limits.open_size(ticket) > size_before
    if ticket.status not in CLOSED:
        asks_for_more = has_grown or "client_id" in changes
        review_changed_ticket(context, live.roster, ticket, asks_for_more=asks_for_more)
    if limits is not None and has_grown:
        client_limits.hold_if_too_large(context, limits, ticket)
    set_deadlines(ticket, live.roster)
    moves = replan_with_dependents(context, live, ticket, "A ticket was changed.")
    warn_of_delays(live, ticket, finish_before, moves, "A change to it")
    return ticket, [move for move in moves if move.ticket_id != ticket.id]


def _within_limits(
    context: Context, live: LivePlan, ticket: TicketRow, change: TicketChange, limits: KeyLimits
) -> TicketChange:
    """Cap a client's change of priority, and limit its interrupting, as intake would."""
    priority, warnings = client_limits.capped(limits, change.priority)
    others = [each for each in ticket.warnings if each["code"] != WarningCode.PRIORITY_CAPPED]
    ticket.warnings = others + warnings
    if priority is not ticket.priority:
        has_turn = client_limits.has_turn_to_interrupt(context, live, ticket.client_id, priority)
        context.may_interrupt = has_turn
        client_limits.note_turn(context, ticket)
    return change.model_copy(update={"priority": priority})


def _change_fields(
    context: Context, live: LivePlan, ticket: TicketRow, change: TicketChange
) -> Json:
    """Set the ticket's own changed fields, and return each one's value before and after."""
    stated = change.model_dump(exclude_unset=True, exclude={*_WORK, "reason"})
    new = {name: value for name, value in stated.items() if value != getattr(ticket, name)}
    require_valid_blockers(context, new.get("blocked_by", ()), of=ticket)
    client_id = new.get("client_id", ticket.client_id)
    if new.keys() & {"client_id", "external_id"}:
        _require_free(context, client_id, new.get("external_id", ticket.external_id))
    if "client_id" in new:
        require_not_retired(live.roster.clients.get(client_id), ClientRow, "client_id", client_id)
        logs = update(TimeLogRow).where(TimeLogRow.task_id.in_(task.id for task in ticket.tasks))
        context.session.execute(logs.values(client_id=client_id))
    changes = {name: {"before": getattr(ticket, name), "after": new[name]} for name in new}
    for name, value in new.items():
        setattr(ticket, name, value)
    return changes


def _require_free(context: Context, client_id: int, external_id: str | None) -> None:
    """Refuse an external id that another ticket of this client already has."""
    same = TicketRow.client_id == client_id, TicketRow.external_id == external_id
    if external_id is not None and context.session.scalar(select(exists().where(*same))):
        raise ConflictError(
            f"Client {client_id} already has a ticket with the external_id {external_id!r}."
        )


def _change_work(live: LivePlan, ticket: TicketRow, change: TicketChange) -> Json:
    """Apply a change of skill, estimate or tasks, and return it for the history."""
    drafts = change.tasks or _with_skill_and_estimate(ticket, change)
    if drafts is None:
        return {}
    require_known_names(drafts, live)
    before = [stated_fields(draft_of(task)) for task in ticket.tasks]
    after = [stated_fields(draft) for draft in drafts]
    stated = change.model_fields_set & _WORK
    was_guessed = _has_guessed_estimate(ticket)
    ticket.triage = [e for e in ticket.triage if not stated & {e["field"], "tasks"}]
    if before == after:
        if was_guessed and not _has_guessed_estimate(ticket):
            # Confirming a guess is a change, because it narrows the forecast.
            minutes = sum(draft.estimate_minutes for draft in drafts)
            return {"estimate_minutes": {"before": minutes, "after": minutes}}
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


def _has_guessed_estimate(ticket: TicketRow) -> bool:
    return any(filled["field"] == "estimate_minutes" for filled in ticket.triage)


def _with_skill_and_estimate(ticket: TicketRow, change: TicketChange) -> list[TaskDraft] | None:
    """Return a one-task ticket's task with the new skill or estimate, or None if
    neither is given.
    """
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
    """Change a stored task to match its draft, keeping the work that was done on it."""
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
    if task.running_since or task.presumed_since:
        running.remeasure(task, live)
    return task


def _staffing(fields: Json) -> object:
    """Return those of a task's fields that decide who can do it, for comparing."""
    options = fields["options"]
    return fields["needs"], options.get("max_crew"), set(options.get("minutes_by_programmer") or ())


def _release_crew(task: TaskRow) -> None:
    """Take a task's crew, pin and booking away, so that it is staffed anew."""
    if task.status is Status.IN_PROGRESS:
        raise ConflictError(f"Task {task.key!r} is in progress. Pause it to change who it needs.")
    task.pinned_crew = task.pinned_start = task.presumed_since = None
    task.crew, task.firm = [], False
    unbook(task)
