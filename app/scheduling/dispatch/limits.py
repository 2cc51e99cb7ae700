"""A ticket's hard limits are its deadlines, its overstay and its minimum quality."""

from collections.abc import Mapping
from dataclasses import replace

from app.scheduling.model.availability import FOREVER
from app.scheduling.model.crew import People
from app.scheduling.model.overstay import excess_waits, postponed_start
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.model.quality import meets_floor
from app.scheduling.timetable.timetable import Timetable

Placed = Mapping[str, Placement]


def breaks_limits(timetable: Timetable, ticket: Ticket, placed: Placed) -> bool:
    """Say whether a ticket whose tasks are all placed breaks one of its hard limits."""
    people = timetable.studio.people
    return (
        any(placed[task.id].end > hard_limit(timetable, ticket, task) for task in ticket.tasks)
        or bool(overstays(people, ticket, placed))
        or not meets_floor(ticket, {name: at.crew for name, at in placed.items()}, people)
    )


def hard_limit(timetable: Timetable, ticket: Ticket, task: Task) -> int:
    """Return the time by which a task must end, which is `FOREVER` if nothing limits it."""
    limits = (task.deadline, ticket.deadline, timetable.studio.horizon)
    return min((limit for limit in limits if limit is not None), default=FOREVER)


def has_limits(ticket: Ticket) -> bool:
    """Say whether the ticket has any hard limit."""
    limits = (ticket.deadline, ticket.max_overstay, ticket.min_quality)
    return limits != (None, None, None) or any(task.deadline is not None for task in ticket.tasks)


def without_limits(ticket: Ticket) -> Ticket:
    """Return the ticket with all of its hard limits lifted."""
    tasks = tuple(replace(task, deadline=None) for task in ticket.tasks)
    return replace(ticket, tasks=tasks, deadline=None, max_overstay=None, min_quality=None)


def overstays(people: People, ticket: Ticket, placed: Placed) -> dict[str, int]:
    """Return the tasks that wait too long for the next, each with a start at which it would not."""
    excesses = excess_waits(people, ticket, placed)
    return {name: postponed_start(people, placed[name], units) for name, units in excesses.items()}
