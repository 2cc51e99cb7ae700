"""This module fits a ticket's unbooked tasks into idle periods, without moving other work."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from app.scheduling.dispatch import infeasibility, tuning
from app.scheduling.dispatch.access import standing_keys
from app.scheduling.dispatch.chain import chain_plans, is_chain
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.limits import breaks_limits, overstays
from app.scheduling.dispatch.offers import Offer, SlotRequest, offers, priced
from app.scheduling.dispatch.quality_floor import QualityFloor
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.model.graph import tails, topological_order
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.slots import earliest_if_idle, shortage
from app.scheduling.timetable.timetable import Booking, Timetable


@dataclass(frozen=True, slots=True)
class Decision:
    """The offer that was chosen for one task, with the offers that were considered."""

    request: SlotRequest
    chosen: Offer
    considered: list[Offer]


@dataclass(frozen=True, slots=True)
class Fit:
    """One way to fit all of a ticket's unbooked tasks, with its price."""

    decisions: list[Decision]
    placements: dict[str, Placement]
    """Of all the ticket's tasks, those booked before included."""
    price: float
    late: bool
    load_limit: LoadLimit


def fit(timetable: Timetable, ticket: Ticket, costs: Costs, borrows: Keys = NO_KEYS) -> Fit:
    """Return the cheapest fit that is found, or raise `UnplaceableError`. No booking is changed.

    A target load gives way to the SLA. A reserve gives way only if nothing else is possible.
    """
    fitter = _Fitter(timetable, ticket, costs, borrows)
    if ticket.urgent or not timetable.has_targets:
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


def is_late(ticket: Ticket, placements: Iterable[Placement]) -> bool:
    """Say whether any of these placements ends after the ticket is due."""
    return ticket.due is not None and any(at.end > ticket.due for at in placements)


def critical_first(ticket: Ticket, tail: Mapping[str, int]) -> list[Task]:
    """Order a ticket's tasks by their dependencies, and else by the longest remaining path."""
    return topological_order(sorted(ticket.tasks, key=lambda task: -task.effort - tail[task.id]))


class _Fitter:
    """The search for one ticket's fit."""

    def __init__(self, timetable: Timetable, ticket: Ticket, costs: Costs, borrows: Keys) -> None:
        self.timetable, self.ticket, self.costs, self.now = timetable, ticket, costs, costs.now
        self.borrows = borrows
        self.tail = tails(ticket)
        self.booked = timetable.placements(ticket)
        self.tasks = [t for t in critical_first(ticket, self.tail) if t.id not in self.booked]
        for task in self.tasks:
            infeasibility.require_staff(timetable, task)
        self.floor = QualityFloor(timetable, ticket)

    def best(self, load_limit: LoadLimit) -> Fit:
        """Find the cheapest fit that keeps below these target loads."""
        if by_paper := self._by_paper(load_limit):
            return by_paper
        # The price of an early task only guesses at the finish, so the soonest crews are tried too.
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
        """Fit a plain chain by the algorithm in `chain`.

        Return None if that does not apply or finds nothing.
        """
        timetable, ticket = self.timetable, self.ticket
        if self.booked or not is_chain(ticket, self.tasks):
            return None
        if self.borrows or standing_keys(timetable, ticket, self.tasks[0]):
            return None  # The paper knows only open hours.
        plans = [
            {placement.id: placement for placement in plan}
            for plan in chain_plans(timetable, ticket, self.tasks, self.now)
        ]
        plans.sort(
            key=lambda plan: (
                self.costs.of_ticket(timetable, ticket, plan),
                plan[self.tasks[-1].id].end,
            )
        )
        for plan in plans:
            own = [Booking(ticket, task, plan[task.id]) for task in self.tasks]
            crowded = any(shortage(timetable, each, load_limit) is not None for each in own)
            if not crowded and not breaks_limits(timetable, ticket, plan):
                return self._fit([self._justified(each, load_limit) for each in own], load_limit)
        return None

    def _justified(self, booking: Booking, load_limit: LoadLimit) -> Decision:
        """Price a placement that the chain algorithm chose beside other offers, so that it can be
        explained.
        """
        ticket, task, placement = booking
        request = SlotRequest(
            self.costs, ticket, task, placement.start, self.tail[task.id], load_limit
        )
        chosen = priced(self.timetable, request, placement)
        return Decision(request, chosen, offers(self.timetable, request))

    def _within_overstay(self, load_limit: LoadLimit, *, hurry: bool) -> Fit:
        """Fit task by task, and start again with later starts while some task waits too long for
        the next.
        """
        not_before: dict[str, int] = {}
        for _ in range(tuning.MOST_ROUNDS):
            found = self._fit(self._in_order(load_limit, hurry, not_before), load_limit)
            later = overstays(self.timetable.studio.people, self.ticket, found.placements)
            if not later:
                return found
            self.timetable.budget.spend(len(self.ticket.tasks))
            if later.keys() & self.booked.keys():
                break
            not_before |= later
        raise UnplaceableError(Reason(Why.OVERSTAY_IMPOSSIBLE))

    def _in_order(
        self, load_limit: LoadLimit, hurry: bool, not_before: Mapping[str, int]
    ) -> list[Decision]:
        """Choose an offer for each task in turn: the cheapest or, with `hurry`, the soonest."""
        timetable = self.timetable.fork() if len(self.tasks) > 1 else self.timetable
        decisions: list[Decision] = []
        for task in self.tasks:
            ready = timetable.ready(
                self.ticket, task, max(self.now, not_before.get(task.id, self.now))
            )
            request = SlotRequest(
                self.costs,
                self.ticket,
                task,
                ready,
                self.tail[task.id],
                load_limit,
                borrows=self.borrows,
            )
            crews = {step.request.task.id: step.chosen.placement.crew for step in decisions}
            decisions.append(_decide(timetable, self.floor.demand(request, crews), hurry))
            if timetable is not self.timetable:
                timetable.book(Booking(self.ticket, task, decisions[-1].chosen.placement))
        return decisions

    def _fit(self, decisions: list[Decision], load_limit: LoadLimit) -> Fit:
        placed = self.booked | {step.request.task.id: step.chosen.placement for step in decisions}
        price = self.costs.of_ticket(self.timetable, self.ticket, placed)
        return Fit(decisions, placed, price, is_late(self.ticket, placed.values()), load_limit)


def _decide(timetable: Timetable, request: SlotRequest, hurry: bool) -> Decision:
    """Choose one task's offer, or raise `UnplaceableError` if none can be taken."""
    considered = offers(timetable, request)
    if not considered or considered[0].refusal:
        raise UnplaceableError(infeasibility.why_refused(timetable, request, considered))
    chosen = min(_open(considered), key=lambda offer: offer.end) if hurry else considered[0]
    task, placement = request.task, chosen.placement
    timed = task.pinned_start is not None and not task.resources
    if timed and placement != earliest_if_idle(
        timetable, task, placement.crew, request.ready, placement.borrows
    ):
        raise UnplaceableError(Reason(Why.PIN_TAKEN))
    return Decision(request, chosen, considered)


def _open(considered: Sequence[Offer]) -> list[Offer]:
    return [offer for offer in considered if not offer.refusal]


def _is_soonest(decision: Decision) -> bool:
    return all(decision.chosen.end <= offer.end for offer in _open(decision.considered))
