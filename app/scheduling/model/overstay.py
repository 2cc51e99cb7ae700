"""Overstay: the working time for which a finished task waits until its successor starts."""

from collections.abc import Mapping

from app.scheduling.model.availability import Availability, shared_from, shared_windows
from app.scheduling.model.crew import People
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Ticket


def wait_after(people: People, earlier: Placement, start: int) -> int:
    """Count the units in which the earlier task's crew works between its end and `start`."""
    windows = shared_windows(_hours(people, earlier), earlier.end, start)
    return sum(closes - opens for opens, closes in windows)


def excess_waits(people: People, ticket: Ticket, placed: Mapping[str, Placement]) -> dict[str, int]:
    """Return each task that waits longer than the ticket's `max_overstay`, with by how much."""
    excesses: dict[str, int] = {}
    if ticket.max_overstay is None:
        return excesses
    for task in ticket.tasks:
        for name in ticket.overstay_arcs(task):
            excess = wait_after(people, placed[name], placed[task.id].start) - ticket.max_overstay
            if excess > excesses.get(name, 0):
                excesses[name] = excess
    return excesses


def postponed_start(people: People, placement: Placement, units: int) -> int:
    """Return the time that lies so many of its crew's working units after a task's start."""
    for opens, closes in shared_from(_hours(people, placement), placement.start):
        if units <= closes - opens:
            return opens + units
        units -= closes - opens
    return placement.start + units


def _hours(people: People, placement: Placement) -> list[Availability]:
    return [people[seat.programmer].available for seat in placement.crew]
