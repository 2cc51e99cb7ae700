"""This module lets time pass in a plan: it presumes starts, finds overruns and makes crews firm."""

from collections.abc import Iterable, Iterator, Mapping

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.access import within_hours
from app.scheduling.dispatch.cost import hours_of
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.model.availability import ALWAYS, FOREVER
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Pin, Progress, Task
from app.scheduling.timetable.crews import can_staff
from app.scheduling.timetable.slots import earliest_if_idle
from app.scheduling.timetable.timetable import Booking


def pass_time(draft: DraftPlan, started: Iterable[Task], *, strictly: bool) -> list[str]:
    """Presume that work whose time has come is under way, and return the tasks that are overdue.

    `started` are the tasks that somebody has just reported as begun, which wins over a presumption.
    With `strictly`, nothing is presumed and no grace is given.
    """
    timetable = draft.timetable
    due = [each for each in timetable.at_the_front(draft.now) if each.placement.start < draft.now]
    running = [*started, *(each.task for each in due if each.task.running)]
    busy = {
        seat.programmer
        for task in running
        if task.goes_first and task.pin
        for seat in task.pin.crew
    }
    overdue_before = draft.now - tuning.GRACE_HOURS * timetable.studio.hour
    if strictly:
        overdue_before = draft.now + 1
    overdue = []
    for booking in due:
        _, task, at = booking
        if not task.running:
            if strictly or not _can_have_begun(draft, booking, busy):
                if at.start < overdue_before:
                    overdue.append(task.id)
                continue
            _presume(draft, booking)
            if not task.interleaves:
                busy |= at.people
        if at.end < overdue_before:
            overdue.append(task.id)
    return overdue


def _can_have_begun(draft: DraftPlan, booking: Booking, busy: set[str]) -> bool:
    """Say whether a booking was ready at its start, and its crew at work and not `busy` since."""
    timetable, (ticket, task, at) = draft.timetable, booking
    if any(name in timetable.owners for name in task.after) or at.start < ticket.release_of(task):
        return False
    if not can_staff(task, at.crew, timetable.studio) or bool(at.parts) != task.interleaves:
        return False
    is_there = all(
        timetable.studio.people[p].hours(at.borrows).worked(at.start, draft.now) for p in at.people
    )
    is_timed_so = task.pinned_start is None or task.pinned_start <= at.start
    return is_there and is_timed_so and (task.interleaves or not at.people & busy)


def _presume(draft: DraftPlan, booking: Booking) -> None:
    """Mark a booked task as running since its planned start, although nobody has said so."""
    _, task, at = booking
    before = task.progress or Progress(duration(task, at.crew, draft.timetable.studio.people))
    draft.amend_task(
        task.id,
        running=True,
        presumed=True,
        pin=task.pin or Pin(at.crew, by_manager=False),
        settled=at.crew,
        progress=Progress(before.planned, before.worked, since=at.start),
    )


def withdraw_presumptions(draft: DraftPlan, tasks: Iterable[str]) -> None:
    """Stop presuming those of these tasks whose crew has not been at work, or whose start lies
    ahead.
    """
    people = draft.timetable.studio.people
    for name in tasks:
        _, task = draft.current(name)
        if task.presumed and task.pin and task.progress and task.progress.since is not None:
            crew = [people[s.programmer] for s in task.pin.crew if s.programmer in people]
            since = task.progress.since
            was_away = since < draft.now and not all(
                p.all_hours.worked(since, draft.now) for p in crew
            )
            if since > draft.now or was_away:
                draft.interrupt(name, Reason(Why.NOT_BEGUN))


def release_from_absent(draft: DraftPlan, tasks: Iterable[str], away: Mapping[str, int]) -> None:
    """Let others take the settled work of people who are away, or who leave for good first."""
    if not away:
        return
    for name in tasks:
        _, task = draft.current(name)
        crew = task.settled or ()
        if task.pin and task.running:
            crew = task.pin.crew
        leaves = min((away[s.programmer] for s in crew if s.programmer in away), default=None)
        if leaves is None:
            continue
        if _can_never_finish(draft, name, crew):
            leaves = -FOREVER
        if task.running and leaves > draft.now:
            continue
        if task.running:
            draft.interrupt(name, Reason(Why.AWAY))
        tomorrow = draft.now + draft.timetable.studio.day_length
        planned_end = task.announced.end if task.announced else tomorrow
        if leaves < planned_end:
            # The durations of running work name only the crew that was at it.
            durations = None if task.running else task.durations
            draft.amend_task(name, settled=None, durations=durations)


def _can_never_finish(draft: DraftPlan, name: str, crew: Crew) -> bool:
    """Say whether the crew's working time runs out before the task could be done."""
    timetable = draft.timetable
    if not can_staff(draft.current(name)[1], crew, timetable.studio):
        return False  # That is a conflict of another kind.
    if name in timetable.by_task:
        draft.count_from_now(name)
    ticket, task = draft.current(name)
    return (
        earliest_if_idle(timetable, task, crew, draft.now, within_hours(ticket.borrowable)) is None
    )


def settle_crews(draft: DraftPlan, *, ahead: bool) -> None:
    """Make each person's first task firm once it is near, and whatever a manager has pinned."""
    timetable = draft.timetable
    for name in list(draft.examined):
        for task in timetable.tickets[name].tasks:
            settled = _settled_crew(task, timetable.by_task.get(task.id))
            if settled != task.settled:
                draft.amend_task(task.id, settled=settled)
    if ahead:
        for _, task, at in turning_firm(draft):
            draft.amend_task(task.id, settled=at.crew)


def _settled_crew(task: Task, booking: Booking | None) -> Crew | None:
    """Return the booked crew if the task is pinned, begun or still firm with it, and else None."""
    if booking is None or not booking.placement.crew:
        return None
    crew = booking.placement.crew
    if task.pin or task.progress or set(task.settled or ()) == set(crew):
        return crew
    return None


def turning_firm(draft: DraftPlan) -> Iterator[Booking]:
    """Yield the first tasks of queues that start soon and are not yet firm."""
    timetable = draft.timetable
    for timeline in timetable.timelines.values():
        if timeline.intervals:
            booking = timetable.by_task[timeline.intervals[0].task]
            if booking.task.settled is None and _is_near(draft, booking):
                yield booking


def _is_near(draft: DraftPlan, booking: Booking) -> bool:
    """Say whether a booking is ready and starts soon enough to be firm.

    For urgent work the night does not count, so that its people know the evening before.
    """
    timetable, (ticket, task, at) = draft.timetable, booking
    hours = hours_of(timetable, at) if ticket.urgent else ALWAYS
    is_near = hours.worked(draft.now, at.start) <= tuning.FIRM_HOURS * timetable.studio.hour
    return is_near and not any(name in timetable.owners for name in task.after)
