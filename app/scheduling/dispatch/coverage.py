"""Skill coverage is the cost of tying up the last person who could take a skill's next tickets.

Running work is not interrupted for most tickets. Once everybody with a skill is deep in a long
task, all that arrives for it is late, however well the queue is ordered.
"""

from app.scheduling.dispatch import tuning
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.plan import Placement
from app.scheduling.timetable.timeline import Timeline
from app.scheduling.timetable.timetable import Booking, Timetable


def shut_out(timetable: Timetable, booking: Booking) -> float:
    """Return the weight of the tickets expected while a booking leaves some skill uncovered.

    A skill of the booked person is uncovered from `UNCOVERED_HOURS` into the task, until it ends or
    a colleague with that skill is free.
    """
    studio, (_, task, at) = timetable.studio, booking
    harmless = tuning.UNCOVERED_HOURS * studio.hour
    is_plain = len(at.crew) == 1 and not (task.interleaves or task.running)
    if not (studio.demand and is_plain and task.effort > harmless):
        return 0.0
    name = at.crew[0].programmer
    working = timetable.timelines[name].working
    harmful_from = working.finish(at.start, int(harmless)) or FOREVER
    free, weight = {name: at.end}, 0.0
    for skill in studio.people[name].skills:
        until = at.end
        for other in timetable.skilled[skill]:
            if other.id not in free:
                free[other.id] = _next_free(timetable.timelines[other.id], at)
            if (until := min(until, free[other.id])) <= harmful_from:
                break
        else:
            weight += studio.demand.get(skill, 0) * working.worked(harmful_from, until)
    return weight


def _next_free(timeline: Timeline, at: Placement) -> int:
    """Return when a colleague ends the task that they have in hand at the placement's start."""
    time = timeline.working.next_working(at.start)
    if time is None:
        return FOREVER
    interval = timeline.interval_at(time)
    return time if interval is None or interval.task == at.id else interval.end
