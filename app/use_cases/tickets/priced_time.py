"""This module lets a manager grant one ticket overtime, or leave to borrow project time."""

from datetime import timedelta

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.domain.grid import UNIT, UNITS_A_DAY, time_of, unit_after, unit_before
from app.domain.history import EventKind
from app.domain.life_cycle import ACTIVE, CLOSED
from app.live_plan.borrowing.overtime import overtime_of
from app.live_plan.loading.working_time import time_present, usual_time
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.history import record
from app.live_plan.saving.replanning import replan
from app.scheduling.model.availability import FOREVER, Availability
from app.schemas.projects import OvertimeDraft
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TicketRow
from app.store.versions import Expected
from app.use_cases.references import require_not_retired
from app.use_cases.tickets.locked import lock_ticket

MOST_GRANTS = 50
SUGGESTED_OVERTIME = timedelta(hours=2)

_LONGEST_BREAK = timedelta(hours=3) // UNIT
"""A shorter gap in somebody's hours is a break, and not the end of their day."""


def allow_borrowing(
    context: Context, ticket_id: int, allowed: bool = True, expected: Expected = None
) -> TicketRow:
    """Let a ticket take project time as freely as open time, or take that leave back."""
    _, ticket = _lock_open(context, ticket_id, expected)
    if ticket.may_borrow == allowed:
        return ticket
    ticket.may_borrow = allowed
    if allowed:
        record(context, ticket, EventKind.BORROWING_ALLOWED)
        replan(context, "A manager let a ticket borrow project time.", ticket)
    else:
        record(context, ticket, EventKind.BORROWING_WITHDRAWN)
        replan(context, "A manager took back a ticket's leave to borrow project time.", ticket)
    return ticket


def grant_overtime(
    context: Context, ticket_id: int, draft: OvertimeDraft, expected: Expected = None
) -> TicketRow:
    """Open some time outside a programmer's hours to this ticket, and to no other."""
    live, ticket = _lock_open(context, ticket_id, expected)
    _require_usable(live, ticket, draft)
    if len(ticket.overtime) >= MOST_GRANTS:
        raise ConflictError(f"A ticket can have at most {MOST_GRANTS} grants of overtime.")
    grant = draft.model_dump(mode="json", exclude={"reason"})
    if grant not in ticket.overtime:
        ticket.overtime = [*ticket.overtime, grant]
        record(context, ticket, EventKind.OVERTIME_GRANTED, draft.reason, **grant)
        replan(context, "A manager granted overtime.", ticket)
    return ticket


def withdraw_overtime(context: Context, ticket_id: int, expected: Expected = None) -> TicketRow:
    """Take back the ticket's overtime that lies ahead. What has passed stays on record."""
    live, ticket = _lock_open(context, ticket_id, expected)
    grants = zip(ticket.overtime, overtime_of(ticket.id, ticket.overtime), strict=True)
    kept = []
    for stored, grant in grants:
        if grant.window[1] <= live.now:
            kept.append(stored)
        elif grant.window[0] < live.now:
            kept.append(stored | {"end": time_of(live.now).isoformat()})
    if kept != ticket.overtime:
        ticket.overtime = kept
        record(context, ticket, EventKind.OVERTIME_WITHDRAWN)
        replan(context, "A manager withdrew overtime.", ticket)
    return ticket


def suggest_overtime(context: Context, ticket: TicketRow) -> OvertimeDraft | None:
    """Propose two hours after the day on which the ticket's next task is first worked on.

    Returns None if that task is not one person's, or if the evening begins after the ticket is due.
    """
    live = lock_plan(context)
    booked = [(t.start, t.crew) for t in ticket.tasks if t.status in ACTIVE and t.start and t.crew]
    if not booked:
        return None
    start, crew = min(booked, key=lambda each: each[0])
    if len(crew) != 1:
        return None
    person = live.roster.programmers[crew[0]["programmer_id"]]
    hours = usual_time(live.roster, person, live.roster.today)
    due = FOREVER if ticket.due_at is None else unit_before(ticket.due_at)
    evening = _end_of_day(hours, max(live.now, unit_before(start)))
    if evening is None or evening >= due:
        evening = _end_of_day(hours, live.now)  # Then the ticket needs the coming evening.
    if evening is None or evening >= due:
        return None
    first = time_of(evening)
    return OvertimeDraft(programmer_id=person.id, start=first, end=first + SUGGESTED_OVERTIME)


def _end_of_day(hours: Availability, time: int) -> int | None:
    """Return the first unit from `time` on at which the person's day is over, and not
    just in a break.
    """
    for _ in range(50):
        back = hours.next_working(time)
        if back is None:
            return None
        if back - time >= _LONGEST_BREAK:
            return time
        time = hours.between(back, back + 7 * UNITS_A_DAY)[0][1]
    return None


def _lock_open(context: Context, ticket_id: int, expected: Expected) -> tuple[LivePlan, TicketRow]:
    live, ticket = lock_ticket(context, ticket_id, expected)
    if ticket.closed_at is not None:
        raise ConflictError(f"Ticket {ticket.id} is {ticket.status}.")
    return live, ticket


def _require_usable(live: LivePlan, ticket: TicketRow, draft: OvertimeDraft) -> None:
    """Refuse overtime that could have no effect, and say why."""
    roster, who = live.roster, draft.programmer_id
    require_not_retired(roster.programmers.get(who), ProgrammerRow, "programmer_id", who)
    person = roster.programmers[who]
    open_tasks = [task for task in ticket.tasks if task.status not in CLOSED]
    skills = {seat["skill"] for task in open_tasks for seat in (*task.needs, *task.crew)}
    if not skills & live.studio.people[str(who)].skills.keys():
        raise InvalidError("programmer_id", f"{person.name} has no skill that the ticket needs")

    start, end = max(live.now, unit_after(draft.start)), unit_before(draft.end)
    if end <= live.now:
        raise InvalidError("end", "lies in the past")
    if end <= start:
        raise InvalidError("end", "must leave a whole quarter hour after start")
    present = time_present(roster, person, roster.today).worked(start, end)
    if not present:
        raise InvalidError("start", f"{person.name} is away then")
    if present == usual_time(roster, person, roster.today).worked(start, end):
        raise InvalidError("start", f"those are {person.name}'s working hours already")
