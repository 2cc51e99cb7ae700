"""Taking back the last step on a ticket, so that all is as if it had never been taken.

The rows that `undo_journal` kept are put back, and the tasks that the step moved get their places
again. Undoing again takes back the step before.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import cast

from sqlalchemy import ColumnElement, delete, exists, func, select, true
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import joinedload

from app.context import Context
from app.domain.access import Scope
from app.domain.errors import ConflictError, ForbiddenError, InvalidError
from app.domain.history import EventKind
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving.derived import derive_fields
from app.live_plan.saving.history import record
from app.live_plan.saving.sla_clock import set_deadlines
from app.store.queries import find_ticket
from app.store.tables.access import KeyRow
from app.store.tables.history import EventRow, UndoPointRow
from app.store.tables.tickets import TicketRow
from app.store.ticket_copies import TicketCopy, restore_ticket
from app.store.versions import Expected
from app.use_cases.tickets import client_limits, rights
from app.use_cases.tickets.blocking import replan_with_dependents, require_valid_blockers
from app.use_cases.tickets.life_cycle import end_pauses
from app.use_cases.tickets.locked import lock_ticket
from app.use_cases.tickets.undo_journal import STEPS, Reversal, is_replanned
from app.use_cases.tickets.undo_places import former_places, settle_work_in_hand

KEPT_FOR = timedelta(hours=24)
"""A step can be undone for so long."""


def undo(
    context: Context,
    ticket_id: int,
    event_id: int | None = None,
    reason: str = "",
    expected: Expected = None,
) -> TicketRow:
    """Take back the ticket's last step. With `event_id`, only if that event names the step."""
    live, ticket = lock_ticket(context, ticket_id, expected)
    point = _point_to_undo(context, live, ticket, event_id)
    step, reversal = point.event, cast(Reversal, point.reversal)
    _require_still_allowed(context, live, ticket, reversal)

    copies = {int(id): copy for id, copy in reversal["tickets"].items()}
    ticket = _restore(context, ticket_id, copies[ticket_id])
    others = [
        _restore(context, id, copy)
        for id, copy in copies.items()
        if id != ticket_id and is_replanned(copy) and not _later_steps(context, id, step.id)
    ]
    if ticket.closed_at is None:
        set_deadlines(ticket, live.roster)
    context.session.delete(point)
    events = [reversal["after_event_id"], reversal["through_event_id"]]
    mark = rights.client_mark(context)
    record(context, ticket, EventKind.UNDONE, reason, undone=step.kind, events=events, **mark)
    for other in others:
        record(context, other, EventKind.RESCHEDULED, "The step that stopped it was undone.")

    live.mirror([ticket, *others])
    replanned = [each for each in (ticket, *others) if is_replanned(copies[each.id])]
    settle_work_in_hand(context, live, replanned, step.at)
    places = former_places(context, replanned, reversal["moves"])
    replan_with_dependents(context, live, ticket, "A step was undone.", reinstated=places)
    for other in others:
        derive_fields(context, live, other)
    context.state.journal = None  # An undo is no step that could itself be undone.
    end_pauses(context)
    return find_ticket(context.session, ticket_id)


def last_step(context: Context, ticket_id: int) -> EventRow | None:
    """Return the event of the ticket's last step, if it is one that the caller may undo."""
    points = _points(context, UndoPointRow.ticket_id == ticket_id, limit=1)
    if points and _is_callers(context, points[0]):
        return points[0].event
    return None


def recent_steps(context: Context, limit: int) -> list[EventRow]:
    """Return the caller's last step on each ticket, the latest first, with its ticket loaded."""
    last = select(func.max(UndoPointRow.event_id)).where(_taken_by_caller(context))
    query = select(EventRow).where(EventRow.id.in_(last.group_by(UndoPointRow.ticket_id)))
    query = query.where(EventRow.at >= context.now - KEPT_FOR).options(joinedload(EventRow.ticket))
    return list(context.session.scalars(query.order_by(EventRow.id.desc()).limit(limit)))


def name_of(step: EventRow) -> str:
    """Return the step's name in quotation marks, much as its button has it."""
    return f"\N{LEFT DOUBLE QUOTATION MARK}{STEPS[step.kind]}\N{RIGHT DOUBLE QUOTATION MARK}"


def forget_old_steps(context: Context) -> None:
    is_old = exists().where(
        EventRow.id == UndoPointRow.event_id, EventRow.at < context.now - KEPT_FOR
    )
    context.session.execute(delete(UndoPointRow).where(is_old))


def _points(
    context: Context, *conditions: ColumnElement[bool], limit: int
) -> Sequence[UndoPointRow]:
    is_recent = UndoPointRow.event.has(EventRow.at >= context.now - KEPT_FOR)
    query = select(UndoPointRow).where(is_recent, *conditions)
    return context.session.scalars(query.order_by(UndoPointRow.event_id.desc()).limit(limit)).all()


def _taken_by_caller(context: Context) -> ColumnElement[bool]:
    """Select the caller's own steps. A programmer's count with whichever of their keys."""
    principal = context.principal
    if principal is None:
        return true()
    if principal.programmer_id is None:
        return UndoPointRow.key_id == principal.key_id
    return UndoPointRow.key_id.in_(
        select(KeyRow.id).filter_by(programmer_id=principal.programmer_id)
    )


def _is_callers(context: Context, point: UndoPointRow) -> bool:
    """Say whether the caller may undo the step. A manager may undo anybody's."""
    if context.principal is None or context.principal.scope is Scope.ADMIN:
        return True
    return bool(_points(context, UndoPointRow.id == point.id, _taken_by_caller(context), limit=1))


def _point_to_undo(
    context: Context, live: LivePlan, ticket: TicketRow, event_id: int | None
) -> UndoPointRow:
    """Find the step that is meant, and refuse it if a later one stands in its way."""
    conditions = [UndoPointRow.ticket_id == ticket.id]
    if event_id is not None:
        conditions.append(UndoPointRow.event_id == event_id)
    points = _points(context, *conditions, limit=1)
    if points and not _is_callers(context, points[0]):
        points = _points(context, *conditions, _taken_by_caller(context), limit=1)
        if not points:
            raise ForbiddenError("Only a manager can undo a step that somebody else took.")
    if not points:
        rights.require_part_in(context, ticket)
        which = "That step" if event_id else f"Every step on ticket {ticket.id}"
        raise ConflictError(
            f"There is nothing to undo. {which} has been undone already, or is more than a day old."
        )
    point = points[0]
    if later := _later_steps(context, ticket.id, point.reversal["through_event_id"]):
        obstacle = _in_words(context, live, later[-1])
        raise ConflictError(
            f"{name_of(point.event)} cannot be undone, because a later change stands in the way: "
            f"{obstacle}."
        )
    return point


def _later_steps(context: Context, ticket_id: int, event_id: int) -> list[EventRow]:
    """Return the events of the steps on a ticket since this event that have not been undone."""
    later = select(EventRow).where(EventRow.ticket_id == ticket_id, EventRow.id > event_id)
    later = later.where(EventRow.kind.in_([*STEPS, EventKind.UNDONE])).order_by(EventRow.id)
    breaks = set(
        context.session.scalars(select(UndoPointRow.event_id).filter_by(ticket_id=ticket_id))
    )
    steps: list[EventRow] = []
    for event in context.session.scalars(later):
        if event.kind is EventKind.UNDONE:
            after, through = event.details["events"]
            steps = [step for step in steps if not after < step.id <= through]
        elif event.id in breaks or not _is_the_plans_doing(event):
            steps.append(event)
    return steps


def _is_the_plans_doing(event: EventRow) -> bool:
    """Say whether an event of a step's kind came about by itself, as when a pause runs out."""
    return event.kind is EventKind.INTERRUPTED or "by_itself" in event.details


def _in_words(context: Context, live: LivePlan, step: EventRow) -> str:
    who = step.actor
    if rights.calling_client(context) is not None:
        who = "the studio"
    return f"{name_of(step)} by {who} on {_local(step.at, live)}"


def _local(time: datetime, live: LivePlan) -> str:
    return f"{time.astimezone(live.roster.zone):%a %d %b at %H:%M %Z}"


def _require_still_allowed(
    context: Context, live: LivePlan, ticket: TicketRow, reversal: Reversal
) -> None:
    """Refuse to bring back a state that changes elsewhere in the studio have ruled out."""
    copy = reversal["tickets"][str(ticket.id)]
    former = copy["tickets"][0]
    client = live.roster.clients.get(former.get("client_id", ticket.client_id))
    if former.get("closed_at", ticket.closed_at) is None:
        if client is None or client.retired_at is not None:
            raise ConflictError("It cannot be undone: its client has been retired since.")
        limits = client_limits.limits_on(context)
        if limits is not None and ticket.closed_at is not None:
            client_limits.require_room(context, limits, ticket.client_id)
    try:
        require_valid_blockers(context, former.get("blocked_by", ()), of=ticket)
    except InvalidError as error:
        raise ConflictError(f"It cannot be undone: what it waited for {error.message}.") from None


def _restore(context: Context, ticket_id: int, copy: TicketCopy) -> TicketRow:
    try:
        restore_ticket(context.session, ticket_id, copy)
    except IntegrityError:
        raise ConflictError(
            "It cannot be undone: another ticket has taken its id in the helpdesk since, or a "
            "record that it named is gone."
        ) from None
    return find_ticket(context.session, ticket_id)
