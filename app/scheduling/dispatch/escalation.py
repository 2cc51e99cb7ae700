"""Escalation: a pressing ticket that would miss its SLA goes ahead of less pressing work."""

from dataclasses import replace

from app.scheduling.dispatch.announced import announced
from app.scheduling.dispatch.choices import choices
from app.scheduling.dispatch.draft import DraftPlan, Rescheduling
from app.scheduling.dispatch.fitting import fit
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.preemption import Outcome, PreemptionRule, jump_queue
from app.scheduling.dispatch.relief import relieve_delayed
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.problem import Problem, Ticket
from app.scheduling.timetable.timetable import Booking

GAVE_WAY = "Gave way to a more pressing ticket."
ESCALATED = "Goes ahead of less pressing work, for the sake of its SLA."


def escalate(problem: Problem, ticket: Ticket, now: int, *, interrupt: bool) -> Rescheduling:
    """Book a ticket by the mildest step that meets its SLA, or else by the cheapest.

    The steps are plain insertion, pushing back unstarted work of lower weight and, if `interrupt`
    allows, stopping running work of lower weight. The ticket replaces any with the same id.
    """
    tickets = {each.id: each for each in problem.tickets} | {ticket.id: ticket}
    problem = replace(problem, tickets=tuple(tickets.values()))
    stays = {task.id for task in ticket.tasks if task.running or task.interleaves}
    kept = [b for b in announced(problem.tickets) if b.ticket is not ticket or b.task.id in stays]
    draft = DraftPlan(problem, now, kept)
    draft.reasons = {task.id: ESCALATED for task in ticket.tasks}
    try:
        best, obstacle = _plainly(draft, ticket), ""
    except UnplaceableError as error:
        best, obstacle = None, error.reason
    for stops_work in (False, True) if interrupt else (False,):
        if best is None or best.late:
            outcomes = [best, _jumping(draft, ticket, stops_work)]
            best = min(filter(None, outcomes), key=lambda outcome: outcome.rank, default=None)
    if best is None:
        draft.unplaced[ticket.id] = obstacle
        draft.reasons = dict.fromkeys(draft.reasons, obstacle)
        return draft.result()
    relieve_delayed(best.draft, apart_from=ticket.id)
    result = best.draft.result()
    return replace(result, moves=tuple(move for move in result.moves if move.before is not None))


def hasten(
    problem: Problem, ticket: Ticket, now: int, finish: int, *, interrupt: bool
) -> Rescheduling | None:
    """Escalate a booked ticket as if it were due at `finish`. None if it would end no sooner."""
    result = escalate(problem, replace(ticket, due=finish), now, interrupt=interrupt)
    tickets = {each.id: each for each in result.problem.tickets}
    hastened = tickets[ticket.id] = replace(tickets[ticket.id], due=ticket.due)
    if ticket.id in result.unplaced or _finish(hastened) >= _finish(ticket):
        return None
    return replace(result, problem=replace(result.problem, tickets=tuple(tickets.values())))


def _finish(ticket: Ticket) -> int:
    return max(task.announced.end for task in ticket.tasks if task.announced)


def _plainly(draft: DraftPlan, ticket: Ticket) -> Outcome:
    found, fork = fit(draft.bookings, ticket, draft.now), draft.fork()
    fork.choices = choices(draft.bookings, found)
    shift = RightShift(fork)
    for step in found.decisions:
        shift.book(Booking(ticket, step.request.task, step.chosen.placement))
    shift.run()
    return Outcome(found.late, found.price, fork)


def _jumping(draft: DraftPlan, ticket: Ticket, interrupt: bool) -> Outcome | None:
    def may_push(other: Booking) -> bool:
        free = other.task.pinned_start is None and (interrupt or not other.task.running)
        return free and other.ticket.weight < ticket.weight

    try:
        return jump_queue(draft, ticket, PreemptionRule(may_push, GAVE_WAY, interrupt))
    except UnplaceableError:
        return None
