"""Work that is under way: starting it, stopping it, and giving it more time."""

import math
from datetime import datetime, timedelta

from app.context import Context
from app.domain.grid import UNIT_MINUTES, time_of, units_for
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.booking import unbook
from app.live_plan.cache import LivePlan
from app.live_plan.history import record
from app.live_plan.naming import ticket_and_key
from app.live_plan.progress import minutes_left, minutes_worked, pace
from app.scheduling.dispatch import units_left
from app.scheduling.model.problem import Task
from app.store.queries import find_ticket
from app.store.tables.history import StintRow
from app.store.tables.tickets import TaskRow, TicketRow

LONG_ABSENCE = timedelta(days=1)
"""Running work waits out a shorter absence, and is handed over in a longer one."""


def begin(task: TaskRow, live: LivePlan, at: datetime) -> None:
    task.status, task.running_since = Status.IN_PROGRESS, at
    task.started_at = task.started_at or at
    task.pinned_start = None  # It has served its purpose. The pinned crew stays.
    remeasure(task, live)


def stop(context: Context, live: LivePlan, task: TaskRow, at: datetime) -> None:
    """Keep the stint, and work out what is left. The caller gives the task its next status."""
    if task.running_since is None:
        return
    at = max(at, task.running_since)
    for seat in task.crew:
        who = seat["programmer_id"]
        stint = StintRow(task_id=task.id, programmer_id=who, start=task.running_since, end=at)
        context.session.add(stint)
    left = _left_or_more(task, live, at)
    task.remaining_minutes = max(1, round(left * pace(task, live.studio)))
    task.running_since = None
    unbook(task)


def interrupt(context: Context, live: LivePlan, task_id: str, at: datetime, why: str) -> None:
    """Stop a running task. What is left of it is placed again, and resumes later."""
    ticket, task = _load(context, task_id)
    stop(context, live, task, at)
    task.status = Status.SCHEDULED
    record(context, ticket, EventKind.INTERRUPTED, why, task_key=task.key)
    live.mirror([ticket])


def remeasure(task: TaskRow, live: LivePlan) -> None:
    """Have a running task booked anew, from what is left of its estimate."""
    unbook(task)
    if minutes_left(task, live.studio, time_of(live.now)) <= 0:
        _extend(task, live)


def review(context: Context, live: LivePlan) -> bool:
    """Extend running work that overran, and stop any that cannot go on. Say if there was any."""
    found = False
    for task in running_tasks(live):
        if (why := _why_stranded(task, live, context.now)) is not None:
            interrupt(context, live, task.id, context.now, why)
            found = True
        elif task.announced is not None and time_of(task.announced.end) <= context.now:
            ticket, row = _load(context, task.id)
            _extend(row, live)
            why = "It is still in progress at its planned end."
            record(context, ticket, EventKind.OVERRAN, why, task_key=row.key)
            live.mirror([ticket])
            found = True
    return found


def running_tasks(live: LivePlan) -> list[Task]:
    tickets = live.timetable.tickets.values()
    return [task for ticket in tickets for task in ticket.tasks if task.running]


def _extend(task: TaskRow, live: LivePlan) -> None:
    worked = minutes_worked(task, live.studio, time_of(live.now))
    total = worked + _extra_minutes(worked)
    task.remaining_minutes = math.ceil(total * pace(task, live.studio))
    unbook(task)


def _left_or_more(task: TaskRow, live: LivePlan, at: datetime) -> float:
    left = minutes_left(task, live.studio, at)
    return left if left > 0 else _extra_minutes(minutes_worked(task, live.studio, at))


def _extra_minutes(worked: float) -> float:
    return UNIT_MINUTES * units_left(planned=0, worked=units_for(worked))


def _why_stranded(task: Task, live: LivePlan, now: datetime) -> str | None:
    for seat in task.pin.crew if task.pin else ():
        who = live.roster.programmers[int(seat.programmer)]
        person = live.studio.people.get(seat.programmer)
        if person is None:
            return f"{who.name} has left the studio."
        if seat.skill not in person.skills:
            return f"{who.name} no longer has the skill {seat.skill}."
        if person.available.next_working(live.now) is None:
            return f"{who.name} has no working time ahead."
        for start, end in live.roster.absences.get(who.id, ()):
            if start <= now and now + LONG_ABSENCE < end:
                return f"{who.name} is away."
    return None


def _load(context: Context, task_id: str) -> tuple[TicketRow, TaskRow]:
    ticket_id, key = ticket_and_key(task_id)
    ticket = find_ticket(context.session, ticket_id)
    return ticket, next(task for task in ticket.tasks if task.key == key)
