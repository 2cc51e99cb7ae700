"""This module handles work that waits for a paused task, another ticket, or a manager's
approval.
"""

from collections.abc import Collection
from datetime import datetime
from graphlib import CycleError, TopologicalSorter

from sqlalchemy import exists, select

from app.context import Context
from app.domain.errors import InvalidError
from app.domain.history import EventKind
from app.domain.life_cycle import CLOCK_RUNS, CLOSED, Status
from app.live_plan.loading.dependencies import (
    HAS_BLOCKERS,
    earlier_keys,
    load_cancelled_links,
    through_cancelled,
)
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving import running
from app.live_plan.saving.booking import slot_of, unbook
from app.live_plan.saving.derived import follow_tasks
from app.live_plan.saving.history import record
from app.live_plan.saving.replanning import replan
from app.scheduling.model.plan import Placement
from app.store.queries import load_tickets, unsaved_tickets
from app.store.tables.history import EventRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets.rights import calling_client

_HALTED = (Status.PAUSED, Status.BLOCKED)


def require_valid_blockers(
    context: Context, blocked_by: Collection[int], of: TicketRow | None = None
) -> None:
    """Refuse blockers that the caller cannot see, or that would in turn wait for the
    ticket `of`.
    """
    added = set(blocked_by) - set(of.blocked_by if of else ())
    if not added:
        return
    known = select(TicketRow.id).where(TicketRow.id.in_(added))
    if (client_id := calling_client(context)) is not None:
        known = known.filter_by(client_id=client_id)
    if unknown := added - set(context.session.scalars(known)):
        raise InvalidError("blocked_by", f"there is no ticket {min(unknown)}")
    if of is None:
        return
    edges = context.session.execute(select(TicketRow.id, TicketRow.blocked_by).where(HAS_BLOCKERS))
    try:
        TopologicalSorter({**dict(iter(edges)), of.id: blocked_by}).prepare()
    except CycleError as error:
        cycle = " waits for ".join(map(str, reversed(error.args[1])))
        raise InvalidError("blocked_by", f"would form a cycle: {cycle}") from None


def open_blockers(context: Context, ticket: TicketRow) -> list[int]:
    """List the ids of the open tickets that must end before this one starts."""
    if not ticket.blocked_by:
        return []
    query = select(TicketRow.id).where(TicketRow.id.in_(_blockers(context, ticket.blocked_by)))
    return sorted(context.session.scalars(query.filter_by(closed_at=None)))


def replan_with_dependents(
    context: Context,
    live: LivePlan,
    ticket: TicketRow,
    cause: str,
    at: datetime | None = None,
    *,
    reinstated: Collection[Placement] = (),
) -> list[EventRow]:
    """Repair the plan around a changed ticket and those that wait for it. Returns the moves."""
    changed = {ticket.id: ticket}
    _follow_waits(context, live, ticket, at or context.now)
    causes = [ticket]
    while causes:
        for other in _dependents(context, causes.pop().id):
            changed[other.id] = other
            if _follow_waits(context, live, other, context.now):
                causes.append(other)
    return replan(context, cause, *changed.values(), reinstated=reinstated)


def waits_for_paused_ticket(context: Context, blocked_by: Collection[int]) -> bool:
    """Say whether any of these blockers is paused, or waits for a ticket that is."""
    blocked_by = _blockers(context, blocked_by)
    unsaved = unsaved_tickets(context.session)
    tasks = (task for each in unsaved.keys() & blocked_by for task in unsaved[each].tasks)
    if any(task.status in _HALTED for task in tasks):
        return True
    stored = set(blocked_by) - unsaved.keys()
    halted = exists().where(TaskRow.ticket_id.in_(stored), TaskRow.status.in_(_HALTED))
    return bool(stored and context.session.scalar(select(halted)))


def _blockers(context: Context, blocked_by: Collection[int]) -> list[int]:
    """List these tickets, and those that the cancelled ones among them had waited for."""
    if not blocked_by:
        return []
    return through_cancelled(blocked_by, load_cancelled_links(context.session))


def _dependents(context: Context, ticket_id: int) -> list[TicketRow]:
    """Load the open tickets that wait for this one, directly or through cancelled ones."""
    found: dict[int, TicketRow] = {}
    seen, links = {ticket_id}, [ticket_id]
    while links:
        waits = TicketRow.blocked_by.contains([links.pop()])
        is_concerned = TicketRow.closed_at.is_(None) | (TicketRow.status == Status.CANCELLED)
        for other in load_tickets(context.session, HAS_BLOCKERS, waits, is_concerned):
            if other.status is not Status.CANCELLED:
                found[other.id] = other
            elif other.id not in seen:
                seen.add(other.id)
                links.append(other.id)
    return list(found.values())


def _follow_waits(context: Context, live: LivePlan, ticket: TicketRow, at: datetime) -> bool:
    """Take the ticket's tasks that must wait out of the plan, and bring back the others.

    Returns whether any task's status changed.
    """
    before = [task.status for task in ticket.tasks]
    if ticket.awaiting_approval:
        for task in ticket.tasks:
            if task.status in CLOCK_RUNS:
                running.stop(context, live, task, at)
                unbook(task)
                task.status = Status.PAUSED
    if waits := waits_for_paused_ticket(context, ticket.blocked_by):
        _record_loss_of_bookings(context, ticket)
    _mark_blocked(ticket, wholly=waits)
    follow_tasks(ticket, live, at)
    return before != [task.status for task in ticket.tasks]


def _record_loss_of_bookings(context: Context, ticket: TicketRow) -> None:
    """Record that a ticket's booked tasks are unbooked because a blocker is paused."""
    reason = "It waits for a ticket that is paused."
    moves = [
        {"key": task.key, "before": slot_of(task), "after": None, "reason": reason}
        for task in ticket.tasks
        if task.status is Status.SCHEDULED
    ]
    if moves:
        record(context, ticket, EventKind.RESCHEDULED, reason, moves=moves)


def _mark_blocked(ticket: TicketRow, *, wholly: bool) -> None:
    """Block the tasks that follow a paused one, or all with `wholly`, and release the rest."""
    tasks = {task.key: task for task in ticket.tasks}
    earlier = earlier_keys(ticket, (task for task in ticket.tasks if task.status not in CLOSED))
    for key in TopologicalSorter({key: task.after for key, task in tasks.items()}).static_order():
        if (task := tasks[key]).status in CLOSED:
            continue
        held_up = wholly or any(tasks[k].status in _HALTED for k in earlier[key])
        if held_up and task.status in (Status.UNASSIGNED, Status.SCHEDULED):
            task.status = Status.BLOCKED
            unbook(task)
        elif not held_up and task.status is Status.BLOCKED:
            task.status = Status.UNASSIGNED
