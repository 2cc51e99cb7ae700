"""This module writes the dispatcher's decisions to one ticket's rows."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from app.context import Context
from app.domain.grid import UNIT_MINUTES, time_of
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.explaining.wording import in_words
from app.live_plan.loading.naming import seats_from, ticket_and_key
from app.live_plan.loading.progress import minutes_worked, pace
from app.live_plan.loading.roster import Roster
from app.live_plan.locking.cache import LivePlan, Stored
from app.live_plan.saving.derived import derive_fields
from app.live_plan.saving.history import record
from app.live_plan.saving.stints import close_stint
from app.scheduling.dispatch.draft import Rescheduling
from app.scheduling.dispatch.reasons import Candidate, Choice, Reason, Why
from app.scheduling.model.availability import Window
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.timetable import Timetable
from app.store.tables.base import Json
from app.store.tables.history import EventRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow


@dataclass(frozen=True)
class Decisions:
    """Holds a plan that is to be saved, with the reasons for it, by task id or ticket id."""

    cause: str
    timetable: Timetable
    choices: Mapping[str, Choice] = field(default_factory=dict)
    reasons: Mapping[str, Reason] = field(default_factory=dict)
    unplaced: Mapping[str, Reason] = field(default_factory=dict)
    overran: Collection[str] = ()
    plan_run_id: int | None = None

    @classmethod
    def of(cls, result: Rescheduling, cause: str) -> "Decisions":
        """Take the decisions from a result of the dispatcher. `cause` says what set it off."""
        reasons = {move.task: move.reason for move in result.moves}
        return cls(
            cause, result.timetable, result.choices, reasons, result.unplaced, result.overran
        )

    def wanted(self, live: LivePlan, ticket: Ticket, task: Task) -> Stored | None:
        """Return what the task's row should say, or None if it may stay as it is."""
        stored, at = live.stored.get(task.id), task.announced
        if at is None:
            if ticket.id not in self.unplaced:
                return None  # It was unassigned before, and was not tried again.
            wanted = Stored((), (), NO_KEYS, in_words(self.unplaced[ticket.id]), False, False)
        else:
            windows = tuple(self.timetable.worked(at))
            if task.running and stored and _goes_on_alike(stored, windows, at.borrows, live.now):
                windows = stored.windows  # That a part has passed is no reason to write them again.
            is_firm = task.settled is not None or task.running
            wanted = Stored(at.crew, windows, at.borrows, None, is_firm, task.presumed)
        return None if wanted == stored else wanted

    def changes(self, live: LivePlan, ticket: Ticket) -> bool:
        """Say whether any of the ticket's task rows must be written."""
        return any(self.wanted(live, ticket, task) for task in ticket.tasks)


def book(
    context: Context, live: LivePlan, row: TicketRow, ticket: Ticket, decisions: Decisions
) -> EventRow | None:
    """Store a ticket's placements in its rows. Returns the event of its moves, if it has any."""
    rows = {task.key: task for task in row.tasks}
    moves, settled = [], []
    for task in ticket.tasks:
        if (wanted := decisions.wanted(live, ticket, task)) is None:
            continue
        task_row, stored = rows[ticket_and_key(task.id)[1]], live.stored.get(task.id)
        before = slot_of(task_row)
        was_firm = stored is not None and stored.firm and set(stored.crew) == set(wanted.crew)
        if wanted.firm and not was_firm:
            settled.append(task_row.key)
        borrowing_changes = task.running and frozenset(task_row.borrows) != wanted.borrows
        _write_state(task_row, task, wanted, borrowing_changes=borrowing_changes)
        if borrowing_changes:
            _begin_new_stint(context, live, task_row)
        if stored is None or not stored.has_place_of(wanted):
            _write_place(task_row, wanted)
        if task.id in decisions.overran and task.running:
            _give_more_time(context, live, row, task_row, task)
        after = slot_of(task_row)
        why = _explain(task_row, task.id, _people(before) != _people(after), live.roster, decisions)
        if before != after or after is None:
            reason = wanted.unplaced_because or why
            moves.append({"key": task_row.key, "before": before, "after": after, "reason": reason})
    row.being_planned = decisions.unplaced.get(ticket.id) == Reason(Why.BEING_PLANNED)
    event = _record_moves(context, row, moves, decisions) if moves else None
    if settled:
        record(context, row, EventKind.FIRM, task_keys=settled)
    if moves:
        derive_fields(context, live, row)
    else:
        row.schedule_version = live.version  # Nobody edited it, so it keeps its version.
    return event


def unbook(task: TaskRow) -> None:
    """Take away a task's times and bookings."""
    task.start = task.end = None
    task.bookings = []


def slot_of(task: TaskRow) -> Json | None:
    """Describe a task's people and times as an event stores them.

    Returns None if it is unbooked.
    """
    if task.start is None or task.end is None:
        return None
    people = sorted(seat["programmer_id"] for seat in task.crew)
    return {"start": task.running_since or task.start, "end": task.end, "programmer_ids": people}


def _goes_on_alike(stored: Stored, windows: tuple[Window, ...], borrows: Keys, now: int) -> bool:
    """Say whether a new booking of running work is the stored one, as far as it lies ahead."""

    def ahead(windows: tuple[Window, ...]) -> list[Window]:
        return [(max(start, now), end) for start, end in windows if end > now]

    return stored.borrows == borrows and ahead(windows) == ahead(stored.windows)


def _people(slot: Json | None) -> list[int] | None:
    if slot is None:
        return None
    return list(slot["programmer_ids"])


def _begin_new_stint(context: Context, live: LivePlan, row: TaskRow) -> None:
    """End the stint of running work whose borrowing changes, and let it go on in a new one.

    A stint is measured on one calendar, so the time so far must be counted before that changes.
    Presumed work is credited with no borrowed time beyond what was booked for it.
    """
    if row.running_since is not None and row.running_since < context.now:
        close_stint(context, live.studio, row, context.now)
        row.running_since = context.now
    elif row.presumed_since is not None and row.end is not None:
        restart = min(time_of(live.now), row.end)
        if row.presumed_since < restart:
            close_stint(context, live.studio, row, restart)
            row.presumed_since = restart


def _write_state(row: TaskRow, task: Task, wanted: Stored, *, borrowing_changes: bool) -> None:
    """Store whether the task is firm, and since when it is presumed to be under way."""
    row.firm = wanted.firm
    if not wanted.presumed or task.progress is None or task.progress.since is None:
        row.presumed_since = None
    elif borrowing_changes:
        # The old stint has yet to be ended. It may have been presumed only in this very step.
        row.presumed_since = row.presumed_since or row.start or time_of(task.progress.since)
    else:
        row.presumed_since = time_of(task.progress.since)


def _write_place(task: TaskRow, wanted: Stored) -> None:
    """Store a task's crew, times and bookings, or else why it has none."""
    task.crew, task.borrows = seats_from(wanted.crew), sorted(wanted.borrows)
    if wanted.unplaced_because is not None:
        unbook(task)
        task.running_since = None
        task.status, task.reason, task.candidates = Status.UNASSIGNED, wanted.unplaced_because, []
        return
    if task.status is not Status.IN_PROGRESS:
        task.status = Status.SCHEDULED
    task.start = task.presumed_since or time_of(wanted.windows[0][0])
    task.end = time_of(wanted.windows[-1][1])
    task.bookings = [
        BookingRow(programmer_id=int(seat.programmer), start=time_of(start), end=time_of(end))
        for seat in wanted.crew
        for start, end in wanted.windows
    ]


def _give_more_time(
    context: Context, live: LivePlan, ticket: TicketRow, row: TaskRow, task: Task
) -> None:
    """Raise an overrunning task's remaining minutes to match its longer booking."""
    total = minutes_worked(row, live.studio, time_of(live.now)) + UNIT_MINUTES * task.effort
    row.remaining_minutes = math.ceil(total * pace(row, live.studio))
    why = "It is still in progress at its planned end."
    if task.presumed:
        why = "It was not closed by its planned end."
    record(context, ticket, EventKind.OVERRAN, why, task_key=row.key)


def _explain(
    row: TaskRow, name: str, changed_hands: bool, roster: Roster, decisions: Decisions
) -> str:
    """Store in the row why the task has its crew. Returns why it moved."""
    choice, reason = decisions.choices.get(name), decisions.reasons.get(name)
    if choice is not None and (reason is None or reason.why is Why.NEW):
        reason = choice.reason
    why = decisions.cause if reason is None else in_words(reason)
    if choice is not None:
        row.reason = _lasting_words(choice.reason)
        row.candidates = [_candidate(each, roster) for each in choice.candidates]
    elif changed_hands and row.end is not None:
        row.reason = why if reason is None else _lasting_words(reason)
        row.candidates = []
    return why


def _lasting_words(reason: Reason) -> str:
    """Word the reason for a task's crew so that it is still true once the task has stopped."""
    if reason.why is Why.UNDER_WAY:
        return "It was begun by this crew."
    return in_words(reason)


def _candidate(candidate: Candidate, roster: Roster) -> Json:
    programmer = roster.programmers[int(candidate.programmer)]
    return {
        "programmer_id": programmer.id,
        "name": programmer.name,
        "chosen": candidate.chosen,
        "start": None if candidate.start is None else time_of(candidate.start).isoformat(),
        "end": None if candidate.end is None else time_of(candidate.end).isoformat(),
        "reason": in_words(candidate.reason),
    }


def _record_moves(
    context: Context, ticket: TicketRow, moves: list[Json], decisions: Decisions
) -> EventRow:
    """Record one event for all of a ticket's moves, of the kind that matters most."""
    running = {t.key for t in ticket.tasks if t.status is Status.IN_PROGRESS or t.presumed_since}
    unstarted = [move for move in moves if move["key"] not in running]
    if any(move["after"] is None for move in moves):
        kind = EventKind.UNASSIGNED
    elif any(_people(move["before"]) != _people(move["after"]) for move in unstarted):
        kind = EventKind.ASSIGNED
    else:
        kind = EventKind.RESCHEDULED
    run_id = decisions.plan_run_id
    return record(context, ticket, kind, decisions.cause, plan_run_id=run_id, moves=moves)
