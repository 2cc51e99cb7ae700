"""Intake: a new ticket goes into idle periods, and no booking moves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from app.scheduling.dispatch import infeasibility
from app.scheduling.dispatch.announced import Timetable
from app.scheduling.dispatch.choices import Choice, choices
from app.scheduling.dispatch.fitting import fit
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.capacity import LoadLimit


@dataclass(frozen=True, slots=True)
class Insertion:
    ticket: Ticket
    """With `announced` set on every task."""
    choices: dict[str, Choice]
    warnings: tuple[str, ...] = ()


def insert(timetable: Timetable, ticket: Ticket, now: int) -> Insertion:
    """Find the ticket its crews and times, or raise `UnplaceableError`. Books nothing."""
    bookings, own = timetable.bookings, {task.id for task in ticket.tasks}
    awaited = {name for task in ticket.tasks for name in task.waits_for} - own
    if any(name not in bookings.by_task for name in awaited):
        raise infeasibility.UnplaceableError(infeasibility.WAITS)
    found = fit(bookings, ticket, now)
    warnings = []
    if found.load_limit is LoadLimit.NONE:
        warnings.append("It uses time that a team keeps free, because it fits nowhere else.")
    return Insertion(announce(ticket, found.placements), choices(bookings, found), tuple(warnings))


def announce(ticket: Ticket, placements: Mapping[str, Placement]) -> Ticket:
    tasks = tuple(replace(task, announced=placements.get(task.id)) for task in ticket.tasks)
    return replace(ticket, tasks=tasks)
