"""This module records how to undo each step that is taken on a ticket.

`lock_ticket` opens a journal entry with a copy of the ticket's rows. When the step is over, the
rows are copied again, and what differs is stored as its reversal. So a use case needs no code of
its own to be undoable: it is enough that it locks the ticket and records an event.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

from sqlalchemy import func, select

from app.context import Context
from app.domain.history import EventKind
from app.store.tables.base import Json
from app.store.tables.history import EventRow, UndoPointRow
from app.store.ticket_copies import TicketCopy, copy_ticket

STEPS = {
    EventKind.COMPLETED: "Done",
    EventKind.CANCELLED: "Cancel",
    EventKind.REOPENED: "Reopen",
    EventKind.STARTED: "Start",
    EventKind.PAUSED: "Pause",
    EventKind.APPROVED: "Approve",
    EventKind.RESUMED: "Resume",
    EventKind.REMEDY_APPLIED: "Remedy",
    EventKind.DECLINED: "Not for me",
    EventKind.TAKEN: "Take",
    EventKind.PINNED: "Pin",
    EventKind.UNPINNED: "Unpin",
    EventKind.EXTENDED: "More time",
    EventKind.OVERTIME_GRANTED: "Grant overtime",
    EventKind.OVERTIME_WITHDRAWN: "Withdraw overtime",
    EventKind.BORROWING_ALLOWED: "Allow project time",
    EventKind.BORROWING_WITHDRAWN: "Withdraw project time",
    EventKind.CHANGED: "Edit",
    EventKind.PROMISE_CHANGED: "Promise a date",
    EventKind.RESPONDED: "Responded",
    EventKind.TIME_LOGGED: "Log time",
    EventKind.TIME_CORRECTED: "Correct time",
    EventKind.TIME_REMOVED: "Remove time",
    EventKind.INTERRUPTED: "Take a break",
}
"""The name of each kind of step. A step with several events is named by the first kind here."""

MOST_MOVES = 200
"""So many of the other tickets' moves are taken back too. The planner places the rest anew."""

_ALWAYS_RISING = ("version", "schedule_version")
_PLANNING_COLUMNS = (
    "status",
    "start",
    "end",
    "crew",
    "remaining_minutes",
    "running_since",
    "paused_until",
)
"""A step that changes one of these in any task has changed the ticket's place in the plan."""


class Reversal(TypedDict):
    """A reversal holds what it takes to undo one step."""

    after_event_id: int
    through_event_id: int
    """The step's events have ids above `after_event_id`, up to this one."""
    tickets: dict[str, TicketCopy]
    """By ticket id, the rows to put back: the ticket's own, and those of work that it stopped."""
    moves: list[Json]
    """Each move of another ticket's task: its `ticket_id`, `key`, `before` and `after`."""


@dataclass
class _Entry:
    ticket_id: int
    after_event_id: int
    copies: dict[int, TicketCopy] = field(default_factory=dict)


@dataclass
class _Journal:
    """A journal holds the one step of a transaction that is still being taken."""

    context: Context
    entry: _Entry

    def store(self) -> None:
        _store(self.context, self.entry)


def begin_step(context: Context, ticket_id: int) -> None:
    """Copy a ticket that has just been locked. Any earlier step of the transaction is over."""
    if context.dry_run_events is not None:
        return
    end_step(context)
    session = context.session
    copy = copy_ticket(session, ticket_id)
    last_event_id = session.scalar(select(func.max(EventRow.id))) or 0
    context.state.journal = _Journal(context, _Entry(ticket_id, last_event_id, {ticket_id: copy}))


def include_tickets(context: Context, ticket_ids: Iterable[int]) -> None:
    """Copy other tickets whose work the step may stop, so that undoing it lets them go on."""
    journal = context.state.journal
    if isinstance(journal, _Journal) and context.dry_run_events is None:
        for ticket_id in set(ticket_ids) - journal.entry.copies.keys():
            journal.entry.copies[ticket_id] = copy_ticket(context.session, ticket_id)


def end_step(context: Context) -> None:
    """Store the step that is being taken, if there is one. What follows is no part of it."""
    if context.state.journal is not None and context.dry_run_events is None:
        context.state.journal.store()
        context.state.journal = None


def is_replanned(copy: TicketCopy) -> bool:
    """Say whether the step changed the progress or the place of any task of this copy's ticket."""
    return "bookings" in copy


def _store(context: Context, entry: _Entry) -> None:
    session = context.session
    since = select(EventRow).where(EventRow.id > entry.after_event_id).order_by(EventRow.id)
    events = session.scalars(since).all()
    by_kind = {event.kind: event for event in events if event.ticket_id == entry.ticket_id}
    kind = next((kind for kind in STEPS if kind in by_kind), None)
    if kind is None:
        return
    tickets = {
        str(ticket_id): _differences(before, copy_ticket(session, ticket_id))
        for ticket_id, before in entry.copies.items()
    }
    reversal = Reversal(
        after_event_id=entry.after_event_id,
        through_event_id=events[-1].id,
        tickets=tickets,
        moves=_net_moves([event for event in events if event.ticket_id not in entry.copies]),
    )
    key_id = None if context.principal is None else context.principal.key_id
    session.add(
        UndoPointRow(
            ticket_id=entry.ticket_id, event=by_kind[kind], key_id=key_id, reversal=reversal
        )
    )


def _differences(before: TicketCopy, after: TicketCopy) -> TicketCopy:
    """Reduce a ticket's earlier copy to what must be put back.

    Columns that the step left alone are dropped, so that what the service has noted in them since,
    such as a warning that was sent, stays. But the tasks' progress and bookings depend on each
    other, so if the step touched any of those, all of them are kept.
    """
    ticket = _changed_columns(before["tickets"][0], after["tickets"][0])
    tasks_after = {task["id"]: task for task in after["tasks"]}
    tasks = [_changed_columns(task, tasks_after.get(task["id"], {})) for task in before["tasks"]]
    changed = {name for task in tasks for name in task}
    logs = _logs_to_restore(before, after)
    if len(tasks) != len(tasks_after) or changed.intersection(_PLANNING_COLUMNS):
        return before | {"tickets": [ticket], "time_logs": logs}
    return {"tickets": [ticket], "tasks": tasks, "time_logs": logs}


def _logs_to_restore(before: TicketCopy, after: TicketCopy) -> list[Json]:
    """Copy the time logs. One that outlasts the step keeps any later tie to a helpdesk's entry."""
    remaining = {log["id"] for log in after["time_logs"]}
    logs = [dict(log) for log in before["time_logs"]]
    for log in logs:
        if log["id"] in remaining:
            del log["remote_id"]
    return logs


def _changed_columns(before: Json, after: Json) -> Json:
    changed = {name: value for name, value in before.items() if after.get(name, ...) != value}
    for name in _ALWAYS_RISING:
        changed.pop(name, None)
    return changed | {"id": before["id"]}


def _net_moves(events: Sequence[EventRow]) -> list[Json]:
    """Return one move for each task, from where it was at first to where it was in the end."""
    moves: dict[tuple[int | None, str], Json] = {}
    for event in events:
        for move in event.details.get("moves", ()):
            first = {"ticket_id": event.ticket_id, "key": move["key"], "before": move["before"]}
            moves.setdefault((event.ticket_id, move["key"]), first)["after"] = move["after"]
    return [move for move in moves.values() if move["before"]][:MOST_MOVES]
