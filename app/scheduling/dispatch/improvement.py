"""The improvement step: a bounded search for relocations near a change, under the one cost.

A relocation takes a task out and books it elsewhere. It is looked for from both ends: a ticket
that has been harmed looks for a better place, and somebody who is free looks for a better task.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from heapq import nlargest

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.access import project_keys, standing_keys
from app.scheduling.dispatch.borrowing import review_running
from app.scheduling.dispatch.cost import (
    first_and_last,
    hours_of,
    is_lost_outage,
    move_price,
    of_coverage,
)
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.limits import breaks_limits
from app.scheduling.dispatch.placing import is_fixed, place, total_cost
from app.scheduling.dispatch.preemption import PreemptionRule, play_out
from app.scheduling.dispatch.reasons import Candidate, Choice, Reason, Why
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.crew import qualifies
from app.scheduling.model.finish_cost import TOLERATED
from app.scheduling.model.graph import tails
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Programmer, Ticket
from app.scheduling.timetable.budget import OverBudgetError
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.crews import is_solo
from app.scheduling.timetable.not_by import barred_people
from app.scheduling.timetable.slots import regardless, shortage
from app.scheduling.timetable.timetable import Booking


def improve(draft: DraftPlan, tickets: Collection[str], free: Iterable[str], steps: float) -> None:
    """Reinsert these tickets and those that were harmed, then let the free choose."""
    budget, people = draft.timetable.budget, draft.timetable.studio.people
    with suppress(OverBudgetError), budget.up_to(budget.spent + steps):
        for name in _running_of(draft, tickets):
            review_running(draft, name)
        # The narrowest specialist chooses first, as they have the least choice.
        for name in sorted(free, key=lambda name: (len(people[name].skills), name)):
            choose_next(draft, people[name])
        tried: set[str] = set()
        subjects = set(tickets)
        while names := _most_harmed(draft, subjects, tried):
            for name in names:
                tried.add(name)
                reinsert(draft, draft.timetable.tickets[name])


def _running_of(draft: DraftPlan, tickets: Collection[str]) -> list[str]:
    """List the running tasks that might borrow: those of these tickets, and of any examined one."""
    timetable = draft.timetable
    if not timetable.priced_keys:
        return []
    running = []
    for name in dict.fromkeys([*tickets, *draft.examined]):
        tasks = timetable.tickets[name].tasks
        if all(task.id in timetable.by_task for task in tasks):
            running += [task.id for task in tasks if task.goes_first]
    return running


def _most_harmed(draft: DraftPlan, subjects: set[str], tried: set[str]) -> list[str]:
    timetable, costs = draft.timetable, draft.costs
    least, harms = move_price(timetable.studio), {}
    for name in (draft.examined.keys() | subjects) - tried:
        ticket = timetable.tickets[name]
        placed = timetable.placements(ticket)
        before = {task.id: task.announced for task in ticket.tasks if task.announced}
        if not len(placed) == len(before) == len(ticket.tasks):
            continue
        if not all(at.people <= timetable.timelines.keys() for at in before.values()):
            continue
        was, now = (
            costs.of_timing(timetable, ticket, *first_and_last(each)) for each in (before, placed)
        )
        if name in subjects or now - was > least:
            harms[name] = (now - was if now - was > least else ticket.weight), name
    return nlargest(tuning.NEAR, harms, key=harms.__getitem__)


def reinsert(draft: DraftPlan, ticket: Ticket) -> None:
    """Place the ticket's unstarted tasks as if they were new, and keep that if it costs less."""
    before = draft.timetable.placements(ticket)
    movable = [task.id for task in ticket.tasks if not (is_fixed(task) or task.interleaves)]
    if not movable or len(before) < len(ticket.tasks):
        return
    lifted = draft.fork()
    for name in movable:
        lifted.timetable.lift(name)
        lifted.reasons.pop(name, None)
    try:
        found = place(lifted, ticket)
    except UnplaceableError:
        return
    if found.timetable.placements(ticket) == before:
        return
    if total_cost(draft, found, ticket.id) < draft.cost(ticket.id) - 1e-6:
        for name in movable:
            _explain(draft, found, name)
        draft.adopt(found)


def _explain(draft: DraftPlan, found: DraftPlan, name: str) -> None:
    was, now = (plan.timetable.by_task[name].placement for plan in (draft, found))
    if was.crew != now.crew:
        found.reasons[name] = Reason(Why.HANDED_ON if now.end < was.end else Why.KEEPS_COVERAGE)
        return
    if name in draft.choices:
        found.choices[name] = draft.choices[name]
    else:
        found.choices.pop(name, None)
    announced = draft.current(name)[1].announced
    is_sooner = announced is not None and now.start < announced.start
    went_ahead = len(found.changed) > len(draft.timetable.ticket_of(name).tasks)
    moved = Reason(Why.WENT_AHEAD if went_ahead else Why.MOVED_UP)
    found.reasons[name] = moved if is_sooner else draft.reasons.get(name, moved)


def choose_next(draft: DraftPlan, person: Programmer) -> None:
    """Put the task that most needs this person in front of their queue, whoever holds it."""
    timeline = draft.timetable.timelines[person.id]
    if any(timeline.running) or person.all_hours.next_working(draft.now) is None:
        return
    head = _next_up(draft, person.id)
    if head and not draft.costs.guard_slas:
        return
    bar = _priority_index(draft, head) if head else 0.0
    indexed = [(_priority_index(draft, each), each) for each in _startable(draft, person)]
    for index, booking in nlargest(tuning.TRIALS + 1, indexed, key=lambda each: each[0]):
        if index > bar and _bring_forward(draft, booking):
            return
    if head and of_coverage(draft.timetable, head):
        reinsert(draft, head.ticket)


def _next_up(draft: DraftPlan, person: str) -> Booking | None:
    """Return the booking with which a person's open time begins, or None if it begins idle."""
    timeline = draft.timetable.timelines[person]
    start = timeline.working.next_working(draft.now)
    for interval in timeline.intervals_within(draft.now, FOREVER):
        if start is None or interval.start <= start:
            return draft.timetable.by_task[interval.task]
        break
    return None


def _priority_index(draft: DraftPlan, booking: Booking) -> float:
    """Apparent tardiness cost: weight, times what a working day's wait would risk, over length."""
    timetable, (ticket, task, at) = draft.timetable, booking
    worked = hours_of(timetable, at).worked
    units, risk = worked(at.start, at.end), 0.0
    if is_lost_outage(ticket, at.end):
        risk = 1.0
    elif ticket.due is not None:
        allowed = worked(at.start, ticket.due) - tails(ticket)[task.id]
        day = tuning.WAIT_HOURS * timetable.studio.hour
        risk = draft.costs.chance(ticket, allowed, units + day) - draft.costs.chance(
            ticket, allowed, units
        )
    return ticket.weight * (risk + tuning.IMPATIENCE) / float(max(1, units) ** tuning.BREVITY)


def _startable(draft: DraftPlan, person: Programmer) -> Iterator[Booking]:
    """The tasks near the front of any queue that would gain by this person starting them now."""
    timetable, costs = draft.timetable, draft.costs
    timeline = timetable.timelines[person.id]
    is_idle = _next_up(draft, person.id) is None
    least = 0 if is_idle else move_price(timetable.studio)
    colleagues = {other.id for skill in person.skills for other in timetable.skilled[skill]}
    depth = max(2, tuning.NEAR * tuning.NEAR // len(colleagues or [0]))
    for name in sorted(colleagues):
        for booking in timetable.queue(name, depth):
            ticket, task, at = booking
            if task.running or not is_solo(task) or not qualifies(person, task, task.needs[0]):
                continue
            crew = (Seat(person.id, task.needs[0].skill),)
            is_kept = task.pin is not None or (task.settled and task.progress)
            if is_kept and at.crew != crew:
                continue
            keys = _keys_for(draft, booking) if person.priced else NO_KEYS
            start = timeline.hours(keys).next_working(draft.now)
            if start is None or timetable.ready(ticket, task, start) > start:
                continue
            if at.crew != crew and person.id in barred_people(timetable, ticket, task):
                continue
            first = regardless(timetable, task, crew, start, keys)
            if first is None or first.end >= at.end:
                continue
            at_once, tail = Booking(ticket, task, first), tails(ticket)[task.id]
            if least and not _is_saved(draft, booking, first, tail):
                continue
            was, now = (costs.of_booking(timetable, each, tail) for each in (booking, at_once))
            if was - now > least:
                yield at_once


def _keys_for(draft: DraftPlan, booking: Booking) -> Keys:
    """Return the priced time in which somebody who is free may begin a booked task."""
    timetable, (ticket, task, at) = draft.timetable, booking
    keys = standing_keys(timetable, ticket, task)
    if ticket.urgent or ticket.due is None or ticket.due <= draft.now:
        return keys
    if at.borrows or draft.costs.breaches(timetable, ticket, at, at) > tuning.DANGER:
        return keys | project_keys(timetable, ticket)
    return keys


def _is_saved(draft: DraftPlan, booking: Booking, first: Placement, tail: int) -> bool:
    """An announced order is changed only for the sake of an SLA."""
    ticket, _, at = booking
    was, now = (
        draft.costs.breaches(draft.timetable, ticket, each, each, tail) for each in (at, first)
    )
    return ticket.weight * (was - now) >= TOLERATED or is_lost_outage(ticket, at.end)


def _bring_forward(draft: DraftPlan, booking: Booking) -> bool:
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
    if is_idle and (harms := found.harms_since(draft, ticket.id)):
        tail, cost = tails(ticket)[task.id], draft.costs.of_booking
        was, now = (cost(draft.timetable, Booking(ticket, task, p), tail) for p in (before, at))
        if was - now <= sum(harms.values()) + move_price(draft.timetable.studio):
            return False
    found.reasons[task.id] = Reason(Why.CAME_FREE)
    if before.crew != at.crew:
        taker = Candidate(at.crew[0].programmer, True, at.start, at.end, Reason(Why.FREE_FIRST))
        busy = Reason(Why.BUSY, delay=hours_of(draft.timetable, before).worked(at.end, before.end))
        giver = Candidate(before.crew[0].programmer, False, before.start, before.end, busy)
        found.choices[task.id] = Choice(taker.reason, (taker, giver))
    draft.adopt(found)
    return True
