"""This module finds and prices the idle period that each crew can offer for one task."""

from dataclasses import dataclass
from hashlib import blake2s
from typing import NamedTuple

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.access import standing_keys
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.limits import hard_limit
from app.scheduling.dispatch.reasons import Why
from app.scheduling.model.availability import ALWAYS
from app.scheduling.model.crew import result
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.crews import candidates, is_solo
from app.scheduling.timetable.not_by import barred_people
from app.scheduling.timetable.slots import earliest
from app.scheduling.timetable.timetable import Booking, Timetable


@dataclass(frozen=True, slots=True)
class SlotRequest:
    """A task that needs a crew and a time, with what its offers are judged by."""

    costs: Costs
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
    borrows: Keys = NO_KEYS
    """The priced time that is offered to the task, besides what it always uses."""

    def keys(self, timetable: Timetable) -> Keys:
        """Return the keys of all the priced time in which the task may be placed."""
        return self.borrows | standing_keys(timetable, self.ticket, self.task)

    def crews(self, timetable: Timetable) -> list[tuple[int, Crew]]:
        """List the crews to try, each with a time before which it cannot finish."""
        found = candidates(timetable, self.ticket, self.task, self.ready, self.keys(timetable))
        barred = set() if self.task.pin else barred_people(timetable, self.ticket, self.task)
        also = [crew for crew in self.also if not any(seat.programmer in barred for seat in crew)]
        return [(self.ready, crew) for crew in also] + found


class Offer(NamedTuple):
    """A placement with its price, and the tie-breaks between equal prices."""

    placement: Placement
    refusal: Why | None
    """Why the offer cannot be taken."""
    price: float
    load: int
    scarcity: float
    turn: bytes

    @property
    def end(self) -> int:
        return self.placement.end

    def rank(self) -> tuple[bool, float, int, int, float, bytes]:
        """Return a sort key, best first.

        Equals go by load, then by how much they are needed, then by turn.
        """
        return bool(self.refusal), self.price, self.end, self.load, self.scarcity, self.turn


def offers(timetable: Timetable, request: SlotRequest) -> list[Offer]:
    """List the best offer of an idle period and some runners-up, the best first."""
    ticket, task, keys = request.ticket, request.task, request.keys(timetable)
    found: dict[Crew, Offer] = {}
    best, discount = float("inf"), _greatest_discount(timetable, task)
    curve = request.costs.finish_curve(timetable.studio, ticket, ALWAYS)
    for soonest, crew in request.crews(timetable):
        if len(found) >= tuning.SHORTLIST:
            least = curve.planned_cost(soonest + request.tail) - discount
            if least > best + 1e-6:
                break
        if crew in found:
            continue
        placement = earliest(timetable, ticket, task, crew, request.ready, request.load_limit, keys)
        if placement is not None:
            found[crew] = offer = priced(timetable, request, placement)
            best = best if offer.refusal else min(best, offer.price)
    return sorted(found.values(), key=Offer.rank)


def priced(timetable: Timetable, request: SlotRequest, placement: Placement) -> Offer:
    """Make an offer of a placement, by pricing it and checking the ticket's hard limits."""
    studio, booking = timetable.studio, Booking(request.ticket, request.task, placement)
    timetable.budget.spend(1)
    price = request.costs.of_booking(timetable, booking, request.tail)
    if studio.objective.makespan:
        last = max((timeline.booked_until for timeline in timetable.timelines.values()), default=0)
        price += studio.objective.makespan * max(0, placement.end + request.tail - last)
    names = [seat.programmer for seat in placement.crew]
    load = sum(timetable.timelines[name].load for name in names)
    scarcity = _rounded(sum(timetable.scarcity[name] for name in names))
    turn = blake2s(" ".join([placement.id, *names]).encode(), digest_size=4).digest()
    refusal = _refusal(timetable, request, placement)
    return Offer(placement, refusal, _rounded(price), load, scarcity, turn)


def _rounded(value: float) -> float:
    """Round away the noise of sums, so that equal prices compare as equal."""
    return round(value * 1e6) / 1e6


def _refusal(timetable: Timetable, request: SlotRequest, placement: Placement) -> Why | None:
    """Return the hard limit that a placement would break, or None."""
    if placement.end > hard_limit(timetable, request.ticket, request.task):
        return Why.MISSES_DEADLINE
    least = request.least_result
    if least is not None and result(placement.crew, timetable.studio.people) < least:
        return Why.BELOW_QUALITY
    return None


def _greatest_discount(timetable: Timetable, task: Task) -> float:
    """Return how far below zero a crew's price can be. Only profit and quality are subtracted."""
    objective = timetable.studio.objective
    if not is_solo(task):
        return float("inf")
    profit = objective.profit * max([0.0, *task.profit.values()])
    return profit + objective.quality * (timetable.best_performance - 1)
