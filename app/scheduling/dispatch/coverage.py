"""What it costs to tie up the last person who could take a skill's next tickets.

Running work is not interrupted for most tickets. Once everybody with a skill is deep in a long
task, all that arrives for it is late, however well the queue is ordered.
"""

from app.scheduling.dispatch.breach_risk import breach_price, stake_of
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Task
from app.scheduling.timetable.timeline import Timeline
from app.scheduling.timetable.timetable import Booking, Bookings

PATIENCE_DAYS = 1 / 6
"""A skill can go uncovered for four working hours at no cost. Only longer tasks are priced."""
CAUTION = 2.0
"""Breaches counted for each ticket that is shut out: long work overruns, and leaves a queue."""


def cover_price(bookings: Bookings, booking: Booking, ready: int, tail: int) -> float:
    """The breaches expected among tickets yet to come, and by this task's own wait, in points.

    The second part keeps a long task from waiting for the best moment until it is itself in danger.
    """
    if not _is_long(bookings, booking.task, booking.placement):
        return 0.0
    own = booking.ticket.weight * stake_of(bookings, booking, ready, tail).cost_of_waiting
    return breach_price(bookings.studio) * (own + exposure(bookings, booking))


def exposure(bookings: Bookings, booking: Booking) -> float:
    """The weighted breaches expected while the booking leaves its person's skills uncovered."""
    studio, (_, task, at) = bookings.studio, booking
    if not _is_long(bookings, task, at):
        return 0.0
    skills = studio.people[at.crew[0].programmer].skills
    return CAUTION * sum(
        rate * _uncovered(bookings, at, skill)
        for skill in skills
        if (rate := studio.demand.get(skill))
    )


def _is_long(bookings: Bookings, task: Task, at: Placement) -> bool:
    studio = bookings.studio
    is_plain = len(at.crew) == 1 and not (task.interleaves or task.running)
    return bool(studio.demand) and is_plain and task.effort > PATIENCE_DAYS * studio.day_length


def _uncovered(bookings: Bookings, at: Placement, skill: str) -> float:
    """The working units, past `PATIENCE_DAYS`, until somebody with the skill is free."""
    name, patience = at.crew[0].programmer, PATIENCE_DAYS * bookings.studio.day_length
    worked, until = bookings.timelines[name].working.worked, at.end
    for other in bookings.skilled[skill]:
        if other.id != name:
            until = min(until, _next_free(bookings.timelines[other.id], at))
        if worked(at.start, until) <= patience:
            return 0.0
    return worked(at.start, until) - patience


def _next_free(timeline: Timeline, at: Placement) -> int:
    """When a colleague ends the task in hand. Those queued behind it can still give way."""
    time = timeline.working.next_working(at.start)
    if time is None:
        return FOREVER
    interval = next(timeline.intervals_within(time, time + 1), None)
    return time if interval is None or interval.task == at.id else interval.end
