"""This module finds presumed work that a colleague should ask about before their own next task.

A presumption can be wrong: its person may be at another ticket, and have told nobody. The plan
cannot know that, and must not take work from whoever may be doing it. A colleague can ask.
"""

from collections.abc import Iterable
from dataclasses import replace

from app.scheduling.dispatch import tuning
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.crew import qualifies
from app.scheduling.model.problem import Problem, Programmer, Ticket
from app.scheduling.timetable.crews import is_solo
from app.scheduling.timetable.timetable import Booking


def worth_asking_about(
    studio: Problem,
    bookings: Iterable[Booking],
    person: Programmer,
    own_next: Ticket | None,
    now: int,
) -> list[Booking]:
    """List the presumed tasks that a person could take, that cannot wait and that outrank their own
    next.
    """
    found = (
        each
        for each in bookings
        if each.task.presumed
        and _could_take(person, each)
        and _cannot_wait(studio, each, person, now)
        and (own_next is None or _rank(each.ticket) < _rank(own_next))
    )
    return sorted(found, key=lambda each: (_rank(each.ticket), each.task.id))


def _could_take(person: Programmer, booking: Booking) -> bool:
    """Say whether the person could take over a colleague's presumed task."""
    _, task, at = booking
    is_kept = (task.pin and task.pin.by_manager) or (task.progress and task.progress.worked)
    if is_kept or person.id in at.people or not is_solo(task):
        return False
    # The presumption's own pin and durations name only the person who is thought to be at it.
    return qualifies(person, replace(task, pin=None, durations=None), task.needs[0])


def _cannot_wait(studio: Problem, booking: Booking, person: Programmer, now: int) -> bool:
    """Say whether a task is urgent, or would lose its SLA by a working day's wait if it has not
    begun.
    """
    ticket, task, at = booking
    if ticket.urgent or ticket.due is None or task.progress is None:
        return ticket.urgent
    allowed = person.hours(at.borrows).worked(now, ticket.due)
    return 0 < allowed <= task.progress.planned + tuning.WAIT_HOURS * studio.hour


def _rank(ticket: Ticket) -> tuple[float, int]:
    return -ticket.weight, FOREVER if ticket.due is None else ticket.due
