"""This module repairs the stored plan after a change: it dispatches, checks, and saves
what moved.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from sqlalchemy import ColumnElement

from app.context import Context
from app.domain.history import EventKind
from app.live_plan.borrowing import settling
from app.live_plan.borrowing.overtime import overtime_of
from app.live_plan.explaining.wording import in_words
from app.live_plan.forecasting.forecasts import refresh_after_commit
from app.live_plan.forecasting.stand_ins import set_stand_ins
from app.live_plan.loading.naming import ticket_and_key
from app.live_plan.locking.cache import LivePlan, stored_of
from app.live_plan.locking.lock import lock_plan, outdate_cache, roster_changed
from app.live_plan.saving import running
from app.live_plan.saving.booking import Decisions, book
from app.live_plan.saving.derived import derive_fields
from app.live_plan.saving.history import record
from app.live_plan.saving.sla_clock import clients_with_changed_terms, follow_terms
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.draft import Rescheduling
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.verify import verify
from app.scheduling.model.plan import Placement
from app.store import queue
from app.store.queries import load_tickets
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow

BACKLOG_JOB = "plan_backlog"
AT_ONCE = 200
"""The most tickets that are placed in one transaction."""


def replan(
    context: Context,
    cause: str,
    *changed: TicketRow,
    wakes_idle: bool = False,
    reinstated: Collection[Placement] = (),
) -> list[EventRow]:
    """Dispatch the tickets whose rows were changed, and whatever follows. Returns the moves.

    `wakes_idle` and `reinstated` are passed on to the dispatcher's `Change`.
    """
    live = lock_plan(context)
    _follow_overtime(context, live, changed)
    live.mirror(list(changed))
    change = live.take_change(context.now, may_interrupt=context.may_interrupt)
    change = replace(change, wakes_idle=wakes_idle, reinstated=reinstated)
    moves = carry_out(context, live, change, cause, changed)
    for ticket in changed:
        derive_fields(context, live, ticket)
    refresh_after_commit(context, live)
    return moves


def follow_roster(context: Context, cause: str) -> list[EventRow]:
    """Bring balances, deadlines and the plan into line with a changed roster. Returns the moves."""
    live = roster_changed(context)
    before = live.roster_before
    settling.settle(context, live, settling.with_changed_terms(before, live.roster), before)
    clients = clients_with_changed_terms(before, live.roster)
    live.roster_before = live.roster
    is_concerned = TicketRow.closed_at.is_(None) & TicketRow.client_id.in_(clients)
    tickets = _load(context, is_concerned) if clients else []
    changed = [each for each in tickets if follow_terms(each, live.roster, context.now)]
    return replan(context, cause, *changed)


def settle_balances(context: Context) -> None:
    """Bring the balances that are out of date up to now, and fit the plan to the new layout."""
    live = lock_plan(context)
    if people := settling.due_for_settling(live.roster, live.now):
        settling.settle(context, live, people, live.roster)
        live.roster_before = live.roster
        replan(context, "Project time was laid out again, going by the hours owed.")


def plan_or_defer(context: Context, cause: str, ticket_ids: Collection[int]) -> None:
    """Place tickets that were stored as `being_planned`, or leave them to the worker if
    they are many.
    """
    if len(ticket_ids) <= AT_ONCE:
        replan(context, cause, *load_tickets(context.session, TicketRow.id.in_(ticket_ids)))
    else:
        outdate_cache(context)
        queue.defer_unless_waiting(context.session, BACKLOG_JOB)


def carry_out(
    context: Context, live: LivePlan, change: Change, cause: str, known: Collection[TicketRow] = ()
) -> list[EventRow]:
    """Dispatch a change and save the result, again if that stopped running work. Returns the moves.

    `known` are rows that the caller holds, and that need not be loaded.
    """
    rows, moves = {row.id: row for row in known}, []
    earlier: Mapping[str, Reason] = {}
    while True:
        result = dispatch(live.timetable, change, live.costs)
        verify(result, live.now)
        decisions = Decisions.of(result, cause)
        decisions = replace(decisions, reasons={**decisions.reasons, **earlier})
        moves += save(context, live, result, decisions, rows)
        earlier = result.interrupted
        # What is left of stopped work is now measured to the minute, and may take another unit.
        stopped = {ticket_and_key(name)[0] for name in result.interrupted} & rows.keys()
        if not stopped:
            return moves
        live.mirror([rows[ticket_id] for ticket_id in stopped])
        change = live.take_change(context.now, may_interrupt=False)


def save(
    context: Context,
    live: LivePlan,
    result: Rescheduling,
    decisions: Decisions,
    rows: dict[int, TicketRow],
) -> list[EventRow]:
    """Write the tickets in which a checked plan differs from the stored one. Returns the moves.

    The rows that it has to load are added to `rows`.
    """
    stopped = {ticket_and_key(name)[0] for name in result.interrupted}
    ids = [
        int(t.id)
        for t in result.tickets.values()
        if int(t.id) in stopped or decisions.changes(live, t)
    ]
    live.unsure.update(map(int, result.tickets))
    live.timetable = result.timetable
    if missing := set(ids) - rows.keys():
        rows |= {row.id: row for row in _load(context, TicketRow.id.in_(missing))}
    changed = [rows[ticket_id] for ticket_id in sorted(ids) if ticket_id in rows]
    with context.session.no_autoflush:
        _stop_interrupted(context, live, result, rows)
        events = [
            book(context, live, row, result.tickets[str(row.id)], decisions) for row in changed
        ]
    live.mirror_saved(changed)
    moves = [event for event in events if event is not None]
    set_stand_ins(live, [row for row, event in zip(changed, events, strict=True) if event])
    if live.deferred & set(map(str, rows)) and context.dry_run_events is None:
        queue.defer_unless_waiting(context.session, BACKLOG_JOB)
    return moves


def _follow_overtime(context: Context, live: LivePlan, tickets: Collection[TicketRow]) -> None:
    """Bring the roster up to date if the overtime that lies ahead of these tickets has changed."""
    ids = {ticket.id for ticket in tickets}
    granted = [each for ticket in tickets for each in overtime_of(ticket.id, ticket.overtime)]
    known = [each for each in live.roster.overtime if each.ticket_id in ids]
    if all(each.window[1] < live.now for each in set(granted) ^ set(known)):
        return
    if context.dry_run_events is None:
        roster_changed(context)
    else:  # The tickets are not saved, so the roster could not read them.
        others = [each for each in live.roster.overtime if each.ticket_id not in ids]
        live.take_roster(context.session, replace(live.roster, overtime=(*others, *granted)))


def _stop_interrupted(
    context: Context, live: LivePlan, result: Rescheduling, rows: dict[int, TicketRow]
) -> None:
    """End the stints of the tasks that the dispatcher has interrupted."""
    for name, reason in result.interrupted.items():
        ticket_id, key = ticket_and_key(name)
        if ticket_id not in rows or reason.why is Why.NOT_BEGUN:
            continue
        task = next(each for each in rows[ticket_id].tasks if each.key == key)
        if task.running_since is None and task.presumed_since is None:
            task.presumed_since = task.start  # It was presumed and stopped in one step.
        start, end = task.running_since or task.start, task.end
        running.set_aside(context, live, rows[ticket_id], task, context.now, in_words(reason))
        live.stored[name] = stored_of(task)
        task.start, task.end = start, end  # So that its move says where it was.
        winner = rows.get(int(reason.ticket)) if reason.why is Why.GAVE_WAY else None
        if winner is not None and winner.planned_start is not None:
            record(context, winner, EventKind.ESCALATED, "Running work was stopped for it.")


def _load(context: Context, condition: ColumnElement[bool]) -> list[TicketRow]:
    """Load tickets.

    A dry run leaves out those that others have changed since it copied the plan.
    """
    if context.dry_run_events is not None:
        condition &= TicketRow.schedule_version <= lock_plan(context).version
    return load_tickets(context.session, condition)
