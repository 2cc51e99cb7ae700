"""This module chooses the next task for a person who is free, by a priority index.

They take the task that needs them most, even if it is booked for somebody else.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from heapq import nlargest

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.access import project_keys, standing_keys
from app.scheduling.dispatch.cost import hours_of, is_lost_outage, move_price
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.limits import breaks_limits
from app.scheduling.dispatch.placing import is_fixed
from app.scheduling.dispatch.preemption import PreemptionRule, play_out
from app.scheduling.dispatch.reasons import Candidate, Choice, Reason, Why
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.crew import qualifies
from app.scheduling.model.finish_cost import TOLERATED
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Programmer
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.crews import is_solo
from app.scheduling.timetable.not_by import barred_people
from app.scheduling.timetable.slots import earliest_if_idle, shortage
from app.scheduling.timetable.timetable import Booking


def choose_next(draft: DraftPlan, person: Programmer) -> bool:
    """Put the task with the highest priority index at the front of a person's queue.

    Only tasks that gain by it are considered. Say whether one was brought forward.
    """
    timeline = draft.timetable.timelines[person.id]
    if any(timeline.running) or person.all_hours.next_working(draft.now) is None:
        return False
    head = next_up(draft, person.id)
    if head and not draft.costs.guard_slas:
        return False
    bar = _priority_index(draft, head) if head else 0.0
    indexed = [(_priority_index(draft, each), each) for each in _startable(draft, person)]
    for index, booking in nlargest(tuning.TRIALS + 1, indexed, key=lambda each: each[0]):
        if index > bar and _bring_forward(draft, booking):
            return True
    return False


def next_up(draft: DraftPlan, person: str) -> Booking | None:
    """Return a person's first booking, or None if open time would pass idle before it."""
    timeline = draft.timetable.timelines[person]
    first = next(timeline.intervals_within(draft.now, FOREVER), None)
    if first is None or timeline.working.worked(draft.now, first.start):
        return None
    return draft.timetable.by_task[first.task]


def _priority_index(draft: DraftPlan, booking: Booking) -> float:
    """Return the apparent tardiness cost: weight x the risk in a day's wait / length.

    The length is that of the rest of the ticket, since only its end meets the SLA.
    """
    timetable, (ticket, task, at) = draft.timetable, booking
    hours = hours_of(timetable, at)
    units = hours.worked(at.start, at.end) + draft.costs.tails(ticket)[task.id]
    risk = 0.0
    if is_lost_outage(ticket, at.end):
        risk = 1.0
    elif ticket.due is not None:
        allowed = hours.worked(at.start, ticket.due)
        after_wait = units + tuning.WAIT_HOURS * timetable.studio.hour
        risk = draft.costs.chance(ticket, allowed, after_wait)
        risk -= draft.costs.chance(ticket, allowed, units)
    length = math.pow(max(1, units), tuning.LENGTH_EXPONENT)
    return ticket.weight * (risk + tuning.BASE_RISK) / length


def _startable(draft: DraftPlan, person: Programmer) -> Iterator[Booking]:
    """Yield the tasks near the front of any queue that would gain if this person began them now.

    Somebody who has a next task changes an announced order only for the sake of an SLA.
    """
    timetable, costs = draft.timetable, draft.costs
    is_idle = next_up(draft, person.id) is None
    least_gain = 0 if is_idle else move_price(timetable.studio)
    colleagues = {other.id for skill in person.skills for other in timetable.skilled[skill]}
    depth = max(2, tuning.NEAR * tuning.NEAR // max(1, len(colleagues)))
    for name in sorted(colleagues):
        for booking in timetable.queue(name, depth):
            at_once = _begun_now(draft, person, booking)
            if at_once is None:
                continue
            moved, staying = booking._replace(placement=at_once), _likely_place(draft, booking)
            if at_once.end >= staying.placement.end:
                continue
            tail = costs.tails(booking.ticket)[booking.task.id]
            if not is_idle and not _is_saved(draft, staying, at_once, tail):
                continue
            was, now = (costs.of_booking(timetable, each, tail) for each in (staying, moved))
            if was - now > least_gain:
                yield moved


def _likely_place(draft: DraftPlan, booking: Booking) -> Booking:
    """Return a booking as it must be feared to turn out, if it is left where it is.

    Running work may overrun by any amount and is rarely stopped, so a place behind it is much less
    sure than one that begins now. A place that is due now is not doubted: the report that frees it
    may be a moment away, and if it is not, the overrun moves the task.
    """
    timetable, at = draft.timetable, booking.placement
    if not draft.costs.guard_slas or booking.ticket.due is None:
        return booking
    if at.start <= draft.now or not any(timetable.timelines[at.crew[0].programmer].running):
        return booking
    margin = round(tuning.BEHIND_RUNNING_HOURS * timetable.studio.hour)
    end = hours_of(timetable, at).finish(at.end, margin) or at.end
    return booking._replace(placement=replace(at, end=end))


def _begun_now(draft: DraftPlan, person: Programmer, booking: Booking) -> Placement | None:
    """Return where a booked task would be if this person began it at once, if they may."""
    timetable, (ticket, task, at) = draft.timetable, booking
    if task.running or not is_solo(task) or not qualifies(person, task, task.needs[0]):
        return None
    crew = (Seat(person.id, task.needs[0].skill),)
    if at.crew != crew:
        is_kept = task.pin is not None or (task.settled and task.progress)
        if is_kept or person.id in barred_people(timetable, ticket, task):
            return None
    keys = _keys_for(draft, booking) if person.priced else NO_KEYS
    start = timetable.timelines[person.id].hours(keys).next_working(draft.now)
    if start is None or timetable.ready(ticket, task, start) > start:
        return None
    return earliest_if_idle(timetable, task, crew, start, keys)


def _keys_for(draft: DraftPlan, booking: Booking) -> Keys:
    """Return the priced time in which somebody who is free may begin a booked task."""
    timetable, (ticket, task, at) = draft.timetable, booking
    keys = standing_keys(timetable, ticket, task)
    if ticket.urgent or ticket.due is None or ticket.due <= draft.now:
        return keys
    if at.borrows or draft.costs.breaches(timetable, ticket, at, at) > tuning.DANGER:
        return keys | project_keys(timetable, ticket)
    return keys


def _is_saved(draft: DraftPlan, booking: Booking, sooner: Placement, tail: int) -> bool:
    """Say whether the sooner place makes a breach notably less likely, or ends an outage sooner."""
    ticket, _, at = booking
    if is_lost_outage(ticket, at.end):
        return True
    was = draft.costs.breaches(draft.timetable, ticket, at, at, tail)
    now = draft.costs.breaches(draft.timetable, ticket, sooner, sooner, tail)
    return ticket.weight * (was - now) >= TOLERATED


def _bring_forward(draft: DraftPlan, booking: Booking) -> bool:
    """Move a task to the booking's place, and push back what is there. Say whether that worked."""
    ticket, task, at = booking
    lifted = draft.fork()
    before = lifted.timetable.lift(task.id).placement
    is_idle = lifted.timetable.timelines[at.crew[0].programmer].interval_at(at.start) is None
    adds_load = is_idle or task.resources
    if adds_load and shortage(lifted.timetable, booking, LoadLimit.TARGETS) is not None:
        return False
    found = play_out(lifted, booking, PreemptionRule(lambda other: not is_fixed(other.task)))
    if found is None or found.timetable.by_task[task.id].placement != at:
        return False
    placed = found.timetable.placements(ticket)
    if len(placed) < len(ticket.tasks) or breaks_limits(found.timetable, ticket, placed):
        return False
    # A task that is passed over has been outranked. Filling idle time must pay for what it moves.
    if is_idle and not _pays_for_its_harm(draft, found, booking, before):
        return False
    found.reasons[task.id] = Reason(Why.CAME_FREE)
    if before.crew != at.crew:
        found.choices[task.id] = _handed_over(draft, before, at)
    draft.adopt(found)
    return True


def _pays_for_its_harm(
    draft: DraftPlan, found: DraftPlan, booking: Booking, before: Placement
) -> bool:
    """Say whether a task gains more by its new place than other tickets lose in `found`."""
    harms = found.harms_since(draft, booking.ticket.id)
    if not harms:
        return True
    timetable, costs = draft.timetable, draft.costs
    tail = costs.tails(booking.ticket)[booking.task.id]
    was = costs.of_booking(timetable, booking._replace(placement=before), tail)
    gain = was - costs.of_booking(timetable, booking, tail)
    return gain > sum(harms.values()) + move_price(timetable.studio)


def _handed_over(draft: DraftPlan, before: Placement, at: Placement) -> Choice:
    """Explain that a task went to somebody who came free before its former person."""
    delay = hours_of(draft.timetable, before).worked(at.end, before.end)
    won, lost = Reason(Why.FREE_FIRST), Reason(Why.BUSY, delay=delay)
    taker = Candidate(at.crew[0].programmer, True, at.start, at.end, won)
    giver = Candidate(before.crew[0].programmer, False, before.start, before.end, lost)
    return Choice(won, (taker, giver))
