"""This module runs the checker on what a change touched, and on the bookings next to that."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from app.scheduling.dispatch.draft import Rescheduling, with_tasks
from app.scheduling.model.check import check
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.timetable import Booking, Timetable, announced


def verify(result: Rescheduling, now: int) -> None:
    """Check the tickets that the dispatcher changed, and raise `InvalidPlanError` if one breaks a
    rule.
    """
    timetable = result.timetable
    own = list(filter(None, (as_checked(each, now) for each in result.tickets.values())))
    bookings = announced(own)
    names = {name for each in bookings for name in _neighbours(timetable, each)}
    near = [
        b
        for name in names
        if (b := timetable.by_task.get(name)) and b.ticket.id not in result.tickets
    ]
    placements = [booking.placement for booking in bookings + near]
    crews, people = {name for at in placements for name in at.people}, timetable.studio.people
    problem = replace(
        timetable.studio,
        programmers=tuple(people[name] for name in crews & people.keys()),
        tickets=(*own, *{booking.ticket.id: booking.ticket for booking in near}.values()),
    )
    check(problem, placements, only=result.tickets)


def as_checked(ticket: Ticket, now: int) -> Ticket | None:
    """Return the ticket as the checker should see it: with only its placed tasks, or None if it has
    none.

    A pin whose time has passed is taken to mean "at once".
    """
    placed = tuple(task for task in ticket.tasks if task.announced is not None)
    if not placed:
        return None
    if len(placed) < len(ticket.tasks):
        ticket = replace(ticket, tasks=placed, min_quality=None, deadline=None, max_overstay=None)
    passed = [
        replace(task, release=max(task.release, min(now, task.announced.start)))
        for task in placed
        if task.announced and task.pinned_start is not None and task.pinned_start < now
    ]
    return with_tasks(ticket, passed) if passed else ticket


def _neighbours(timetable: Timetable, booking: Booking) -> Iterator[str]:
    """Yield the tasks that could clash with a booking, by dependency, person or resource."""
    _, task, at = booking
    yield from (*task.after, *timetable.followers.get(task.id, ()))
    for person in at.people & timetable.timelines.keys():
        timeline = timetable.timelines[person]
        near: Iterable[tuple[int, int, str, bool]] = timeline.intervals_within(at.start, at.end)
        yield from (each[2] for each in (*timeline.intervals[:1], *near, *timeline.parts))
    if task.resources:
        yield from (other.task.id for other in timetable.sharing_resources(booking))
