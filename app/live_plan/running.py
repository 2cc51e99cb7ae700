"""Work that is under way, by a report or by presumption: starting it and stopping it."""

import math
from datetime import datetime

from app.context import Context
from app.domain.grid import UNIT, UNIT_MINUTES, time_of, units_for
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.booking import unbook
from app.live_plan.cache import LivePlan
from app.live_plan.history import record
from app.live_plan.naming import ticket_and_key
from app.live_plan.progress import minutes_left, minutes_worked, pace
from app.scheduling.dispatch.progress import extension
from app.scheduling.model.problem import Task
from app.store.queries import find_ticket
from app.store.tables.history import StintRow
from app.store.tables.tickets import TaskRow, TicketRow


def begin(task: TaskRow, live: LivePlan, at: datetime) -> None:
    """A report wins over a presumption. One that only confirms the booking leaves that as it is."""
    is_as_booked = (
        task.start is not None and abs(at - task.start) < UNIT / 2 and task.pinned_start is None
    )
    is_as_booked = is_as_booked and task.status is Status.SCHEDULED and task.end is not None
    task.status, task.running_since, task.presumed_since = Status.IN_PROGRESS, at, None
    task.started_at = task.started_at or at
    task.pinned_start = None  # It has served its purpose. The pinned crew stays.
    if not (
        is_as_booked
        and {b.programmer_id for b in task.bookings} == {s["programmer_id"] for s in task.crew}
    ):
        remeasure(task, live)


def stop(context: Context, live: LivePlan, task: TaskRow, at: datetime) -> None:
    """Work out what is left, and keep the stint if it was reported. The caller sets the status."""
    since = task.running_since or task.presumed_since
    at = max(at, since or at)
    if task.running_since is not None:
        for who in (seat["programmer_id"] for seat in task.crew):
            context.session.add(StintRow(task_id=task.id, programmer_id=who, start=since, end=at))
    if since is not None:
        task.worked_minutes += round(minutes_worked(task, live.studio, at))
        if minutes_worked(task, live.studio, at):
            task.started_at = task.started_at or since
        left = _left_or_more(task, live, at)
        task.remaining_minutes = max(1, round(left * pace(task, live.studio)))
        task.running_since = task.presumed_since = None
        unbook(task)
    task.firm = task.firm and task.started_at is not None


def interrupt(context: Context, live: LivePlan, task_id: str, at: datetime, why: str) -> None:
    """Stop a task because of what somebody reported. If it was only presumed, it had not begun."""
    ticket_id, key = ticket_and_key(task_id)
    ticket = find_ticket(context.session, ticket_id)
    task = next(task for task in ticket.tasks if task.key == key)
    if task.running_since is None:
        task.presumed_since = None
    else:
        set_aside(context, live, ticket, task, at, why)
    live.mirror([ticket])


def set_aside(
    context: Context, live: LivePlan, ticket: TicketRow, task: TaskRow, at: datetime, why: str
) -> None:
    """Stop a task that is under way. What is left of it is placed again, and resumes later."""
    stop(context, live, task, at)
    task.status = Status.SCHEDULED
    record(context, ticket, EventKind.INTERRUPTED, why, task_key=task.key)


def remeasure(task: TaskRow, live: LivePlan) -> None:
    """Have a task that is under way booked anew, from what is left of its estimate."""
    unbook(task)
    now = time_of(live.now)
    if minutes_left(task, live.studio, now) <= 0:
        total = minutes_worked(task, live.studio, now) + _left_or_more(task, live, now)
        task.remaining_minutes = math.ceil(total * pace(task, live.studio))


def running_tasks(live: LivePlan) -> list[Task]:
    """Those that are presumed to be under way too."""
    return [task for _, task, _ in live.timetable.by_task.values() if task.running]


def _left_or_more(task: TaskRow, live: LivePlan, at: datetime) -> float:
    if (left := minutes_left(task, live.studio, at)) > 0:
        return left
    return UNIT_MINUTES * extension(units_for(minutes_worked(task, live.studio, at)))
