"""Letting one ticket jump the queue in the way that harms the others least."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from app.scheduling.dispatch.choices import Candidate, Choice
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.fitting import critical_first, is_late
from app.scheduling.dispatch.limits import breaks_limits, has_limits
from app.scheduling.dispatch.offers import SHORTLIST, Offer, SlotRequest, candidates, offers, priced
from app.scheduling.dispatch.quality_floor import QualityFloor
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.graph import tails
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.timetable import Booking

PLACES = 3
"""The places in one crew's queue that are tried, from the front."""
MOST_TRIAL_MOVES = 5_000
"""Once so many moves have been tried, a ticket's other tasks take idle periods.

Each task that jumps can shift a whole backlog, and the plan is locked meanwhile.
"""


@dataclass(frozen=True, slots=True)
class PreemptionRule:
    """What a ticket may push back, and what those tasks are told."""

    may_push: Callable[[Booking], bool]
    reason: str
    interrupt: bool = False


@dataclass(slots=True)
class _Trials:
    moves_left: int


class Outcome(NamedTuple):
    late: bool
    price: float
    """The ticket's own price, and the rise in that of the others."""
    draft: DraftPlan

    @property
    def rank(self) -> tuple[bool, float]:
        return self.late, round(self.price, 6)


def jump_queue(draft: DraftPlan, ticket: Ticket, rule: PreemptionRule) -> Outcome | None:
    """Book the ticket's unbooked tasks in a fork of the revision, task by task."""
    tail, booked = tails(ticket), draft.bookings.placements(ticket)
    floor = QualityFloor(ticket, booked, draft.bookings.studio.people)
    current, trials = draft, _Trials(MOST_TRIAL_MOVES)
    for task in critical_first(ticket, tail):
        if task.id in booked:
            continue
        ready = current.bookings.ready(ticket, task, draft.now)
        crews = {name: at.crew for name, at in current.bookings.placements(ticket).items()}
        request = floor.demand(SlotRequest(ticket, task, ready, tail[task.id]), crews)
        outcomes = sorted(_outcomes(current, request, rule, trials), key=lambda o: o.rank)
        if not outcomes:
            return None
        current = outcomes[0].draft
        current.choices[task.id] = _choice(task.id, outcomes)
    placed = current.bookings.placements(ticket)
    if len(placed) < len(ticket.tasks) or breaks_limits(current.bookings, ticket, placed):
        return None
    price = current.price(ticket) + current.harm_since(draft, ticket.id)
    return Outcome(is_late(ticket, placed.values()), price, current)


def _outcomes(
    draft: DraftPlan, request: SlotRequest, rule: PreemptionRule, trials: _Trials
) -> Iterator[Outcome]:
    ticket, task = request.ticket, request.task
    idle = offers(draft.bookings, request)[:1]
    may_jump = trials.moves_left > 0 and not task.interleaves
    pushing = _ways(draft, request, rule) if may_jump else []
    least = (True, float("inf"))
    for offer in sorted([*idle, *pushing], key=lambda offer: offer[:-1]):
        # Pushing others back costs something, so an offer dearer in itself cannot win.
        if offer.refusal or (_misses(request, offer), offer.price) > least:
            continue
        fork = draft.fork()
        shift = RightShift(fork, rule.may_push, rule.reason)
        shift.jump(task, interrupt=rule.interrupt)
        if offer in idle:
            fork.reasons.setdefault(task.id, rule.reason)
            shift.book(Booking(ticket, task, offer.placement))
        else:
            shift.queue(Booking(ticket, task, offer.placement), rule.reason)
        shift.run()
        trials.moves_left -= shift.moves
        if task.id not in fork.bookings.by_task or not is_allowed(
            draft, fork, ticket.id, rule.may_push
        ):
            continue
        got = priced(draft.bookings, request, fork.bookings.by_task[task.id].placement)
        outcome = Outcome(
            _misses(request, got), got.price + fork.harm_since(draft, ticket.id), fork
        )
        least = min(least, outcome.rank)
        yield outcome


def _ways(draft: DraftPlan, request: SlotRequest, rule: PreemptionRule) -> list[Offer]:
    """The front of the most promising queues, and the next places in them that are in time."""
    ticket, task, bookings = request.ticket, request.task, draft.bookings
    shift = RightShift(draft, rule.may_push)
    shift.jump(task, interrupt=rule.interrupt)

    def way(at: Placement, ready: int) -> Offer | None:
        placement = shift.way(Booking(ticket, task, at), ready)
        return None if placement is None else priced(bookings, request, placement)

    crews = dict.fromkeys(crew for _, crew in candidates(bookings, request))
    fronts = [way(Placement(task.id, 0, 0, crew), request.ready) for crew in crews]
    found = sorted(filter(None, fronts), key=lambda offer: offer[:-1])[:SHORTLIST]
    for front in list(found):
        offer: Offer | None = front
        for _ in range(PLACES - 1):
            if offer and (offer := way(offer.placement, _next_place(draft, offer.placement))):
                found += [] if _misses(request, offer) else [offer]
    return found


def _next_place(draft: DraftPlan, at: Placement) -> int:
    """The end of the first booking that this placement would push back."""
    timelines = [draft.bookings.timelines[name] for name in at.people]
    ends = (
        interval.end
        for timeline in timelines
        for interval in timeline.intervals_within(at.start, at.end)
    )
    return min(ends, default=FOREVER)


def _misses(request: SlotRequest, offer: Offer) -> bool:
    due = request.ticket.due
    return due is not None and offer.end + request.tail > due


def is_allowed(
    before: DraftPlan, after: DraftPlan, apart_from: str | None, may_push: Callable[[Booking], bool]
) -> bool:
    """Nothing protected has moved, and nobody else has lost a booking or a hard limit."""
    for name in after.reasons:
        was, now = before.bookings.by_task.get(name), after.bookings.by_task.get(name)
        if was is None or was is now or was.ticket.id == apart_from:
            continue
        if now is None or (now.placement != was.placement and not may_push(was)):
            return False
        if has_limits(now.ticket):
            placed = after.bookings.placements(now.ticket)
            whole = len(placed) == len(now.ticket.tasks)
            if whole and breaks_limits(after.bookings, now.ticket, placed):
                return False
    return True


def _choice(task: str, outcomes: list[Outcome]) -> Choice:
    reason = "Can take it in time with the least harm to other work."
    if outcomes[0].late:
        reason = "Nobody can take it in time; this way costs least."
    listed: dict[str, Candidate] = {}
    for outcome in outcomes:
        at, chosen = outcome.draft.bookings.by_task[task].placement, outcome is outcomes[0]
        why = "Would do more harm to other work, or to this ticket."
        if outcome.late and not outcomes[0].late:
            why = "Would finish after the SLA deadline."
        for name in sorted(at.people - listed.keys()):
            listed[name] = Candidate(name, chosen, at.start, at.end, reason if chosen else why)
    return Choice(reason, tuple(listed.values()))
