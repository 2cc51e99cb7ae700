"""This module prices bookings for the dispatcher.

    cost = the ticket's finish curve + its response curve + the objective's terms for the crew
         + borrowed time + skills left uncovered + firm crews that are changed

The first line is the model's, and the nightly run minimises it too. The second prices choices
that only the dispatcher makes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from app.domain.policy import Escalation
from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.coverage import shut_out
from app.scheduling.forecast.learning import DEFAULT_SPREAD, Spread
from app.scheduling.model.availability import ALWAYS, Availability
from app.scheduling.model.borrowing import loans
from app.scheduling.model.finish_cost import (
    RESPONSE_SHARE,
    FinishCurve,
    ResponseCurve,
    finish_curve,
    overrun_chance,
    response_curve,
)
from app.scheduling.model.graph import tails
from app.scheduling.model.objective import crew_price, crew_terms, start_price
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import TimeKind
from app.scheduling.model.problem import Problem, Ticket
from app.scheduling.timetable.timetable import Booking, Timetable

CALENDARS_KEPT = 256
"""Finish curves are kept for at most so many calendars. Each trial of a part-day task makes a new
calendar that spans years, so a long search must not hold on to them all."""

_Curves = dict[tuple[int, int], tuple[object, FinishCurve]]


@dataclass(frozen=True, slots=True)
class Costs:
    """Prices bookings as of one moment, in the objective's points."""

    now: int
    spread: Spread = DEFAULT_SPREAD
    guard_slas: bool = True
    """Whether the chance of a breach has a price. Without it, only planned lateness counts."""
    _curves: dict[int, tuple[Availability, _Curves]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )
    _tails: dict[int, tuple[Ticket, dict[str, int]]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )
    """A search asks about the same tickets again and again. Both caches go by identity, and hold
    on to the objects that they were asked about, so that no identity is used twice."""

    def of_booking(self, timetable: Timetable, booking: Booking, tail: int = 0) -> float:
        """Return the cost of one task, as if its ticket ended `tail` units after it."""
        ticket, _, at = booking
        return self.of_timing(timetable, ticket, at, at, tail) + _of_crew(timetable, booking)

    def of_ticket(
        self, timetable: Timetable, ticket: Ticket, placed: Mapping[str, Placement]
    ) -> float:
        """Return the cost of all the ticket's tasks that are placed."""
        own = [Booking(ticket, task, placed[task.id]) for task in ticket.tasks if task.id in placed]
        if not own:
            return 0.0
        crews = sum(_of_crew(timetable, booking) for booking in own)
        return crews + self.of_timing(timetable, ticket, *first_and_last(placed))

    def of_timing(
        self, timetable: Timetable, ticket: Ticket, first: Placement, last: Placement, tail: int = 0
    ) -> float:
        """Return the part of the cost that depends on when the ticket begins and ends."""
        finish = self.finish_curve(timetable.studio, ticket, hours_of(timetable, last))
        if self.guard_slas:
            cost = finish.cost(last.end, tail)
        else:
            cost = finish.planned_cost(last.end + tail)
        if response := self._response_curve(timetable, ticket, first):
            cost += response.price * self._late_response(response, first)
        return cost

    def terms(self, timetable: Timetable, booking: Booking) -> dict[str, float]:
        """Split what a booking's crew costs into terms, so that a choice can name what decided."""
        studio, (ticket, task, at) = timetable.studio, booking
        finish = self.finish_curve(studio, ticket, hours_of(timetable, at))
        response = self._response_curve(timetable, ticket, at)
        return crew_terms(studio, ticket, task, at.crew) | {
            "borrowing": _of_borrowing(studio, booking),
            "coverage": of_coverage(timetable, booking),
            "firm": _of_changing_firm_crew(studio, booking),
            "breach": finish.terms(at.end)["breach"] if self.guard_slas else 0.0,
            "response": response.price * self._late_response(response, at) if response else 0.0,
        }

    def breaches(
        self, timetable: Timetable, ticket: Ticket, first: Placement, last: Placement, tail: int = 0
    ) -> float:
        """Return the breaches to expect of a ticket that begins and ends with these placements."""
        expected = 0.0
        risk = self.finish_curve(timetable.studio, ticket, hours_of(timetable, last)).risk
        if risk is not None and self.guard_slas:
            expected += risk.chance(last.end, tail)
        if response := self._response_curve(timetable, ticket, first):
            expected += RESPONSE_SHARE * self._late_response(response, first)
        return expected

    def chance(self, ticket: Ticket, allowed: float, planned: float) -> float:
        """Return the chance that the ticket's work, planned so long, takes longer than allowed."""
        spread = self.spread.of_ticket(ticket)
        return overrun_chance(max(0, allowed), planned, spread.median, spread.steepness)

    def tails(self, ticket: Ticket) -> dict[str, int]:
        """Return, for each of the ticket's tasks, the effort on the longest path after it."""
        if id(ticket) not in self._tails:
            self._tails[id(ticket)] = ticket, tails(ticket)
        return self._tails[id(ticket)][1]

    def finish_curve(self, studio: Problem, ticket: Ticket, hours: Availability) -> FinishCurve:
        """Return the cost of each finish of the ticket, with its risk counted in these hours."""
        curves, key = self._curves_in(hours), (id(ticket), id(studio))
        if key not in curves:
            spread = self.spread.of_ticket(ticket)
            curve = finish_curve(studio, ticket, hours, spread, self.now, self.tails(ticket))
            curves[key] = (ticket, studio), curve
        return curves[key][1]

    def _curves_in(self, hours: Availability) -> _Curves:
        """Return the curves that are kept for a calendar. A new one may displace the oldest."""
        if id(hours) not in self._curves:
            if len(self._curves) >= CALENDARS_KEPT:
                del self._curves[next(iter(self._curves))]
            self._curves[id(hours)] = hours, {}
        return self._curves[id(hours)][1]

    def _response_curve(
        self, timetable: Timetable, ticket: Ticket, first: Placement
    ) -> ResponseCurve | None:
        if ticket.respond_by is None:
            return None
        hours = hours_of(timetable, first)
        return response_curve(timetable.studio, ticket, hours, self.spread, self.now)

    def _late_response(self, response: ResponseCurve, first: Placement) -> float:
        """Return the chance that the first response comes late."""
        if self.guard_slas:
            return response.chance(first.start)
        return float(first.start > response.respond_by)


def move_price(studio: Problem) -> float:
    """Return what going ahead of booked work must gain at least."""
    return studio.objective.flow * studio.hour * tuning.MOVE_HOURS + 1e-6


def of_coverage(timetable: Timetable, booking: Booking) -> float:
    """Return the price of the tickets that a booking shuts out by tying up scarce skills."""
    return timetable.studio.objective.breach * shut_out(timetable, booking)


def is_lost_outage(ticket: Ticket, end: int) -> bool:
    """Say whether a ticket that may interrupt other work misses its SLA if it ends at `end`."""
    is_late = ticket.due is not None and end > ticket.due
    return is_late and ticket.escalation is Escalation.INTERRUPT


def regard(ticket: Ticket, end: int, other: Ticket) -> float:
    """Return the share of its harm to another ticket that counts against a ticket's place.

    An outage whose SLA is lost has no breach left to avoid, but the site is still down. So the
    harm that it does to lesser tickets only breaks ties.
    """
    if other.weight < ticket.weight and is_lost_outage(ticket, end):
        return tuning.OUTAGE_REGARD
    return 1.0


def hours_of(timetable: Timetable, at: Placement) -> Availability:
    """Return the working time by which a placement is measured: that of its first member."""
    if not at.crew:
        return ALWAYS
    return timetable.timelines[at.crew[0].programmer].hours(at.borrows)


def first_and_last(placed: Mapping[str, Placement]) -> tuple[Placement, Placement]:
    """Return the placement that starts first, and the one that ends last."""
    every = placed.values()
    return min(every, key=lambda at: at.start), max(every, key=lambda at: at.end)


def _of_crew(timetable: Timetable, booking: Booking) -> float:
    """Return the part of a booking's cost that does not lie in its ticket's curves."""
    studio, (ticket, task, at) = timetable.studio, booking
    return (
        crew_price(studio, ticket, task, at.crew)
        + start_price(studio, task, at.start)
        + _of_borrowing(studio, booking)
        + of_coverage(timetable, booking)
        + _of_changing_firm_crew(studio, booking)
    )


def _of_borrowing(studio: Problem, booking: Booking) -> float:
    """Return the price of the time that a booking borrows, apart from what was granted.

    A ticket that is not pressing also pays a fee for touching project time at all, so that it does
    so only where that cuts its chance of a breach by `tuning.DANGER`.
    """
    ticket, _, at = booking
    if not at.borrows:
        return 0.0
    paid = [loan for loan in loans(studio.people, at) if loan.key not in ticket.granted]
    price = sum(loan.price * loan.units for loan in paid)
    if not ticket.urgent and any(loan.kind is TimeKind.PROJECT for loan in paid):
        price += studio.objective.breach * ticket.weight * tuning.DANGER / len(ticket.tasks)
    return price


def _of_changing_firm_crew(studio: Problem, booking: Booking) -> float:
    """Return the price of giving a firm task to people other than those who were told of it."""
    settled = booking.task.settled
    if settled is None or set(settled) == set(booking.placement.crew):
        return 0.0
    return studio.objective.breach * tuning.FIRM_SHARE
