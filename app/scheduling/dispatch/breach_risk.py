"""How likely a booking is to miss its SLA.

Plans go by estimates, so a ticket that is planned to end just in time is late about half of the
time. These rules therefore look at the chance of a breach, and not at planned lateness.
"""

from typing import NamedTuple

from app.scheduling.dispatch.announced import Timetable
from app.scheduling.model.graph import tails
from app.scheduling.model.problem import Problem, Ticket
from app.scheduling.timetable.timetable import Booking, Bookings

STEEPNESS = 2.5
"""With twice the planned time allowed, one ticket in 1 + 2**STEEPNESS is still late."""
TOLERATED = 0.02
"""A ticket that may escalate does so once waiting adds this much to its chance of a breach."""
MOST_HASTENED = 3
"""At one look, those due soonest. Each costs a repair, during which intake waits."""


class Stake(NamedTuple):
    """A booking against its SLA, in working units from now."""

    units: int
    ends: int
    allowed: int | None

    def chance(self, ends: float) -> float:
        """Of a breach, were it planned to end then. Actual over planned time is log-logistic."""
        if self.allowed is None:
            return 0.0
        return 1 / (1 + float((self.allowed / max(1, ends)) ** STEEPNESS))

    @property
    def cost_of_waiting(self) -> float:
        """What its planned wait adds to the chance."""
        return self.chance(self.ends) - self.chance(self.units)


def working_day(studio: Problem) -> float:
    return studio.day_length / 3


def breach_price(studio: Problem) -> float:
    """A breach of weight 1 is priced as eight late hours."""
    return studio.objective.tardiness * working_day(studio)


def stake_of(bookings: Bookings, booking: Booking, now: int, tail: int | None = None) -> Stake:
    """For a booking that has a crew, in the hours of its first member."""
    ticket, task, at = booking
    worked = bookings.timelines[at.crew[0].programmer].working.worked
    allowed = None
    if ticket.due is not None:
        tail = tails(ticket)[task.id] if tail is None else tail
        allowed = max(0, worked(now, ticket.due) - tail)
    return Stake(worked(at.start, at.end), worked(now, at.end), allowed)


def safer_finish(timetable: Timetable, ticket: Ticket, now: int) -> int | None:
    """A finish to escalate for, if the ticket's wait for its next task endangers its SLA."""
    bookings = timetable.bookings
    own = [bookings.by_task.get(task.id) for task in ticket.tasks]
    booked = [booking for booking in own if booking is not None]
    if ticket.due is None or len(booked) < len(own):
        return None
    first = min(booked, key=lambda booking: booking.placement.start)
    if first.task.running or first.task.interleaves or not first.placement.crew:
        return None
    ready = bookings.ready(ticket, first.task, now)
    stake = stake_of(bookings, first, ready)
    if stake.cost_of_waiting <= TOLERATED:
        return None
    highest = stake.chance(stake.units) + TOLERATED
    ends = next(ends for ends in range(stake.units, stake.ends) if stake.chance(ends + 1) > highest)
    working = bookings.timelines[first.placement.crew[0].programmer].working
    return working.finish(ready, ends + tails(ticket)[first.task.id])
