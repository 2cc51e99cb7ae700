"""The one cost by which the day's decisions are judged.

    cost = objective + breach price * (weight * chance of a breach + tickets shut out + firm moves)

The objective goes by estimates, by which a ticket that ends just in time is fine. It is late half
of the time, so the day also pays for the chance of a breach.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.coverage import shut_out
from app.scheduling.forecast.learning import DEFAULT_SPREAD, Spread
from app.scheduling.model.availability import ALWAYS, Availability
from app.scheduling.model.objective import crew_price, crew_terms, finish_price, start_price
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Ticket
from app.scheduling.timetable.timetable import Booking, Timetable


@dataclass(frozen=True, slots=True)
class Costs:
    """Prices as of one moment, in the objective's points."""

    now: int
    spread: Spread = DEFAULT_SPREAD
    guard_slas: bool = True
    """Without it, only planned lateness counts."""

    def of_booking(self, timetable: Timetable, booking: Booking, tail: int = 0) -> float:
        """For one task, as if its ticket ended `tail` units after it."""
        ticket, _, at = booking
        timing = self.of_timing(timetable, ticket, at, at, tail)
        return timing + self._of_crew(timetable, booking) + self.of_coverage(timetable, booking)

    def of_ticket(
        self, timetable: Timetable, ticket: Ticket, placed: Mapping[str, Placement]
    ) -> float:
        """For all of the ticket's tasks that are placed."""
        own = [Booking(ticket, task, placed[task.id]) for task in ticket.tasks if task.id in placed]
        if not own:
            return 0.0
        crews = sum(self._of_crew(timetable, b) + self.of_coverage(timetable, b) for b in own)
        return crews + self.of_timing(timetable, ticket, *first_and_last(placed))

    def of_timing(
        self, timetable: Timetable, ticket: Ticket, first: Placement, last: Placement, tail: int = 0
    ) -> float:
        """The part that depends on when the ticket begins and ends."""
        studio, chance = timetable.studio, self.breaches(timetable, ticket, first, last, tail)
        risk = breach_price(studio) * ticket.weight * chance
        return finish_price(studio, ticket, last.end + tail) + risk

    def of_coverage(self, timetable: Timetable, booking: Booking) -> float:
        weight = shut_out(timetable, booking)
        return weight and breach_price(timetable.studio) * weight

    def terms(self, timetable: Timetable, booking: Booking) -> dict[str, float]:
        """What a booking's crew costs, term by term, so that a choice can name what decided it."""
        ticket, task, at = booking
        return crew_terms(timetable.studio, ticket, task, at.crew) | {
            "coverage": self.of_coverage(timetable, booking),
            "firm": _of_unsettling(timetable.studio, booking),
            "breach": self.of_timing(timetable, ticket, at, at)
            - finish_price(timetable.studio, ticket, at.end),
        }

    def breaches(
        self, timetable: Timetable, ticket: Ticket, first: Placement, last: Placement, tail: int = 0
    ) -> float:
        """The breaches to expect of a ticket that begins and ends with these placements."""
        if ticket.due is None and ticket.respond_by is None:
            return 0.0
        since, worked = max(self.now, ticket.release), hours_of(timetable, last).worked
        wait = worked(since, first.start)
        doubt = tuning.DOUBT_HOURS * timetable.studio.hour if wait else 0
        expected = 0.0
        if ticket.due is not None and self.guard_slas:
            planned = worked(since, last.end) + tail + doubt
            expected += self.chance(worked(since, ticket.due), planned)
        if ticket.respond_by is not None and ticket.respond_by >= self.now:
            allowed = worked(since, ticket.respond_by)
            chance = self.chance(allowed, wait + doubt) if wait and self.guard_slas else 0.0
            expected += tuning.RESPONSE_SHARE * max(chance, first.start > ticket.respond_by)
        return expected

    def chance(self, allowed: float, planned: float) -> float:
        """That work which is planned to take so long takes longer than allowed."""
        return max(0.0, self.spread.exceeds(allowed / max(1, planned)) - tuning.TOLERATED)

    def _of_crew(self, timetable: Timetable, booking: Booking) -> float:
        studio, (ticket, task, at) = timetable.studio, booking
        objective = crew_price(studio, ticket, task, at.crew) + start_price(studio, task, at.start)
        return objective + _of_unsettling(studio, booking)


def breach_price(studio: Problem) -> float:
    """Of a breach of weight 1."""
    return studio.objective.tardiness * studio.hour * tuning.BREACH_HOURS


def move_price(studio: Problem) -> float:
    """What going ahead of booked work must gain."""
    return studio.objective.flow * studio.hour * tuning.MOVE_HOURS + 1e-6


def hours_of(timetable: Timetable, at: Placement) -> Availability:
    """The working time by which a placement is measured: that of its first member."""
    return timetable.timelines[at.crew[0].programmer].working if at.crew else ALWAYS


def first_and_last(placed: Mapping[str, Placement]) -> tuple[Placement, Placement]:
    every = placed.values()
    return min(every, key=lambda at: at.start), max(every, key=lambda at: at.end)


def _of_unsettling(studio: Problem, booking: Booking) -> float:
    settled = booking.task.settled
    is_taken = settled is not None and set(settled) != set(booking.placement.crew)
    return breach_price(studio) * tuning.FIRM_SHARE if is_taken else 0.0
