"""The hard limits of a ticket as a whole: deadlines, overstay and minimum quality."""

from collections.abc import Mapping
from dataclasses import replace

from app.scheduling.model.availability import FOREVER, Availability, shared_windows
from app.scheduling.model.crew import People
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.model.quality import meets_floor
from app.scheduling.timetable.timetable import Timetable

Placed = Mapping[str, Placement]


def breaks_limits(timetable: Timetable, ticket: Ticket, placed: Placed) -> bool:
    """Whether a ticket whose tasks are all placed breaks one."""
    people = timetable.studio.people
    return (
        any(placed[task.id].end > hard_limit(timetable, ticket, task) for task in ticket.tasks)
        or bool(overstays(people, ticket, placed))
        or not meets_floor(ticket, {name: at.crew for name, at in placed.items()}, people)
    )


def hard_limit(timetable: Timetable, ticket: Ticket, task: Task) -> int:
    limits = (task.deadline, ticket.deadline, timetable.studio.horizon)
    return min((limit for limit in limits if limit is not None), default=FOREVER)


def has_limits(ticket: Ticket) -> bool:
    limits = (ticket.deadline, ticket.max_overstay, ticket.min_quality)
    return limits != (None, None, None) or any(task.deadline is not None for task in ticket.tasks)


def without_limits(ticket: Ticket) -> Ticket:
    tasks = tuple(replace(task, deadline=None) for task in ticket.tasks)
    return replace(ticket, tasks=tasks, deadline=None, max_overstay=None, min_quality=None)


def overstays(people: People, ticket: Ticket, placed: Placed) -> dict[str, int]:
    """The tasks that wait too long for the next one, each with a start at which it would not."""
    if ticket.max_overstay is None:
        return {}
    in_order = sorted(ticket.tasks, key=lambda task: placed[task.id].start)
    waits_until = {
        name: placed[task.id].start for task in in_order for name in ticket.overstay_arcs(task)
    }
    later = {}
    for name, until in waits_until.items():
        earlier = placed[name]
        crew = [people[seat.programmer].available for seat in earlier.crew]
        if len(crew) != 1:
            crew = [Availability(shared_windows(crew, earlier.start, until))]
        if (excess := crew[0].worked(earlier.end, until) - ticket.max_overstay) > 0:
            later[name] = crew[0].finish(earlier.start, excess) or earlier.start
    return later
