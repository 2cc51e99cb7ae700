"""Fitting a ticket's unbooked tasks into idle periods."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from app.scheduling.dispatch import infeasibility
from app.scheduling.dispatch.chain import chain_plans, is_chain
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.limits import breaks_limits, overstays
from app.scheduling.dispatch.offers import Offer, SlotRequest, offers, priced
from app.scheduling.dispatch.quality_floor import QualityFloor
from app.scheduling.model.graph import tails, topological_order
from app.scheduling.model.objective import crew_price, finish_price, start_price
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Task, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.slots import regardless, shortage
from app.scheduling.timetable.timetable import Booking, Bookings

OVERSTAY_ROUNDS = 400


@dataclass(frozen=True, slots=True)
class Decision:
    request: SlotRequest
    chosen: Offer
    considered: list[Offer]


@dataclass(frozen=True, slots=True)
class Fit:
    decisions: list[Decision]
    placements: dict[str, Placement]
    """Of all the ticket's tasks, those booked before included."""
    price: float
    late: bool
    load_limit: LoadLimit


def fit(bookings: Bookings, ticket: Ticket, now: int) -> Fit:
    """The cheapest fit that is found. Raises `UnplaceableError`; changes no booking.

    A target load gives way to the SLA. A reserve gives way only if nothing else is possible.
    """
    fitter = _Fitter(bookings, ticket, now)
    if ticket.urgent or not bookings.has_targets:
        return fitter.best(LoadLimit.TARGETS)
    try:
        within_targets = fitter.best(LoadLimit.TARGETS)
        if not within_targets.late:
            return within_targets
    except UnplaceableError:
        pass
    try:
        return fitter.best(LoadLimit.RESERVES)
    except UnplaceableError:
        return fitter.best(LoadLimit.NONE)


def ticket_price(studio: Problem, ticket: Ticket, placements: Mapping[str, Placement]) -> float:
    """What the objective charges for the ticket's placed tasks, levelling and makespan aside."""
    placed = [(task, placements[task.id]) for task in ticket.tasks if task.id in placements]
    return finish_price(studio, ticket, max((at.end for _, at in placed), default=0)) + sum(
        crew_price(studio, ticket, task, at.crew) + start_price(studio, task, at.start)
        for task, at in placed
    )


def is_late(ticket: Ticket, placements: Iterable[Placement]) -> bool:
    return ticket.due is not None and any(at.end > ticket.due for at in placements)


def critical_first(ticket: Ticket, tail: Mapping[str, int]) -> list[Task]:
    return topological_order(sorted(ticket.tasks, key=lambda task: -task.effort - tail[task.id]))


class _Fitter:
    def __init__(self, bookings: Bookings, ticket: Ticket, now: int) -> None:
        self.bookings, self.ticket, self.now = bookings, ticket, now
        self.tail = tails(ticket)
        self.booked = bookings.placements(ticket)
        self.tasks = [t for t in critical_first(ticket, self.tail) if t.id not in self.booked]
        for task in self.tasks:
            infeasibility.require_staff(bookings, task)
        self.floor = QualityFloor(ticket, self.booked, bookings.studio.people)

    def best(self, load_limit: LoadLimit) -> Fit:
        if by_paper := self._by_paper(load_limit):
            return by_paper
        # The price of an early task only guesses at the finish, so haste is tried as well.
        try:
            thrifty = self._within_overstay(load_limit, hurry=False)
        except UnplaceableError:
            return self._within_overstay(load_limit, hurry=True)
        if len(self.tasks) == 1 or all(_is_soonest(step) for step in thrifty.decisions):
            return thrifty
        try:
            hurried = self._within_overstay(load_limit, hurry=True)
        except UnplaceableError:
            return thrifty
        return min(thrifty, hurried, key=lambda each: each.price)

    def _by_paper(self, load_limit: LoadLimit) -> Fit | None:
        bookings, ticket = self.bookings, self.ticket
        if self.booked or not is_chain(ticket, self.tasks):
            return None
        plans = [
            {placement.id: placement for placement in plan}
            for plan in chain_plans(bookings, ticket, self.tasks, self.now)
        ]
        plans.sort(
            key=lambda plan: (
                ticket_price(bookings.studio, ticket, plan),
                plan[self.tasks[-1].id].end,
            )
        )
        for plan in plans:
            own = [Booking(ticket, task, plan[task.id]) for task in self.tasks]
            crowded = any(shortage(bookings, each, load_limit) is not None for each in own)
            if not crowded and not breaks_limits(bookings, ticket, plan):
                return self._fit([self._justified(each, load_limit) for each in own], load_limit)
        return None

    def _justified(self, booking: Booking, load_limit: LoadLimit) -> Decision:
        ticket, task, placement = booking
        request = SlotRequest(ticket, task, placement.start, self.tail[task.id], load_limit)
        chosen = priced(self.bookings, request, placement)
        return Decision(request, chosen, offers(self.bookings, request))

    def _within_overstay(self, load_limit: LoadLimit, *, hurry: bool) -> Fit:
        """Beyond the paper's chains: start a task later while its successor keeps it waiting."""
        not_before: dict[str, int] = {}
        for _ in range(OVERSTAY_ROUNDS):
            found = self._fit(self._in_order(load_limit, hurry, not_before), load_limit)
            later = overstays(self.bookings.studio.people, self.ticket, found.placements)
            if not later:
                return found
            if later.keys() & self.booked.keys():
                break
            not_before |= later
        raise UnplaceableError(infeasibility.OVERSTAY)

    def _in_order(
        self, load_limit: LoadLimit, hurry: bool, not_before: Mapping[str, int]
    ) -> list[Decision]:
        bookings = self.bookings.fork() if len(self.tasks) > 1 else self.bookings
        decisions: list[Decision] = []
        for task in self.tasks:
            ready = bookings.ready(
                self.ticket, task, max(self.now, not_before.get(task.id, self.now))
            )
            request = SlotRequest(self.ticket, task, ready, self.tail[task.id], load_limit)
            crews = {step.request.task.id: step.chosen.placement.crew for step in decisions}
            decisions.append(_decide(bookings, self.floor.demand(request, crews), hurry))
            if bookings is not self.bookings:
                bookings.book(Booking(self.ticket, task, decisions[-1].chosen.placement))
        return decisions

    def _fit(self, decisions: list[Decision], load_limit: LoadLimit) -> Fit:
        placed = self.booked | {step.request.task.id: step.chosen.placement for step in decisions}
        price = ticket_price(self.bookings.studio, self.ticket, placed)
        return Fit(decisions, placed, price, is_late(self.ticket, placed.values()), load_limit)


def _decide(bookings: Bookings, request: SlotRequest, hurry: bool) -> Decision:
    considered = offers(bookings, request)
    if not considered or considered[0].refusal:
        raise UnplaceableError(infeasibility.why_refused(considered))
    chosen = min(_open(considered), key=lambda offer: offer.end) if hurry else considered[0]
    task, placement = request.task, chosen.placement
    timed = task.pinned_start is not None and not task.resources
    if timed and placement != regardless(bookings, task, placement.crew, request.ready):
        raise UnplaceableError(infeasibility.PIN_TAKEN)
    return Decision(request, chosen, considered)


def _open(considered: Sequence[Offer]) -> list[Offer]:
    return [offer for offer in considered if not offer.refusal]


def _is_soonest(decision: Decision) -> bool:
    return all(decision.chosen.end <= offer.end for offer in _open(decision.considered))
