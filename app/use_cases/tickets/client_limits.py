"""Holds a key that is tied to a client to its limits, so that it cannot hurt the other clients."""

from collections.abc import Iterable
from datetime import timedelta
from typing import TypeVar

from sqlalchemy import exists, func, select

from app.context import Context
from app.domain.errors import OverLimitError
from app.domain.history import EventKind
from app.domain.life_cycle import OPEN
from app.domain.policy import Escalation, Priority
from app.domain.warnings import TicketWarning, WarningCode
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving.history import record
from app.schemas.keys import KeyLimits
from app.schemas.tickets import TaskDraft, TicketFields
from app.store.tables.access import KeyRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets.task_rows import draft_of

BETWEEN_INTERRUPTS = timedelta(hours=4)
"""After one of a client's tickets may stop running work, no other may for this long."""
BACKLOG_FACTOR = 5
"""A client's unapproved open work may be this many times the limit for one ticket."""

Fields = TypeVar("Fields", bound=TicketFields)

_RETRY_WHEN_FULL_SECONDS = 3_600


def limits_on(context: Context) -> KeyLimits | None:
    """Return the limits of the caller's key, or None unless it is tied to a client."""
    principal = context.principal
    if principal is None or principal.client_id is None:
        return None
    stated = context.session.scalars(select(KeyRow.limits).filter_by(id=principal.key_id)).one()
    return KeyLimits(**stated)


def require_room(context: Context, limits: KeyLimits, client_id: int) -> None:
    """Refuse to open one more ticket if the client has as many open as the key allows."""
    count = select(func.count(TicketRow.id)).filter_by(client_id=client_id, closed_at=None)
    if context.session.scalars(count).one() >= limits.max_open_tickets:
        raise OverLimitError(
            f"This key may have {limits.max_open_tickets:,} open tickets. Close one first.",
            _RETRY_WHEN_FULL_SECONDS,
        )


def capped(limits: KeyLimits, priority: Priority) -> tuple[Priority, list[TicketWarning]]:
    """Lower a priority to the key's highest, and return it with a warning if it was lowered."""
    allowed = min(priority, limits.max_priority, key=list(Priority).index)
    if allowed is priority:
        return allowed, []
    text = f"This key's highest priority is {allowed}, so it is not {priority}."
    return allowed, [TicketWarning(code=WarningCode.PRIORITY_CAPPED, text=text)]


def without_hard_deadline(fields: Fields) -> tuple[Fields, list[TicketWarning]]:
    """Turn a client's hard deadline into an agreed finish, and return the fields with a warning.

    Work with a hard deadline gives way to nothing, so only the studio may set one.
    """
    if fields.deadline is None:
        return fields, []
    due_by = min(fields.deadline, fields.due_by or fields.deadline)
    text = "Only the studio sets a hard deadline, so this one was taken as due_by."
    warning = TicketWarning(code=WarningCode.DEADLINE_SOFTENED, text=text)
    return fields.model_copy(update={"deadline": None, "due_by": due_by}), [warning]


def size_in_minutes(tasks: Iterable[TaskDraft]) -> int:
    """Add up the most time that these tasks can take of people and resources."""
    return sum(
        max(task.estimate_minutes, *(task.minutes_by_programmer or {0: 0}).values())
        * max(sum(need.count for need in task.needs), bool(task.resources))
        for task in tasks
    )


def open_size(ticket: TicketRow) -> int:
    """Return the size, in minutes, of a ticket's tasks that are still open."""
    return size_in_minutes(draft_of(task) for task in ticket.tasks if task.status in OPEN)


def needs_approval(
    context: Context, limits: KeyLimits, client_id: int, minutes: int, but: int | None = None
) -> bool:
    """Say whether a ticket of this size is too large, alone or with the client's unapproved work.

    `but` is the id of the ticket itself, if it is stored already.
    """
    seats = func.greatest(1, func.jsonb_array_length(TaskRow.crew))
    others = (
        select(func.coalesce(func.sum(TaskRow.remaining_minutes * seats), 0))
        .join_from(TicketRow, TaskRow)
        .where(TicketRow.client_id == client_id, TicketRow.closed_at.is_(None), TicketRow.id != but)
        .where(TicketRow.booked_by_client, TaskRow.status.in_(sorted(OPEN)))
    )
    most = limits.approval_above_minutes
    return minutes > most or minutes + context.session.scalars(others).one() > BACKLOG_FACTOR * most


def hold_if_too_large(context: Context, limits: KeyLimits, ticket: TicketRow) -> None:
    """Make a stored ticket wait for approval if it has become too large for its client's key."""
    if needs_approval(context, limits, ticket.client_id, open_size(ticket), but=ticket.id):
        ask_for_approval(context, ticket)
    ticket.booked_by_client = not ticket.awaiting_approval


def ask_for_approval(context: Context, ticket: TicketRow) -> None:
    """Mark a ticket as too large. `replan_with_dependents` then keeps it out of the plan."""
    ticket.past_retainer = False  # Whatever the retainer allows, it now waits for its size.
    if not ticket.awaiting_approval:
        ticket.awaiting_approval = True
        size = f"It is {open_size(ticket) / 60:,.0f} hours of work."
        record(context, ticket, EventKind.AWAITING_APPROVAL, size)


def has_turn_to_interrupt(
    context: Context, live: LivePlan, client_id: int, priority: Priority
) -> bool:
    """Say whether a client's ticket of this priority may stop running work now."""
    if live.roster.policy.escalation.get(priority) is not Escalation.INTERRUPT:
        return False
    recent = TicketRow.interrupt_granted_at > context.now - BETWEEN_INTERRUPTS
    return not context.session.scalar(
        select(exists().where(TicketRow.client_id == client_id, recent))
    )


def note_turn(context: Context, ticket: TicketRow) -> None:
    """Store with the ticket whether it may stop running work, which uses up its client's turn."""
    ticket.may_interrupt = context.may_interrupt
    if context.may_interrupt:
        ticket.interrupt_granted_at = context.now
