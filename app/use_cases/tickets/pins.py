"""This module lets a manager fix who does a task, and when."""

from datetime import tzinfo
from typing import Any

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.domain.grid import time_of, unit_after
from app.domain.history import EventKind
from app.domain.life_cycle import CLOSED, Status
from app.live_plan.loading.naming import crew_from, seats_from, task_id
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving import running
from app.live_plan.saving.history import record
from app.live_plan.saving.replanning import replan
from app.scheduling.model.plan import Crew, Seat
from app.schemas.studio import ANY_SKILL
from app.schemas.tickets import PinDraft, SeatDraft
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.versions import Expected
from app.use_cases.references import require_not_retired
from app.use_cases.tickets.delays import warn_of_delays
from app.use_cases.tickets.locked import find_task, lock_ticket
from app.use_cases.tickets.rights import refuse_programmers
from app.use_cases.tickets.starting import require_not_barred


def pin(
    context: Context, ticket_id: int, task_key: str, draft: PinDraft, expected: Expected = None
) -> TicketRow:
    """Give a task to a crew, and perhaps fix its start.

    A pin overrules skill levels and costs, but not calendars or `not_by`.
    """
    live, ticket = lock_ticket(context, ticket_id, expected)
    refuse_programmers(context, "pin work")
    set_pin(context, live, ticket, task_key, draft)
    return ticket


def set_pin(
    context: Context,
    live: LivePlan,
    ticket: TicketRow,
    task_key: str,
    draft: PinDraft,
    kind: EventKind = EventKind.PINNED,
) -> None:
    """Pin a task of a ticket that is already locked, and repair the plan.

    It is refused if the plan cannot keep it, or could keep it only by moving another pinned task.
    """
    task, finish_before = find_task(ticket, task_key), ticket.planned_finish
    if task.status in CLOSED:
        raise ConflictError(f"Cannot pin task {task_key!r}: it is {task.status}.")
    crew = _crew(live, task, draft)
    require_not_barred(live, ticket, task, [seat.programmer_id for seat in draft.crew], "crew")
    start = None if draft.start is None else unit_after(draft.start)
    if start is not None and start < live.now:
        raise InvalidError("start", "lies in the past")
    stays = start is None and set(crew) == set(crew_from(task.crew))
    if task.status is Status.IN_PROGRESS and not stays:
        name = task_id(ticket.id, task.key)
        running.interrupt(context, live, name, context.now, "A manager moved it.")
        task = find_task(ticket, task_key)
    task.pinned_crew = seats_from(crew)
    task.declined_by = sorted(set(task.declined_by) - {seat.programmer_id for seat in draft.crew})
    task.pinned_start = None if start is None else time_of(start)
    pin: dict[str, Any] = {"crew": task.pinned_crew, "start": task.pinned_start}
    record(context, ticket, kind, draft.reason, task_key=task.key, **pin)
    other_pins = _timed_pins(live, but=task_id(ticket.id, task.key))
    cause = "A manager pinned a task." if kind is EventKind.PINNED else "A programmer took a task."
    moves = replan(context, cause, ticket)
    _require_honoured(find_task(ticket, task_key), live.roster.zone)
    if other_pins != _timed_pins(live, but=task_id(ticket.id, task.key)):
        raise ConflictError("Cannot pin it there: that would move another pinned task.")
    names = " and ".join(live.roster.programmers[seat.programmer_id].name for seat in draft.crew)
    choice = f"Giving it to {names}" if start is None else "Fixing its time"
    warn_of_delays(live, ticket, finish_before, moves, choice)


def unpin(context: Context, ticket_id: int, task_key: str, expected: Expected = None) -> TicketRow:
    """Lift a task's pin, so that the dispatcher may move it again."""
    _, ticket = lock_ticket(context, ticket_id, expected)
    refuse_programmers(context, "lift a pin")
    task = find_task(ticket, task_key)
    if task.pinned_crew is not None:
        task.pinned_crew = task.pinned_start = None
        record(context, ticket, EventKind.UNPINNED, task_key=task.key)
        replan(context, "A manager lifted a pin.", ticket)
    return ticket


def _crew(live: LivePlan, task: TaskRow, draft: PinDraft) -> Crew:
    """Check the pin's seats against the task's needs, and return them as a crew."""
    crew = [_seat(live, task, seat, f"crew.{i}") for i, seat in enumerate(draft.crew)]
    if len({seat.programmer for seat in crew}) < len(crew):
        raise InvalidError("crew", "one person cannot fill two seats")
    for need in task.needs:
        skill, count = need["skill"], need["count"]
        most = max(count, task.options.get("max_crew", 1))
        if not count <= sum(seat.skill == skill for seat in crew) <= most:
            range_ = count if most == count else f"{count} to {most}"
            raise InvalidError("crew", f"the task needs {range_} for {skill}")

    for position, seat in enumerate(crew):
        if seat.skill in live.studio.people[seat.programmer].skills:
            continue
        was_overruled = Seat(seat.programmer, ANY_SKILL) in crew_from(task.pinned_crew or [])
        if not (draft.overrule_skills or was_overruled):
            name = live.roster.programmers[int(seat.programmer)].name
            cause = f"{name} does not have the skill {seat.skill}, unless you overrule skills"
            raise InvalidError(f"crew.{position}", cause)
        crew[position] = Seat(seat.programmer, ANY_SKILL)
    if task.options.get("max_crew", 1) > 1 and any(seat.skill == ANY_SKILL for seat in crew):
        # People who share a seat must share its skill.
        crew = [Seat(seat.programmer, ANY_SKILL) for seat in crew]
    return tuple(crew)


def _seat(live: LivePlan, task: TaskRow, seat: SeatDraft, field: str) -> Seat:
    """Work out which of the task's needs a seat is for."""
    who = seat.programmer_id
    row = live.roster.programmers.get(who)
    require_not_retired(row, ProgrammerRow, f"{field}.programmer_id", who)
    needed, name = [need["skill"] for need in task.needs], live.roster.programmers[who].name
    skill = live.roster.skill(seat.skill) if seat.skill else None
    if skill == ANY_SKILL and skill not in needed:
        skill = None  # That is how a seat reads once its skill has been overruled.
    if skill is None and len(needed) != 1:
        raise InvalidError(f"{field}.skill", f"say which of the task's needs this is: {needed}")
    skill = skill or needed[0]
    if skill not in needed:
        raise InvalidError(f"{field}.skill", f"the task does not need {skill}")
    if str(who) not in (task.options.get("minutes_by_programmer") or [str(who)]):
        raise InvalidError(field, f"{name} is not in the task's minutes_by_programmer")
    return Seat(str(who), skill)


def _require_honoured(task: TaskRow, zone: tzinfo) -> None:
    """Refuse a pin that the repaired plan does not keep, and say why."""
    if task.status is Status.UNASSIGNED:
        raise ConflictError(f"Cannot pin it so. {task.reason}")
    if task.pinned_start is not None and task.start is not None and task.start != task.pinned_start:
        soonest = task.start.astimezone(zone)
        raise ConflictError(
            "Cannot pin it there: its crew is not at work then, or is pinned elsewhere, or it must "
            f"wait for something. It could start at {soonest:%H:%M %Z on %a %d %b}."
        )


def _timed_pins(live: LivePlan, but: str) -> dict[str, object]:
    """Return, by task id, the booked time of each future task that starts as it is pinned."""
    return {
        task.id: task.announced.parts
        for ticket in live.timetable.tickets.values()
        for task in ticket.tasks
        if task.id != but and task.announced and task.announced.start == task.pinned_start
        if task.announced.start >= live.now
    }
