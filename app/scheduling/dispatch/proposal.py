"""This module turns a solver's plan into a proposal, and decides on publishing it.

The real plan goes on changing while a run solves. A proposal takes those changes in through the
dispatcher, and is then compared with the real plan by the same cost that the dispatcher uses.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto

from app.scheduling.dispatch.cost import Costs, hours_of, of_coverage
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.draft import Rescheduling, announce
from app.scheduling.dispatch.placing import is_fixed
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.snapshot import Snapshot
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.load import squared_deviation
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.timetable import Timetable

SHORT_RUN_GAIN_PERCENT = 25
"""By day, a plan that saves no deadline must be this much better, and lose none."""


class Refusal(Enum):
    """Why a solver's plan is not published."""

    TOO_LITTLE_GAIN = auto()
    LOST_ITS_LEAD = auto()
    MAKES_URGENT_LATE = auto()
    SAVES_NO_DEADLINE = auto()


@dataclass(frozen=True, slots=True)
class Gains:
    """What a proposal gains over the real plan. Each figure is negative for a loss."""

    tickets: int
    """How many fewer tickets are planned to be late."""
    weight: float
    """The same, with each ticket counted by its priority's weight."""
    sooner: int
    """How many units sooner the tickets end, summed over all."""


class Proposal:
    """The plan that would be published now."""

    def __init__(self, snapshot: Snapshot, solved: tuple[Placement, ...]) -> None:
        self._snapshot, self._real, self._costs = snapshot, snapshot.real, snapshot.costs
        self._gain_percent = snapshot.gain_percent(solved)
        placed = snapshot.in_real_time(solved)
        tickets = (_merged(ticket, ticket, placed) for ticket in self._real.tickets.values())
        self.timetable = Timetable(replace(self._real.studio, tickets=tuple(tickets)))
        self._unchecked = [each.id for each in snapshot.problem.tickets]

    def follow(self, real: Timetable, costs: Costs) -> Rescheduling:
        """Take in what has changed since the last call. Whatever a person decided stands."""
        changed = self._changed_tickets(real)
        unchecked = [*self._unchecked, *self._in_the_way_of(filter(None, changed.values()))]
        for name in unchecked:
            changed.setdefault(name, self.timetable.tickets[name])
        before, after = self._real.studio.people, real.studio.people
        people = [name for name in {*before, *after} if before.get(name) != after.get(name)]
        if real.studio is not self._real.studio:
            self.timetable.change_studio(real.studio)
        change = Change(
            changed,
            people=people,
            repairs_only=True,
            placing_steps=float("inf"),
            skipped=real.unplaced,
            may_interrupt=False,
        )
        result = dispatch(self.timetable, change, costs)
        self.timetable, self._real, self._costs = result.timetable, real, costs
        self._unchecked = []
        return result

    def refusal(self, min_gain_percent: float) -> Refusal | None:
        """Return why the proposal should not be published, or None if it should.

        This is the one test for publishing, in the service and in replays. Call `follow` first.
        """
        if self._gain_percent <= min_gain_percent:
            return Refusal.TOO_LITTLE_GAIN
        if broken := self.broken_guarantee():
            return broken
        if self._cost_of(self.timetable) >= self._cost_of(self._real):
            return Refusal.LOST_ITS_LEAD
        if self._snapshot.holds_firm:
            saved = self.gains().weight
            if saved < 0 or (saved == 0 and self._gain_percent <= SHORT_RUN_GAIN_PERCENT):
                return Refusal.SAVES_NO_DEADLINE
        return None

    def broken_guarantee(self) -> Refusal | None:
        """Return the part of `refusal` that is quick enough to repeat under the lock.

        The solver keeps both guarantees, but changes that were taken in afterwards may not.
        """
        if not self._real.by_task.keys() <= self.timetable.by_task.keys():
            return Refusal.LOST_ITS_LEAD
        urgent = (ticket for ticket in self._real.tickets.values() if ticket.urgent)
        for ticket, before, after in self._finishes(urgent):
            if ticket.due is not None and before <= ticket.due < after:
                return Refusal.MAKES_URGENT_LATE
        return None

    def handovers(self) -> Iterator[tuple[str, Reason]]:
        """Yield each task that changes hands, with the reason to give for that."""
        for name, (_, _, at) in self.timetable.by_task.items():
            was = self._real.by_task.get(name)
            if was and was.placement.crew != at.crew:
                sooner = hours_of(self.timetable, at).worked(at.end, was.placement.end)
                why = Why.REPLANNED_SOONER if sooner else Why.REPLANNED_ASIDE
                yield name, Reason(why, sooner=sooner)

    def gains(self) -> Gains:
        tickets, weight, sooner = 0, 0.0, 0
        for ticket, before, after in self._finishes(self._real.tickets.values()):
            sooner += before - after
            if ticket.due is not None:
                saved = (before > ticket.due) - (after > ticket.due)
                tickets, weight = tickets + saved, weight + saved * ticket.weight
        return Gains(tickets, round(weight, 9), sooner)

    def _changed_tickets(self, real: Timetable) -> dict[str, Ticket | None]:
        """Return the tickets that are new or changed, at their proposed places, or gone."""
        known = self._real.tickets
        changed: dict[str, Ticket | None] = dict.fromkeys(known.keys() - real.tickets.keys())
        for name, ticket in real.tickets.items():
            if ticket is not known.get(name):
                proposed = {} if name in real.unplaced else self.timetable.placements(ticket)
                changed[name] = _merged(known.get(name), ticket, proposed)
        return changed

    def _in_the_way_of(self, tickets: Iterable[Ticket]) -> Iterator[str]:
        """Yield the proposed tickets that may clash with work that has begun in the real plan.

        The dispatcher looks only at the tickets that it is given, so it must be given these too.
        """
        for ticket in tickets:
            for task in ticket.tasks:
                if task.announced is None or not is_fixed(task):
                    continue
                for person in task.announced.people & self.timetable.timelines.keys():
                    timeline = self.timetable.timelines[person]
                    since = -FOREVER if task.running else task.announced.start
                    for interval in timeline.intervals_within(since, task.announced.end):
                        yield self.timetable.owners[interval.task]

    def _finishes(self, tickets: Iterable[Ticket]) -> Iterator[tuple[Ticket, int, int]]:
        """Yield each placed ticket with its finish in the real plan, and in the proposal."""
        for ticket in tickets:
            if ticket.id not in self._real.unplaced:
                before = max(at.end for at in self._real.placements(ticket).values())
                after = max(at.end for at in self.timetable.placements(ticket).values())
                yield ticket, before, after

    def _cost_of(self, plan: Timetable) -> float:
        """Return the cost of the work that the real plan books, as this plan places it.

        Moves count from the real plan, which is the one that people know. Coverage counts only
        for work that starts within a day: the dispatcher sees to the rest as its time comes.
        """
        booked, weights = self._real.by_task, self._real.studio.objective
        cost = 0.0
        for ticket in self._real.tickets.values():
            placed = {name: at for name, at in plan.placements(ticket).items() if name in booked}
            cost += self._costs.of_ticket(plan, ticket, placed)
        tomorrow = self._costs.now + plan.studio.day_length
        bookings = [plan.by_task[name] for name in booked]
        cost -= sum(of_coverage(plan, each) for each in bookings if each.placement.start > tomorrow)
        placements = [each.placement for each in bookings]
        cost += weights.makespan * max((at.end for at in placements), default=0)
        if weights.levelling and self._real.studio.teams:
            cost += weights.levelling * squared_deviation(self._real.problem(), placements)
        return cost


def _merged(known: Ticket | None, ticket: Ticket, proposed: Mapping[str, Placement]) -> Ticket:
    """Return the real ticket at its proposed places, unless a change has outdated those."""
    if known is None or (known.weight, known.due) != (ticket.weight, ticket.due):
        proposed = {}
    places: dict[str, Placement] = {}
    for task in ticket.tasks:
        at = proposed.get(task.id)
        if task.running or (is_fixed(task) and at is None):
            at = task.announced
        elif at and task.settled and set(task.settled) != set(at.crew):
            at = None
        if at is not None:
            places[task.id] = at
    return announce(ticket, places)
