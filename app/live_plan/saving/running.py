"""This module starts and stops work, whether somebody reported it or it is only presumed."""

import math
from datetime import datetime

from app.context import Context
from app.domain.grid import UNIT, time_of, unit_before
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.loading.naming import ticket_and_key
from app.live_plan.loading.progress import minutes_left, minutes_worked, pace, serving_crew
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving.booking import unbook
from app.live_plan.saving.history import record
from app.live_plan.saving.stints import close_stint, minutes_to_book
from app.scheduling.model.problem import Task
from app.store.queries import find_ticket
from app.store.tables.tickets import TaskRow, TicketRow


def begin(task: TaskRow, live: LivePlan, at: datetime) -> None:
    """Mark a task as in progress since `at`. The report replaces any presumption.

    A report that only confirms the booking leaves that as it is. Any other has it booked anew.
    """
    is_as_booked = _confirms_booking(task, at)
    task.status, task.running_since, task.presumed_since = Status.IN_PROGRESS, at, None
    task.started_at = task.started_at or at
    task.pinned_start = None  # It has served its purpose. The pinned crew stays.
    if not is_as_booked:
        task.borrows = sorted({*task.borrows, *_priced_time_at(task, live, at)})
        remeasure(task, live)


def stop(context: Context, live: LivePlan, task: TaskRow, at: datetime) -> None:
    """End the task's stint, if it is under way, and free its time. The caller sets the status."""
    since = task.running_since or task.presumed_since
    if since is not None:
        close_stint(context, live.studio, task, max(at, since))
        task.running_since = task.presumed_since = None
        unbook(task)
    task.borrows = []
    task.firm = task.firm and task.started_at is not None


def interrupt(context: Context, live: LivePlan, task_id: str, at: datetime, why: str) -> None:
    """Stop a task because of what somebody reported.

    A task that was presumed to be in their hands at that very time is taken not to have begun.
    One that was pausing, for the night or for project time, keeps its presumed progress.
    """
    ticket_id, key = ticket_and_key(task_id)
    ticket = find_ticket(context.session, ticket_id)
    task = next(task for task in ticket.tasks if task.key == key)
    if task.running_since is not None or _is_pausing(task, live, at):
        set_aside(context, live, ticket, task, at, why)
    else:
        task.presumed_since = None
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
    now, studio = time_of(live.now), live.studio
    if minutes_left(task, studio, now) <= 0:
        total = minutes_worked(task, studio, now) + minutes_to_book(task, studio, now)
        task.remaining_minutes = math.ceil(total * pace(task, studio))


def running_tasks(live: LivePlan) -> list[Task]:
    """List the booked tasks that are under way, as reported or as presumed."""
    return [task for _, task, _ in live.timetable.by_task.values() if task.running]


def _confirms_booking(task: TaskRow, at: datetime) -> bool:
    """Say whether a start at this time is the one that was booked, by the crew that was booked."""
    if task.status is not Status.SCHEDULED or task.pinned_start is not None:
        return False
    if task.start is None or task.end is None or abs(at - task.start) >= UNIT / 2:
        return False
    booked = {booking.programmer_id for booking in task.bookings}
    return booked == {seat["programmer_id"] for seat in task.crew}


def _priced_time_at(task: TaskRow, live: LivePlan, at: datetime) -> set[str]:
    """Return the keys of the crew's priced time at this moment that the task's ticket may use."""
    ticket, unit = live.timetable.tickets.get(str(task.ticket_id)), unit_before(at)
    if ticket is None:
        return set()
    return {
        each.key
        for person in serving_crew(task, live.studio)
        for each in person.priced
        if each.key in ticket.borrowable and each.windows.worked(unit, unit + 1)
    }


def _is_pausing(task: TaskRow, live: LivePlan, at: datetime) -> bool:
    """Say whether a presumed task has had work, and gets none in the quarter hour from `at`."""
    worked = minutes_worked(task, live.studio, at)
    return 0 < worked == minutes_worked(task, live.studio, at + UNIT)
