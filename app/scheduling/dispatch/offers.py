"""What each crew can offer for one task, at the objective's own prices."""

from dataclasses import dataclass
from hashlib import blake2s
from typing import NamedTuple

from app.scheduling.dispatch.coverage import cover_price
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.crew import result
from app.scheduling.model.objective import crew_price, finish_price, start_price
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.crews import (
    able_seats,
    can_staff,
    group_crews,
    is_solo,
    soonest_alone,
)
from app.scheduling.timetable.slots import earliest
from app.scheduling.timetable.timetable import Booking, Bookings

SHORTLIST = 5
"""This many offers are priced even when they cannot win, so that the answer can name them."""


@dataclass(frozen=True, slots=True)
class SlotRequest:
    ticket: Ticket
    task: Task
    ready: int
    tail: int = 0
    """The effort that must still follow this task."""
    load_limit: LoadLimit = LoadLimit.TARGETS
    least_result: float | None = None
    """The quality that the crew must add, for the ticket to reach its floor."""
    also: tuple[Crew, ...] = ()
    """Crews to try whatever the shortlist holds."""


class Offer(NamedTuple):
    """Offers sort best first. Equals go by load, then by how much they are needed, then by turn."""

    refusal: str
    """Why the offer cannot be taken; empty if it can."""
    price: float
    end: int
    load: int
    reliance: float
    turn: bytes
    placement: Placement


TOO_LATE = "Would miss the hard deadline."
TOO_WEAK = "Would leave the ticket below its minimum quality."


def offers(bookings: Bookings, request: SlotRequest) -> list[Offer]:
    """The best offer and some runners-up, in order."""
    ticket, task = request.ticket, request.task
    found: dict[Crew, Offer] = {}
    best, discount = float("inf"), _greatest_discount(bookings, task)
    for soonest, crew in candidates(bookings, request):
        if len(found) >= SHORTLIST:
            least = finish_price(bookings.studio, ticket, soonest + request.tail) - discount
            if least > best + 1e-6:
                break
        placement = earliest(bookings, ticket, task, crew, request.ready, request.load_limit)
        if placement is not None:
            found[crew] = offer = priced(bookings, request, placement)
            best = best if offer.refusal else min(best, offer.price)
    return sorted(found.values(), key=lambda offer: offer[:-1])


def candidates(bookings: Bookings, request: SlotRequest) -> list[tuple[int, Crew]]:
    """Crews, each with a time before which it cannot finish, in the order of those times."""
    ticket, task, ready = request.ticket, request.task, request.ready
    if task.pin is not None:
        able = can_staff(task, task.pin.crew, bookings.studio)
        return [(ready, task.pin.crew)] if able else []
    first = [(ready, crew) for crew in request.also]
    if not is_solo(task):
        return first + [(ready, crew) for crew in group_crews(bookings, ticket, task, ready)]
    alone = soonest_alone(bookings, task, able_seats(bookings, task)[0], ready)
    first += [(ready, (seat,)) for _, seat in alone if seat.programmer in ticket.preferred]
    return first + [(end, (seat,)) for end, seat in alone]


def priced(bookings: Bookings, request: SlotRequest, placement: Placement) -> Offer:
    studio, ticket, task, crew = bookings.studio, request.ticket, request.task, placement.crew
    price = crew_price(studio, ticket, task, crew) + start_price(studio, task, placement.start)
    price += finish_price(studio, ticket, placement.end + request.tail)
    if studio.demand:
        booking = Booking(ticket, task, placement)
        price += cover_price(bookings, booking, request.ready, request.tail)
    if studio.objective.makespan:
        last = max((timeline.booked_until for timeline in bookings.timelines.values()), default=0)
        price += studio.objective.makespan * max(0, placement.end + request.tail - last)
    names = [seat.programmer for seat in crew]
    load = sum(bookings.timelines[name].load for name in names)
    reliance = round(sum(bookings.reliance[name] for name in names), 9)
    turn = blake2s(" ".join([task.id, *names]).encode(), digest_size=4).digest()
    refusal = _refusal(bookings, request, placement)
    return Offer(refusal, round(price, 6), placement.end, load, reliance, turn, placement)


def hard_limit(bookings: Bookings, ticket: Ticket, task: Task) -> int:
    limits = (task.deadline, ticket.deadline, bookings.studio.horizon)
    return min((limit for limit in limits if limit is not None), default=FOREVER)


def _refusal(bookings: Bookings, request: SlotRequest, placement: Placement) -> str:
    if placement.end > hard_limit(bookings, request.ticket, request.task):
        return TOO_LATE
    least = request.least_result
    if least is not None and result(placement.crew, bookings.studio.people) < least:
        return TOO_WEAK
    return ""


def _greatest_discount(bookings: Bookings, task: Task) -> float:
    """How far below zero one person's price can be: only profit and good work are subtracted."""
    objective = bookings.studio.objective
    if not is_solo(task):
        return float("inf")
    profit = objective.profit * max([0.0, *task.profit.values()])
    return profit + objective.quality * (bookings.best_performance - 1)
