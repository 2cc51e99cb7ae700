"""Preemption lets a ticket go ahead of booked work, at the place where that costs least.

A quick estimate picks the most promising places, which are then played out with all their knock-on
moves. `escalation` says what may be pushed back.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from heapq import nsmallest
from typing import NamedTuple

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.cost import hours_of, is_lost_outage, move_price, regard
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.fitting import critical_first
from app.scheduling.dispatch.limits import breaks_limits, has_limits
from app.scheduling.dispatch.offers import Offer, SlotRequest, offers, priced
from app.scheduling.dispatch.quality_floor import QualityFloor
from app.scheduling.dispatch.reasons import Candidate, Choice, Reason, Why
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.graph import tails
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.slots import shortage
from app.scheduling.timetable.timetable import Booking, Timetable


@dataclass(frozen=True, slots=True)
class PreemptionRule:
    """This says what a ticket may push back.

    Policy only filters moves, and the cost chooses among them.
    """

    may_push: Callable[[Booking], bool]
    interrupt: bool = False
    """Whether the ticket's turn comes before that of running work."""
    borrows: Keys = NO_KEYS
    """The priced time that the ticket is offered, besides what it always uses."""


class Trial(NamedTuple):
    """A placement that was played out, with all its knock-on moves."""

    draft: DraftPlan
    placement: Placement
    price: float
    """The task's own price, and the rise in that of other tickets."""
    harms: dict[str, float]

    @property
    def most_harmed(self) -> str:
        return max(self.harms, key=self.harms.__getitem__)


def has_work_to_pass(timetable: Timetable, ticket: Ticket, rule: PreemptionRule) -> bool:
    """Say whether the front of any queue that the ticket could join holds work that yields to it.

    Under a rule that interrupts, only running work counts.
    """
    skills = {need.skill for task in ticket.tasks for need in task.needs}
    able = (person.id for skill in skills for person in timetable.skilled.get(skill, ()))
    depth = 1 if rule.interrupt else tuning.NEAR
    return any(
        other.ticket.id != ticket.id
        and other.task.running == rule.interrupt
        and rule.may_push(other)
        for name in able
        for other in timetable.queue(name, depth)
    )


def go_ahead(
    draft: DraftPlan, ticket: Ticket, rule: PreemptionRule, otherwise: Mapping[str, Placement] = {}
) -> DraftPlan | None:
    """Return a fork in which the ticket's unbooked tasks are booked one by one, or None if they
    cannot be.

    `otherwise` is where the tasks would be in idle periods, if that is known.
    """
    tail, booked = tails(ticket), draft.timetable.placements(ticket)
    floor, fork = QualityFloor(draft.timetable, ticket), draft.fork()
    for task in critical_first(ticket, tail):
        if task.id in booked:
            continue
        ready = fork.timetable.ready(ticket, task, draft.now)
        crews = {name: at.crew for name, at in fork.timetable.placements(ticket).items()}
        request = SlotRequest(draft.costs, ticket, task, ready, tail[task.id], borrows=rule.borrows)
        request = floor.demand(request, crews)
        known = otherwise.get(task.id) if len(ticket.tasks) == 1 else None
        trials = sorted(
            _trials(fork, request, rule, known), key=lambda trial: round(trial.price, 6)
        )
        if not trials:
            return None
        choice = _choice(fork, trials)
        fork.adopt(trials[0].draft)
        fork.choices[task.id] = choice
    placed = fork.timetable.placements(ticket)
    is_whole = len(placed) == len(ticket.tasks)
    return fork if is_whole and not breaks_limits(fork.timetable, ticket, placed) else None


def play_out(
    draft: DraftPlan, booking: Booking, rule: PreemptionRule, most_harm: float = math.inf
) -> DraftPlan | None:
    """Return a fork in which an unbooked task takes this place.

    Return None if policy forbids what follows, or if that turns out on the way to cost other
    tickets more than `most_harm`.
    """
    fork, ticket = draft.fork(), booking.ticket
    shift = RightShift(fork, rule.may_push, Reason(Why.GAVE_WAY, ticket=ticket.id))
    shift.jump(booking.task, interrupt=rule.interrupt)
    shift.queue(booking, Reason(Why.WENT_AHEAD))
    is_booked = shift.run(most_harm) and booking.task.id in fork.timetable.by_task
    return fork if is_booked and harms_nobody_unduly(draft, fork, ticket, rule) else None


def _trials(
    draft: DraftPlan, request: SlotRequest, rule: PreemptionRule, known: Placement | None
) -> Iterator[Trial]:
    """Play out a task's best idle period and its most promising places ahead of booked work."""
    timetable, ticket, task = draft.timetable, request.ticket, request.task
    first = [priced(timetable, request, known)] if known else offers(timetable, request)[:1]
    idle = [offer for offer in first if not offer.refusal]
    bar = idle[0].price if idle else math.inf
    places = [] if task.interleaves else _promising_places(draft, request, rule, bar)
    if known and not places:
        return
    least_price = math.inf
    for offer in [*idle, *places]:
        most_harm = max(0.0, least_price - offer.price)
        if is_lost_outage(ticket, offer.end):
            most_harm = math.inf
        if fork := play_out(draft, Booking(ticket, task, offer.placement), rule, most_harm):
            at = fork.timetable.by_task[task.id].placement
            harms = fork.harms_since(draft, ticket.id)
            price = priced(timetable, request, at).price + sum(harms.values())
            yield Trial(fork, at, price + bool(harms) * move_price(timetable.studio), harms)
            least_price = min(least_price, price)
            if len(harms) > tuning.NEAR and price < bar:
                return  # Another shift as long would double the work, for little gain.


def _promising_places(
    draft: DraftPlan, request: SlotRequest, rule: PreemptionRule, bar: float
) -> list[Offer]:
    """List the best places in a few queues that cost less than `bar`, with their estimated harm."""
    timetable, keys = draft.timetable, request.keys(draft.timetable)

    def free_from(crew: Crew) -> int:
        times = [0]
        for seat in crew:
            timeline = timetable.timelines[seat.programmer]
            at_work = timeline.hours(keys).next_working(request.ready)
            times.append(FOREVER if at_work is None else at_work)
            for each in timeline.running:
                if not (rule.interrupt and rule.may_push(timetable.by_task[each.task])):
                    times.append(each.end)
        return max(times)

    crews = [crew for crew in dict.fromkeys(c for _, c in request.crews(draft.timetable)) if crew]
    shortlist = dict.fromkeys(
        crews[: tuning.SHORTLIST] + nsmallest(tuning.SHORTLIST, crews, free_from)
    )
    best: list[tuple[float, Offer]] = []
    for crew in shortlist:
        if place := _best_place(draft, request, rule, crew, bar):
            best = nsmallest(tuning.TRIALS, [*best, place], lambda p: (p[0], p[1].rank()))
            if len(best) == tuning.TRIALS:
                bar = best[-1][0] + 1e-6
    return [offer for _, offer in best]


def _best_place(
    draft: DraftPlan, request: SlotRequest, rule: PreemptionRule, crew: Crew, bar: float
) -> tuple[float, Offer] | None:
    """Find the best place near the front of a crew's queue, with its price plus harm, if that is
    under `bar`.

    It estimates that every booking behind the place is pushed back by the task's length.
    """
    timetable, ticket, task = draft.timetable, request.ticket, request.task
    shift = RightShift(draft, rule.may_push)
    shift.jump(task, interrupt=rule.interrupt)
    nowhere = Placement(task.id, 0, 0, crew, (), request.keys(timetable))

    def offer_from(ready: int) -> Offer | None:
        at = shift.way(Booking(ticket, task, nowhere), ready)
        return None if at is None else priced(timetable, request, at)

    offer = offer_from(request.ready)
    if offer is None or offer.price >= bar:
        return None
    front, timeline = offer.placement, timetable.timelines[crew[0].programmer]
    queue = [timetable.by_task[at.task] for at in timeline.intervals_within(front.start, FOREVER)]
    harms, total = {}, 0.0
    for other in filter(rule.may_push, reversed(queue)):
        total += regard(ticket, front.end, other.ticket) * _harm_of_delay(draft, other, front)
        if offer.price + total >= bar:
            break
        harms[other.task.id] = total
    best, ready = None, request.ready
    for other in queue[: tuning.NEAR]:
        if (harm := harms.get(other.task.id)) is not None:
            if ready != request.ready:
                offer = offer_from(ready)
            if offer is None or offer.refusal or offer.price >= bar:
                break
            if offer.price + harm < bar and _keeps_reserve(draft, request, offer):
                bar, best = offer.price + harm, offer
        ready = max(ready, other.placement.end)
    return None if best is None else (bar, best)


def _harm_of_delay(draft: DraftPlan, booking: Booking, ahead: Placement) -> float:
    """Estimate what a booking loses if it is delayed by all the working time that `ahead` takes."""
    timetable, (ticket, _, at) = draft.timetable, booking
    timetable.budget.spend(1)
    hours = hours_of(timetable, at)
    units = hours.worked(ahead.start, ahead.end)
    end = hours.finish(at.end, units) or at.end + units
    later = Placement(at.id, at.start + end - at.end, end, at.crew, (), at.borrows)
    timing = draft.costs.of_timing
    return timing(timetable, ticket, later, later) - timing(timetable, ticket, at, at)


def _keeps_reserve(draft: DraftPlan, request: SlotRequest, offer: Offer) -> bool:
    """Say whether a place leaves the teams' reserves alone.

    Taking a colleague's place adds no load.
    """
    timetable, at = draft.timetable, offer.placement
    if not timetable.has_targets:
        return True
    is_taken = all(timetable.timelines[name].interval_at(at.start) for name in at.people)
    booking = Booking(request.ticket, replace(request.task, resources={}), at)
    return is_taken or shortage(timetable, booking, LoadLimit.RESERVES) is None


def harms_nobody_unduly(
    before: DraftPlan, after: DraftPlan, ticket: Ticket, rule: PreemptionRule
) -> bool:
    """Say whether only work that the rule allows was delayed, and none lost its booking or a hard
    limit.
    """
    for name in after.changed:
        was, now = before.timetable.by_task.get(name), after.timetable.by_task.get(name)
        if was is None or was.ticket.id == ticket.id or (now and now.placement == was.placement):
            continue
        if now and now.placement.end <= was.placement.end and now.task.running == was.task.running:
            continue
        if now is None or not rule.may_push(was) or is_made_late_for_lesser(now, ticket):
            return False
        if has_limits(now.ticket):
            placed = after.timetable.placements(now.ticket)
            whole = len(placed) == len(now.ticket.tasks)
            if whole and breaks_limits(after.timetable, now.ticket, placed):
                return False
    return True


def is_made_late_for_lesser(pushed: Booking, winner: Ticket) -> bool:
    """Say whether an urgent ticket is late at this place, to which a lesser one's soft deadline
    pushed it.

    That is never allowed. An urgent ticket without an SLA always counts as late.
    """
    ticket = pushed.ticket
    is_late = ticket.due is None or pushed.placement.end > ticket.due
    return ticket.urgent and ticket.weight > winner.weight and is_late and not has_limits(winner)


def _choice(draft: DraftPlan, trials: list[Trial]) -> Choice:
    """Explain the outcome of a task's trials, which are sorted with the winner first."""
    won = trials[0]
    reason = _why_won(draft, won)
    listed: dict[str, Candidate] = {}
    for trial in trials:
        at, why = trial.placement, reason if trial is won else _why_lost(draft, trial, won)
        for name in sorted(at.people - listed.keys()):
            listed[name] = Candidate(name, trial is won, at.start, at.end, why)
    return Choice(reason, tuple(listed.values()))


def _why_won(draft: DraftPlan, won: Trial) -> Reason:
    """Say why a trial won, naming the ticket that it stopped or else the one it harmed most."""
    if not won.harms:
        return Reason(Why.SOONEST)
    stopped = sorted(won.draft.interrupted.keys() - draft.interrupted.keys())
    victim = draft.timetable.owners[stopped[0]] if stopped else won.most_harmed
    delay = hours_of(draft.timetable, won.placement).worked(*_ends(victim, draft, won.draft))
    return Reason(Why.STOPPED if stopped else Why.PASSED, ticket=victim, delay=delay)


def _why_lost(draft: DraftPlan, trial: Trial, won: Trial) -> Reason:
    """Say why a trial lost, naming the ticket that it would have harmed most unless it simply ends
    later.
    """
    at, due = trial.placement, draft.timetable.ticket_of(trial.placement.id).due
    worked = hours_of(draft.timetable, at).worked
    if at.end > won.placement.end or not trial.harms:
        is_late = due is not None and won.placement.end <= due < at.end
        delay = worked(won.placement.end, at.end)
        return Reason(Why.MISSES_SLA if is_late else Why.BUSY, delay=delay)
    victim = draft.timetable.tickets[trial.most_harmed]
    was, would_be = _ends(victim.id, draft, trial.draft)
    sooner = worked(at.end, won.placement.end)
    if victim.due is not None and would_be > victim.due:
        delay = worked(victim.due, would_be)
        return Reason(Why.WOULD_MAKE_LATE, ticket=victim.id, sooner=sooner, delay=delay)
    return Reason(Why.WOULD_DELAY, ticket=victim.id, sooner=sooner, delay=worked(was, would_be))


def _ends(ticket: str, *plans: DraftPlan) -> Iterator[int]:
    """Yield when a ticket ends in each of these plans."""
    for plan in plans:
        placed = plan.timetable.placements(plan.timetable.tickets[ticket])
        yield max((at.end for at in placed.values()), default=0)
