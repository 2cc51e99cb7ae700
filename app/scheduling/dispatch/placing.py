"""Placing a ticket: in idle periods, or ahead of work that can better afford to wait.

The same decision is made at intake, and whenever a ticket is placed again.
"""

from collections.abc import Iterator

from app.domain.policy import Escalation
from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.choices import choices
from app.scheduling.dispatch.cost import first_and_last, hours_of, move_price
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.fitting import fit, is_late
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.limits import breaks_limits
from app.scheduling.dispatch.preemption import PreemptionRule, go_ahead, is_wronged
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.budget import OverBudgetError
from app.scheduling.timetable.timetable import Booking


def is_fixed(task: Task) -> bool:
    """Whether a person has decided its time, by starting it or by a pin."""
    return task.running or task.pinned_start is not None


def place(draft: DraftPlan, ticket: Ticket) -> DraftPlan:
    """A fork in which the ticket's unbooked tasks are booked. Raises `UnplaceableError`."""
    try:
        best = _in_idle_periods(draft, ticket)
    except UnplaceableError as error:
        if (ahead := _for_its_deadline(draft, ticket)) is None:
            raise error from None
        return ahead
    budget, in_idle_time = draft.timetable.budget, best.timetable.placements(ticket)
    try:
        with budget.up_to(budget.spent + tuning.IMPROVING_STEPS):
            for interrupt in (False, True):
                if rule := _rule(best, ticket, interrupt=interrupt):
                    found = filter(None, [best, go_ahead(draft, ticket, rule, in_idle_time)])
                    best = min(found, key=lambda fork: total_cost(draft, fork, ticket.id))
    except OverBudgetError:
        pass  # The best place so far is a good one.
    return best


def total_cost(draft: DraftPlan, fork: DraftPlan, ticket: str) -> float:
    """The ticket's own cost in a fork, with all that it costs others there."""
    harms = fork.harms_since(draft, ticket)
    changes = bool(harms) + len(fork.interrupted) - len(draft.interrupted)
    others = sum(harms.values()) + changes * move_price(draft.timetable.studio)
    return round(fork.cost(ticket) + others, 6)


def is_endangered(draft: DraftPlan, ticket: Ticket) -> bool:
    """Whether the booked ticket is planned to be late, or its wait adds to the chance of that."""
    timetable, placed = draft.timetable, draft.timetable.placements(ticket)
    first, last = first_and_last(placed)
    working, ready = hours_of(timetable, last), max(draft.now, ticket.release)
    end = working.finish(ready, working.worked(first.start, last.end)) or last.end
    at_once = Placement(last.id, ready, end, last.crew)
    risk, least = (
        draft.costs.breaches(timetable, ticket, *ends)
        for ends in ((first, last), (at_once, at_once))
    )
    return risk - least > tuning.TOLERATED or is_late(ticket, placed.values())


def _in_idle_periods(draft: DraftPlan, ticket: Ticket) -> DraftPlan:
    timetable = draft.timetable
    found = fit(timetable, ticket, draft.costs)
    if breaks_limits(timetable, ticket, found.placements):
        raise UnplaceableError(Reason(Why.DEADLINE_IMPOSSIBLE))
    stretches = 0
    for at in found.placements.values():
        count = len(timetable.worked(at)) * len(at.crew)
        timetable.budget.spend(4 * count)  # Each is a row to write.
        if (stretches := stretches + count) > tuning.MOST_BOOKINGS:
            raise UnplaceableError(Reason(Why.TOO_SCATTERED, wanted=tuning.MOST_BOOKINGS))
    fork = draft.fork()
    fork.choices |= choices(timetable, found)
    shift = RightShift(fork)
    for step in found.decisions:
        fork.note(step.request.task.id, Reason(Why.NEW))
        shift.book(Booking(ticket, step.request.task, step.chosen.placement))
    shift.run()
    if len(fork.timetable.placements(ticket)) < len(ticket.tasks):
        raise UnplaceableError(Reason(Why.NO_TIME))
    return fork


def _rule(booked: DraftPlan, ticket: Ticket, *, interrupt: bool) -> PreemptionRule | None:
    """What policy lets the ticket push back, given where it would be otherwise; None if nothing.

    It may pass work of lower weight, and if its SLA is in danger, unstarted work of any weight.
    It stops running work of lower weight only for such a danger, or if it has no SLA to go by.
    """
    needed = (Escalation.INTERRUPT,) if interrupt else (Escalation.PUSH_BACK, Escalation.INTERRUPT)
    if ticket.escalation not in needed or not any(_waits(booked, ticket)):
        return None
    in_danger = is_endangered(booked, ticket)
    if interrupt and not in_danger and ticket.due is not None:
        return None
    passes_all = in_danger and booked.costs.guard_slas

    def may_push(other: Booking) -> bool:
        is_lesser = other.ticket.weight < ticket.weight
        if other.task.running:
            may_stop = interrupt and is_lesser and other.ticket.id not in booked.protected
            return may_stop and not other.task.interleaves
        may_pass = is_lesser or (passes_all and not is_wronged(other, ticket))
        return may_pass and other.task.pinned_start is None

    timetable = booked.timetable
    skills = {need.skill for task in ticket.tasks for need in task.needs}
    able = (person.id for skill in skills for person in timetable.skilled.get(skill, ()))
    ahead = (other for name in able for other in timetable.queue(name, tuning.NEAR))
    can_pass = any(
        may_push(b) and b.task.running == interrupt for b in ahead if b.ticket.id != ticket.id
    )
    return PreemptionRule(may_push, interrupt) if can_pass else None


def _waits(booked: DraftPlan, ticket: Ticket) -> Iterator[bool]:
    """For each unstarted task, whether any working time passes before it starts."""
    timetable = booked.timetable
    for task in ticket.tasks:
        if not is_fixed(task):
            start = timetable.by_task[task.id].placement.start
            ready = timetable.ready(ticket, task, booked.now)
            able = (p for need in task.needs for p in timetable.skilled.get(need.skill, ()))
            yield any(person.available.worked(ready, start) for person in able)


def _for_its_deadline(draft: DraftPlan, ticket: Ticket) -> DraftPlan | None:
    """A hard deadline that was promised outranks all soft ones. A new one goes by policy."""
    if ticket.deadline is None and all(task.deadline is None for task in ticket.tasks):
        return None
    promised = all(task.announced for task in ticket.tasks)
    if not promised and ticket.escalation is Escalation.OFF:
        return None

    def rule(interrupt: bool) -> PreemptionRule:
        def may_push(other: Booking) -> bool:
            is_lesser = other.ticket.weight < ticket.weight
            if other.task.running:
                is_free = not (other.task.interleaves or other.ticket.id in draft.protected)
                return interrupt and is_lesser and is_free
            return other.task.pinned_start is None and (promised or is_lesser)

        return PreemptionRule(may_push, interrupt)

    may_interrupt = ticket.escalation is Escalation.INTERRUPT
    return go_ahead(draft, ticket, rule(False)) or (
        go_ahead(draft, ticket, rule(True)) if may_interrupt else None
    )
