"""This module holds the policy for preemption: which booked work a ticket may push back or stop."""

from collections.abc import Iterator

from app.domain.policy import Escalation
from app.scheduling.dispatch.access import standing_keys
from app.scheduling.dispatch.cost import first_and_last, hours_of
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.fitting import is_late
from app.scheduling.dispatch.preemption import PreemptionRule, is_made_late_for_lesser
from app.scheduling.model.finish_cost import TOLERATED
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import Keys
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.timetable import Booking, Timetable


def rule_for(
    booked: DraftPlan, ticket: Ticket, borrows: Keys, *, interrupt: bool
) -> PreemptionRule | None:
    """Return what a ticket may push back, given its place in `booked`, or None if nothing.

    It may pass unstarted work of lower weight and, if its SLA is in danger, of any weight.

    With `interrupt`, it may also stop running work. That is work of lower weight, if its priority
    may interrupt and it is in danger, has no SLA, or would get a weak crew. A ticket that borrows
    may also stop work that has paused for the very time that it borrows and, if it is in danger,
    lesser work that is going to.
    """
    timetable = booked.timetable
    keys = borrows.union(*(standing_keys(timetable, ticket, task) for task in ticket.tasks))
    may_interrupt = ticket.escalation is Escalation.INTERRUPT
    if ticket.escalation is Escalation.OFF or (interrupt and not (may_interrupt or keys)):
        return None
    wants_stronger = _has_weak_crew(booked, ticket)
    if not (wants_stronger or _waits(booked, ticket, keys)):
        return None
    in_danger = is_endangered(booked, ticket)
    stops_lesser = may_interrupt and (in_danger or wants_stronger or ticket.due is None)
    if interrupt and not (stops_lesser or keys):
        return None
    passes_all = in_danger and booked.costs.guard_slas

    def may_pass(other: Booking) -> bool:
        if other.ticket.weight < ticket.weight:
            return True
        return passes_all and not is_made_late_for_lesser(other, ticket)

    def may_stop(other: Booking) -> bool:
        is_lesser = other.ticket.weight < ticket.weight
        if is_lesser and stops_lesser:
            return True
        if not keys:
            return False
        pause = _next_pause(booked, other, keys)
        if pause is None:
            return False
        if _works_before(booked, other, pause):
            return is_lesser and in_danger
        return may_pass(other)

    def may_push(other: Booking) -> bool:
        if other.task.pinned_start is not None:
            return False
        if other.task.running:
            return interrupt and other.ticket.id not in booked.protected and may_stop(other)
        return may_pass(other)

    return PreemptionRule(may_push, interrupt, borrows)


def rules_for_deadline(draft: DraftPlan, ticket: Ticket, borrows: Keys) -> Iterator[PreemptionRule]:
    """Yield the rules under which a ticket may go ahead for a hard deadline, the mildest first.

    A hard deadline that was promised outranks all soft ones. A new one goes by policy.
    """
    if ticket.deadline is None and all(task.deadline is None for task in ticket.tasks):
        return
    promised = all(task.announced for task in ticket.tasks)
    if not promised and ticket.escalation is Escalation.OFF:
        return

    def may_pass(other: Booking) -> bool:
        if other.task.running or other.task.pinned_start is not None:
            return False
        return promised or other.ticket.weight < ticket.weight

    def may_pass_or_stop(other: Booking) -> bool:
        if not other.task.running:
            return may_pass(other)
        is_held = other.task.interleaves or other.ticket.id in draft.protected
        return other.ticket.weight < ticket.weight and not is_held

    yield PreemptionRule(may_pass, False, borrows)
    if ticket.escalation is Escalation.INTERRUPT:
        yield PreemptionRule(may_pass_or_stop, True, borrows)


def is_endangered(draft: DraftPlan, ticket: Ticket) -> bool:
    """Say whether a booked ticket is planned to be late, or its wait adds to the chance of that."""
    timetable, placed = draft.timetable, draft.timetable.placements(ticket)
    if is_late(ticket, placed.values()):
        return True
    first, last = first_and_last(placed)
    working, ready = hours_of(timetable, last), max(draft.now, ticket.release)
    end = working.finish(ready, working.worked(first.start, last.end)) or last.end
    at_once = Placement(last.id, ready, end, last.crew, (), last.borrows)
    risk = draft.costs.breaches(timetable, ticket, first, last)
    if _pauses_for_parts(timetable, last, ready):
        return risk > TOLERATED
    least_risk = draft.costs.breaches(timetable, ticket, at_once, at_once)
    return risk - least_risk > TOLERATED


def _waits(booked: DraftPlan, ticket: Ticket, keys: Keys) -> bool:
    """Say whether somebody with the skill has working time in which one of the tasks waits."""
    timetable = booked.timetable
    for task in ticket.tasks:
        if task.running or task.pinned_start is not None:
            continue
        at = timetable.by_task[task.id].placement
        ready = timetable.ready(ticket, task, booked.now)
        able = (person for need in task.needs for person in timetable.skilled.get(need.skill, ()))
        if any(person.hours(keys).worked(ready, at.start) for person in able):
            return True
        if _pauses_for_parts(timetable, at, ready):
            return True
    return False


def _pauses_for_parts(timetable: Timetable, at: Placement, since: int) -> bool:
    """Say whether part-day or pinned work takes time from an ordinary task before it ends."""
    if at.parts:
        return False
    parts = (part for name in at.people for part in timetable.timelines[name].parts)
    return any(since < part.end and part.start < at.end for part in parts)


def _has_weak_crew(booked: DraftPlan, ticket: Ticket) -> bool:
    """Say whether a pressing ticket is booked with somebody below the skill's strongest holder."""
    studio, placed = booked.timetable.studio, booked.timetable.placements(ticket)
    if not (ticket.urgent and studio.objective.weakness):
        return False
    return any(
        studio.people[seat.programmer].skills[seat.skill].level < studio.top_levels[seat.skill]
        for at in placed.values()
        for seat in at.crew
    )


def _next_pause(draft: DraftPlan, running: Booking, keys: Keys) -> int | None:
    """Find when running work next pauses for priced time with these keys, or None if never."""
    at = running.placement
    people = draft.timetable.studio.people
    starts = [
        each.windows.next_working(draft.now)
        for name in at.people
        for each in people[name].priced
        if each.key in keys and each.key not in at.borrows
    ]
    return min((start for start in starts if start is not None and start < at.end), default=None)


def _works_before(draft: DraftPlan, running: Booking, time: int) -> bool:
    """Say whether running work has any working time between now and `time`."""
    return hours_of(draft.timetable, running.placement).worked(draft.now, time) > 0
