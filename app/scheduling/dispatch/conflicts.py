"""This module finds the bookings that a change has broken, and queues them for a right shift."""

from collections.abc import Iterable
from dataclasses import replace

from app.scheduling.dispatch.access import kept_keys
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.check import is_valid
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Pin, Task, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.crews import can_staff
from app.scheduling.timetable.slots import shortage, span_of
from app.scheduling.timetable.timetable import Booking, Timetable


def find_conflicts(draft: DraftPlan, shift: RightShift, tasks: Iterable[str]) -> None:
    """Check the bookings of these tasks, and queue those that no longer hold.

    A task that has lost its crew is unbooked instead, and its ticket waits to be placed again.
    """
    timetable, names = draft.timetable, list(dict.fromkeys(tasks))
    for name in names:
        draft.examined[timetable.owners[name]] = None
        _find_crew(draft, shift, name)
    # Ordinary work pauses around parts, so those come first. In a clash, the later yields.
    booked = [timetable.by_task[name] for name in names if name in timetable.by_task]
    for name in [each.task.id for each in sorted(booked, key=_precedence, reverse=True)]:
        booking = timetable.by_task.get(name)
        if booking and (why := _fault(draft, booking)):
            shift.displace(name, Reason(_as_told(draft, booking.task, why)))


def keep_places(draft: DraftPlan, shift: RightShift, vacated: Iterable[Booking]) -> None:
    """Put work that was broken off, and is still to do, back at the front of its crew's queue."""
    timetable = draft.timetable
    for _, was, at in vacated:
        if was.running and was.id in timetable.owners and was.id not in timetable.by_task:
            ticket, task = draft.current(was.id)
            is_same_crew = task.settled == at.crew and can_staff(task, at.crew, timetable.studio)
            if is_same_crew and not task.running and task.pinned_start is None:
                shift.queue(Booking(ticket, task, at), Reason(Why.RESUMES))


def _precedence(booking: Booking) -> tuple[bool, bool, bool, int, str]:
    """Return a sort key by which the booking that must yield in a clash comes last."""
    _, task, at = booking
    return task.interleaves, task.pinned_start is None, not task.running, at.start, task.id


def _find_crew(draft: DraftPlan, shift: RightShift, name: str) -> None:
    """Make sure that a task has a crew that may do it, or else leave its ticket waiting."""
    timetable, studio = draft.timetable, draft.timetable.studio
    if name in timetable.by_task:
        draft.count_from_now(name)
    (ticket, task), booking = draft.current(name), shift.booking_of(name)
    if task.settled and not can_staff(task, task.settled, studio):
        task = draft.amend_task(name, settled=None)
    crew = booking.placement.crew if booking else None
    pin = task.pin
    is_held = pin is not None and (task.running or pin.start is not None)
    if pin and is_held and can_staff(task, pin.crew, studio):
        if crew is None or set(crew) != set(pin.crew):
            start = draft.now
            if booking:
                start = shift.withdraw(name, Reason(Why.PINNED)).placement.start
            at = Placement(name, start, start, pin.crew)
            shift.queue(Booking(ticket, task, at), Reason(_as_told(draft, task, Why.PINNED)))
    elif crew is None:
        _leave_waiting(draft, shift, task, Why.NEW)
    elif not can_staff(task, crew, studio):
        _leave_waiting(draft, shift, task, Why.PINNED if pin and not is_held else Why.UNABLE)
    elif any(each in timetable.owners and not shift.booking_of(each) for each in task.waits_for):
        draft.waiting.add(ticket.id)


def _leave_waiting(draft: DraftPlan, shift: RightShift, task: Task, why: Why) -> None:
    """Stop and unbook a task that has no crew to do it, so that its ticket is placed again."""
    if task.running:
        draft.interrupt(task.id, Reason(Why.UNABLE))
        draft.amend_task(task.id, settled=None, durations=None)
    if shift.booking_of(task.id):
        shift.withdraw(task.id, Reason(why))
    draft.note(task.id, Reason(why))
    draft.waiting.add(draft.timetable.owners[task.id])


def _fault(draft: DraftPlan, booking: Booking) -> Why | None:
    """Return why a booking no longer holds at its time, or None if it does."""
    timetable, (ticket, task, at) = draft.timetable, booking
    if at.start < draft.now:
        is_busy = any(any(timetable.timelines[name].running) for name in at.people)
        return Why.PUSHED if is_busy else Why.NOT_BEGUN
    if at.start < ticket.release_of(task):
        return Why.NOT_YET
    earlier = (timetable.by_task.get(name) for name in task.waits_for)
    if any(other and at.start < other.placement.end for other in earlier):
        return Why.AWAITED
    if at.borrows != kept_keys(timetable, ticket, task, at):
        return Why.HOURS
    holds = _parts_hold if task.interleaves else _span_holds
    if not holds(timetable, booking):
        return Why.HOURS
    if not task.interleaves and _clashes(timetable, booking):
        return Why.PUSHED
    if task.resources:
        timetable.lift(task.id)
        is_short = shortage(timetable, booking, LoadLimit.NONE) is not None
        timetable.book(booking)
        return Why.RESOURCE if is_short else None
    return None


def _as_told(draft: DraftPlan, task: Task, why: Why) -> Why:
    """Restate a fault as a manager would see it, if the task is running or pinned to a time."""
    if task.running:
        return Why.OVERRAN if task.id in draft.overran else Why.UNDER_WAY
    return Why.PINNED if task.pinned_start is not None and why is Why.HOURS else why


def _span_holds(timetable: Timetable, booking: Booking) -> bool:
    """Say whether an ordinary booking's span still holds exactly the task's work."""
    _, task, at = booking
    units = duration(task, at.crew, timetable.studio.people)
    crew = timetable.hours(at.crew, at.borrows)
    span = span_of(crew, at.start, units) if units else (at.start, at.start)
    return not at.parts and span == (at.start, at.end)


def _clashes(timetable: Timetable, booking: Booking) -> bool:
    """Say whether an earlier booking still holds the crew, or unstarted work precedes running."""
    _, task, at = booking
    if at.start == at.end:
        return False
    for name in at.people:
        intervals = iter(timetable.timelines[name].intervals)
        for other in intervals:
            if other.task == at.id:
                break
            if other.end > at.start or (task.running and not other.goes_first):
                return True
        following = next(intervals, None)
        if following and following.goes_first and not task.running:
            return True
    return False


def _parts_hold(timetable: Timetable, booking: Booking) -> bool:
    """Say whether a task's parts still hold, by checking it alone in the time that others leave."""
    studio, (ticket, task, at) = timetable.studio, booking
    if task.pinned_start is not None and at.start < task.pinned_start:
        return False
    crew = []
    for name in at.people:
        taken = [part[:2] for part in timetable.timelines[name].parts if part.task != task.id]
        left = studio.people[name].hours(at.borrows).without(taken)
        crew.append(replace(studio.people[name], available=left, priced=()))
    # Whether a pin could be nearer its time is asked later, when all else is in place.
    limit = task.daily_limit or studio.day_length
    alone = Task(task.id, task.effort, task.needs, (), task.durations, pin=Pin(at.crew))
    alone = replace(alone, max_crew=task.max_crew, daily_limit=limit)
    tickets = (Ticket(ticket.id, (alone,), may_borrow=at.borrows),)
    return is_valid(replace(studio, programmers=tuple(crew), tickets=tickets, horizon=None), [at])
