"""Writing the planner's decisions to one ticket's rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from app.context import Context
from app.domain.grid import time_of
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.cache import LivePlan, Stored
from app.live_plan.derived import derive_fields
from app.live_plan.history import record
from app.live_plan.naming import seats_from, ticket_and_key
from app.live_plan.roster import Roster
from app.scheduling.dispatch import Candidate, Choice
from app.scheduling.model.availability import Window
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Task, Ticket
from app.store.tables.base import Json
from app.store.tables.history import EventRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow


@dataclass(frozen=True)
class Decisions:
    """What goes with placed tickets when they are saved. Mappings are by task or ticket id."""

    cause: str
    worked: Callable[[Placement], Sequence[Window]]
    choices: Mapping[str, Choice] = field(default_factory=dict)
    reasons: Mapping[str, str] = field(default_factory=dict)
    unplaced: Mapping[str, str] = field(default_factory=dict)
    plan_run_id: int | None = None

    def wanted(self, ticket: Ticket, task: Task) -> Stored:
        if task.announced is None:
            return Stored((), (), self.unplaced[ticket.id])
        return Stored(task.announced.crew, tuple(self.worked(task.announced)), None)


def differs(live: LivePlan, ticket: Ticket, task: Task, decisions: Decisions) -> bool:
    if task.announced is None and ticket.id not in decisions.unplaced:
        return False  # It was unassigned before, and was not tried again.
    stored, wanted = live.stored.get(task.id), decisions.wanted(ticket, task)
    if stored is not None and task.running:
        # The part of its bookings that has passed is no reason to write them again.
        now = live.now
        return wanted.windows != tuple((max(a, now), b) for a, b in stored.windows if b > now)
    return wanted != stored


def book(
    context: Context, live: LivePlan, row: TicketRow, ticket: Ticket, decisions: Decisions
) -> EventRow | None:
    """Store the ticket's placements, and record what moved. Mirror the row afterwards."""
    rows = {task.key: task for task in row.tasks}
    moves = []
    for task in ticket.tasks:
        if not differs(live, ticket, task, decisions):
            continue
        task_row = rows[ticket_and_key(task.id)[1]]
        before, wanted = slot_of(task_row), decisions.wanted(ticket, task)
        _write(task_row, wanted)
        after, choice = slot_of(task_row), decisions.choices.get(task.id)
        why = decisions.reasons.get(task.id) or (choice.reason if choice else decisions.cause)
        if choice is not None:
            task_row.reason = choice.reason
            task_row.candidates = [_candidate(each, live.roster) for each in choice.candidates]
        elif after is not None and _people(before) != _people(after):
            task_row.reason, task_row.candidates = why, []
        if before != after or after is None:
            reason = wanted.unplaced_because or why
            moves.append({"key": task_row.key, "before": before, "after": after, "reason": reason})
    event = _record_moves(context, row, moves, decisions) if moves else None
    derive_fields(context, live, row)
    return event


def unbook(task: TaskRow) -> None:
    task.start = task.end = None
    task.bookings = []


def slot_of(task: TaskRow) -> Json | None:
    if task.start is None or task.end is None:
        return None
    people = sorted(seat["programmer_id"] for seat in task.crew)
    return {"start": task.running_since or task.start, "end": task.end, "programmer_ids": people}


def _people(slot: Json | None) -> list[int] | None:
    return None if slot is None else list(slot["programmer_ids"])


def _write(task: TaskRow, wanted: Stored) -> None:
    task.crew = seats_from(wanted.crew)
    if wanted.unplaced_because is not None:
        unbook(task)
        task.running_since = None
        task.status, task.reason, task.candidates = Status.UNASSIGNED, wanted.unplaced_because, []
        return
    if task.status is not Status.IN_PROGRESS:
        task.status = Status.SCHEDULED
    task.start, task.end = time_of(wanted.windows[0][0]), time_of(wanted.windows[-1][1])
    task.bookings = [
        BookingRow(programmer_id=int(seat.programmer), start=time_of(start), end=time_of(end))
        for seat in wanted.crew
        for start, end in wanted.windows
    ]


def _candidate(candidate: Candidate, roster: Roster) -> Json:
    programmer = roster.programmers[int(candidate.programmer)]
    return {
        "programmer_id": programmer.id,
        "name": programmer.name,
        "chosen": candidate.chosen,
        "start": None if candidate.start is None else time_of(candidate.start).isoformat(),
        "end": None if candidate.end is None else time_of(candidate.end).isoformat(),
        "reason": candidate.reason,
    }


def _record_moves(
    context: Context, ticket: TicketRow, moves: list[Json], decisions: Decisions
) -> EventRow:
    running = {task.key for task in ticket.tasks if task.status is Status.IN_PROGRESS}
    unstarted = [move for move in moves if move["key"] not in running]
    if any(move["after"] is None for move in moves):
        kind = EventKind.UNASSIGNED
    elif any(_people(move["before"]) != _people(move["after"]) for move in unstarted):
        kind = EventKind.ASSIGNED
    else:
        kind = EventKind.RESCHEDULED
    run_id = decisions.plan_run_id
    return record(context, ticket, kind, decisions.cause, plan_run_id=run_id, moves=moves)
