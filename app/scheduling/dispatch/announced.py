"""The plan that people know, kept ready for the next ticket."""

from collections.abc import Iterable
from dataclasses import replace

from app.scheduling.model.availability import Window
from app.scheduling.model.check import InvalidPlanError, check
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Ticket
from app.scheduling.timetable.timetable import Booking, Bookings


class Timetable:
    """A mutable index of a problem's announced placements."""

    def __init__(self, problem: Problem) -> None:
        self.tickets = {ticket.id: ticket for ticket in problem.tickets}
        self.bookings = Bookings(problem, announced(problem.tickets))

    def add(self, ticket: Ticket) -> None:
        """Book the ticket's announced tasks, in place of any ticket with the same id."""
        self.remove(ticket.id)
        self.tickets[ticket.id] = ticket
        for booking in announced([ticket]):
            self.bookings.book(booking)

    def remove(self, ticket_id: str) -> None:
        if (ticket := self.tickets.pop(ticket_id, None)) is not None:
            for booking in announced([ticket]):
                self.bookings.lift(booking.task.id)

    def idle_periods(self, programmer_id: str, start: int, end: int) -> list[Window]:
        """The programmer's working time in [start, end) that a new ticket could take."""
        timeline = self.bookings.timelines[programmer_id]
        idle = timeline.idle_within(start, end)
        return [window for period in idle for window in timeline.working.between(*period)]

    def worked(self, placement: Placement) -> list[Window]:
        """The units really worked. Those of one person's tasks never overlap.

        Ordinary tasks pause around part-day ones, so add a ticket before asking about it.
        """
        return self.bookings.worked(placement)

    def problem(self) -> Problem:
        return replace(self.bookings.studio, tickets=tuple(self.tickets.values()))


def announced(tickets: Iterable[Ticket]) -> list[Booking]:
    return [
        Booking(ticket, task, task.announced)
        for ticket in tickets
        for task in ticket.tasks
        if task.announced is not None
    ]


def verify(timetable: Timetable, ticket: Ticket) -> None:
    """Run the checker on a placed ticket and the bookings near it; it may be added or not yet.

    Raises `InvalidPlanError`.
    """
    own = announced([ticket])
    near = [
        booking
        for name in {name for each in own for name in _neighbours(timetable.bookings, each)}
        if (booking := timetable.bookings.by_task.get(name)) and booking.ticket.id != ticket.id
    ]
    studio = timetable.bookings.studio
    placements = [booking.placement for booking in own + near]
    names = {seat.programmer for placement in placements for seat in placement.crew}
    tickets = {booking.ticket.id: booking.ticket for booking in near} | {ticket.id: ticket}
    problem = replace(
        studio,
        programmers=tuple(studio.people[name] for name in names if name in studio.people),
        tickets=tuple(tickets.values()),
    )
    check(problem, placements, only={ticket.id})
    _check_nothing_is_stretched(timetable.bookings, own)


def _neighbours(bookings: Bookings, booking: Booking) -> set[str]:
    _, task, placement = booking
    names = set(task.after)
    for person in placement.people & bookings.timelines.keys():
        timeline = bookings.timelines[person]
        names.update(
            interval.task for interval in timeline.intervals_within(placement.start, placement.end)
        )
        names.update(part.task for part in timeline.parts)
    if task.resources:
        names.update(other.task.id for other in bookings.sharing_resources(booking))
    return names


def _check_nothing_is_stretched(bookings: Bookings, own: list[Booking]) -> None:
    """New parts inside another task's span would take units that it counts on."""
    for _, task, placement in own:
        if task.id in bookings.by_task:
            continue
        for person in placement.people:
            for part in placement.parts:
                for interval in bookings.timelines[person].intervals_within(*part):
                    raise InvalidPlanError(f"{person} holds {interval.task} and {task.id} at once")
