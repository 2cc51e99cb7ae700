"""Skill coverage: what it costs to tie up the last person who could take a skill's next tickets.

Running work is not interrupted for most tickets. Once everybody with a skill is deep in a long
task, all that arrives for it is late, however well the queue is ordered.
"""

from app.scheduling.dispatch import tuning
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.plan import Placement
from app.scheduling.timetable.timeline import Timeline
from app.scheduling.timetable.timetable import Booking, Timetable


def shut_out(timetable: Timetable, booking: Booking) -> float:
    """The weight of the tickets expected while the booking leaves its person's skills uncovered."""
    studio, (_, task, at) = timetable.studio, booking
    harmless = tuning.UNCOVERED_HOURS * studio.hour
    is_plain = len(at.crew) == 1 and not (task.interleaves or task.running)
    if not (studio.demand and is_plain and task.effort > harmless):
        return 0.0
    return sum(
        rate * _uncovered(timetable, at, skill, harmless)
        for skill in studio.people[at.crew[0].programmer].skills
        if (rate := studio.demand.get(skill))
    )


def _uncovered(timetable: Timetable, at: Placement, skill: str, harmless: float) -> float:
    """The working units, past the harmless ones, until somebody with the skill is free."""
    name = at.crew[0].programmer
    worked, until = timetable.timelines[name].working.worked, at.end
    for other in timetable.skilled[skill]:
        if other.id != name:
            until = min(until, _next_free(timetable.timelines[other.id], at))
        if worked(at.start, until) <= harmless:
            return 0.0
    return worked(at.start, until) - harmless


def _next_free(timeline: Timeline, at: Placement) -> int:
    """When a colleague ends the task in hand. Those queued behind it can still give way."""
    time = timeline.working.next_working(at.start)
    if time is None:
        return FOREVER
    interval = next(timeline.intervals_within(time, time + 1), None)
    return time if interval is None or interval.task == at.id else interval.end
