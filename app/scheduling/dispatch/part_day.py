"""This module lets a ticket go ahead of part-day work, which it would otherwise pause around."""

from collections.abc import Iterator
from dataclasses import replace
from heapq import nsmallest

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.preemption import PreemptionRule, go_ahead, harms_nobody_unduly
from app.scheduling.dispatch.reasons import Choice, Reason, Why
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.timetable import Booking


def ahead_of_part_day_work(
    draft: DraftPlan, ticket: Ticket, rule: PreemptionRule
) -> Iterator[DraftPlan]:
    """Yield forks in each of which the ticket goes ahead of one part-day task."""
    if any(task.interleaves for task in ticket.tasks):
        return
    in_the_way = _part_day_work(draft, ticket, rule)
    for other in nsmallest(tuning.TRIALS, in_the_way, key=lambda each: each.placement.start):
        if fork := _ahead_of(draft, ticket, rule, other):
            yield fork


def _part_day_work(draft: DraftPlan, ticket: Ticket, rule: PreemptionRule) -> list[Booking]:
    """List the next part-day task of everybody with one of the ticket's skills, if it may yield."""
    timetable = draft.timetable
    skills = sorted({need.skill for task in ticket.tasks for need in task.needs})
    names: dict[str, None] = {}
    for person in (person for skill in skills for person in timetable.skilled.get(skill, ())):
        ahead = (part for part in timetable.timelines[person.id].parts if part.end > draft.now)
        if part := next(ahead, None):
            names[part.task] = None
    bookings = (timetable.by_task[name] for name in names)
    return [
        each for each in bookings if each.task.running == rule.interrupt and rule.may_push(each)
    ]


def _ahead_of(
    draft: DraftPlan, ticket: Ticket, rule: PreemptionRule, other: Booking
) -> DraftPlan | None:
    """Take a part-day task out, book the ticket, and have the rest of that task follow it."""
    fork, name = draft.fork(), other.task.id
    gave_way = Reason(Why.GAVE_WAY, ticket=ticket.id)
    if other.task.running:
        fork.interrupt(name, gave_way)
    shift = RightShift(fork)
    was = shift.withdraw(name, gave_way).placement
    shift.run()
    ahead = go_ahead(fork, ticket, rule)
    if ahead is None:
        return None
    fork.adopt(ahead)
    shared = [at for at in fork.timetable.placements(ticket).values() if at.people & was.people]
    if not shared:
        return None
    resumes = max(was.start, *(at.end for at in shared))
    shift = RightShift(fork)
    shift.queue(Booking(*fork.current(name), replace(was, start=resumes)), gave_way)
    shift.run()
    if other.task.running:
        stopped = Reason(Why.STOPPED, ticket=other.ticket.id)
        fork.choices |= {at.id: Choice(stopped) for at in shared}
    return fork if harms_nobody_unduly(draft, fork, ticket, rule) else None
