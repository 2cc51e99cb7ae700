"""Work that is under way: starting it, stopping it, and giving it more time."""

import math
from datetime import datetime, timedelta

from app.context import Context
from app.domain.grid import UNIT_MINUTES, time_of, units_for
from app.domain.history import Happening
from app.domain.life_cycle import Status
from app.live_plan.booking import unbook
from app.live_plan.cache import Schedule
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


def begin(task: TaskRow, schedule: Schedule, at: datetime) -> None:
    task.status, task.running_since = Status.IN_PROGRESS, at
    task.started_at = task.started_at or at
    task.pinned_start = None  # It has served its purpose. The pinned crew stays.
    remeasure(task, schedule)


def stop(context: Context, schedule: Schedule, task: TaskRow, at: datetime) -> None:
    """Keep the stint, and work out what is left. The caller gives the task its next status."""
    if task.running_since is None:
        return
    at = max(at, task.running_since)
    for seat in task.crew:
        who = seat["programmer_id"]
        stint = StintRow(task_id=task.id, programmer_id=who, start=task.running_since, end=at)
        context.session.add(stint)
    left = _left_or_more(task, schedule, at)
    task.remaining_minutes = max(1, round(left * pace(task, schedule.studio)))
    task.running_since = None
    unbook(task)


def interrupt(context: Context, schedule: Schedule, task_id: str, at: datetime, why: str) -> None:
    """Stop a running task. What is left of it is placed again, and resumes later."""
    ticket, task = _load(context, task_id)
    stop(context, schedule, task, at)
    task.status = Status.SCHEDULED
    record(context, ticket, Happening.INTERRUPTED, why, task_key=task.key)
    schedule.mirror([ticket])


def remeasure(task: TaskRow, schedule: Schedule) -> None:
    """Have a running task booked anew, from what is left of its estimate."""
    unbook(task)
    if minutes_left(task, schedule.studio, time_of(schedule.now)) <= 0:
        _extend(task, schedule)


def review(context: Context, schedule: Schedule) -> bool:
    """Extend running work that overran, and stop any that cannot go on. Say if there was any."""
    found = False
    for task in running_tasks(schedule):
        if (why := _why_stranded(task, schedule, context.now)) is not None:
            interrupt(context, schedule, task.id, context.now, why)
            found = True
        elif task.announced is not None and time_of(task.announced.end) <= context.now:
            ticket, row = _load(context, task.id)
            _extend(row, schedule)
            why = "It is still in progress at its planned end."
            record(context, ticket, Happening.OVERRAN, why, task_key=row.key)
            schedule.mirror([ticket])
            found = True
    return found


def running_tasks(schedule: Schedule) -> list[Task]:
    tickets = schedule.timetable.tickets.values()
    return [task for ticket in tickets for task in ticket.tasks if task.running]


def _extend(task: TaskRow, schedule: Schedule) -> None:
    worked = minutes_worked(task, schedule.studio, time_of(schedule.now))
    total = worked + _extra_minutes(worked)
    task.remaining_minutes = math.ceil(total * pace(task, schedule.studio))
    unbook(task)


def _left_or_more(task: TaskRow, schedule: Schedule, at: datetime) -> float:
    left = minutes_left(task, schedule.studio, at)
    return left if left > 0 else _extra_minutes(minutes_worked(task, schedule.studio, at))


def _extra_minutes(worked: float) -> float:
    return UNIT_MINUTES * units_left(planned=0, worked=units_for(worked))


def _why_stranded(task: Task, schedule: Schedule, now: datetime) -> str | None:
    for seat in task.pin.crew if task.pin else ():
        who = schedule.roster.programmers[int(seat.programmer)]
        person = schedule.studio.people.get(seat.programmer)
        if person is None:
            return f"{who.name} has left the studio."
        if seat.skill not in person.skills:
            return f"{who.name} no longer has the skill {seat.skill}."
        if person.available.next_working(schedule.now) is None:
            return f"{who.name} has no working time ahead."
        for start, end in schedule.roster.absences.get(who.id, ()):
            if start <= now and now + LONG_ABSENCE < end:
                return f"{who.name} is away."
    return None


def _load(context: Context, task_id: str) -> tuple[TicketRow, TaskRow]:
    ticket_id, key = ticket_and_key(task_id)
    ticket = find_ticket(context.session, ticket_id)
    return ticket, next(task for task in ticket.tasks if task.key == key)
