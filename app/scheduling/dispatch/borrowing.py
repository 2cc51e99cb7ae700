"""This module decides when a ticket borrows more priced time than `access` always gives it.

There are two steps. Project time is for a ticket whose SLA is in danger. Overflow and time on call
are for one that would be late even so.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.access import offered_keys, project_keys, standing_keys, within_hours
from app.scheduling.dispatch.cost import first_and_last
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.limits import breaks_limits
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.priced_time import NO_KEYS, Keys, TimeKind
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.timetable import Booking


class BorrowingStep(NamedTuple):
    """Some priced time, with the conditions under which a ticket takes it."""

    keys: Callable[[DraftPlan, Ticket], Keys]
    """Returns the keys that the step offers to a ticket."""
    is_needed: Callable[[DraftPlan, Ticket], bool]
    """Says whether the ticket's present place is bad enough for the step to be tried."""
    helps: Callable[[DraftPlan, DraftPlan, Ticket], bool]
    """Says whether the ticket is enough better off in the second plan than in the first."""


def _project_time(draft: DraftPlan, ticket: Ticket) -> Keys:
    """Offer project time, except to a pressing ticket, which always has it."""
    return NO_KEYS if ticket.urgent else project_keys(draft.timetable, ticket)


def _is_in_danger(draft: DraftPlan, ticket: Ticket) -> bool:
    """Say whether a deadline that is still ahead is likely enough to be missed."""
    return _has_deadline_ahead(draft, ticket) and _breaches(draft, ticket) > tuning.DANGER


def _is_safer(before: DraftPlan, after: DraftPlan, ticket: Ticket) -> bool:
    """Say whether the chance of a breach falls by enough to justify borrowing project time."""
    return _breaches(before, ticket) - _breaches(after, ticket) >= tuning.DANGER


def _last_resort(draft: DraftPlan, ticket: Ticket) -> Keys:
    """Offer overflow and time on call, and with them project time unless the SLA is lost.

    A ticket without an SLA is never late, so being called out for it opens no overflow.
    """
    timetable = draft.timetable
    keys = offered_keys(timetable, ticket, TimeKind.ON_CALL, TimeKind.OVERTIME)
    if not (keys and _goes_by_priority(ticket)):
        keys |= offered_keys(timetable, ticket, TimeKind.OVERFLOW)
    if keys and _has_deadline_ahead(draft, ticket):
        keys |= project_keys(timetable, ticket)
    return keys


def _cannot_wait(draft: DraftPlan, ticket: Ticket) -> bool:
    """Say whether the ticket is planned to be late, or has no SLA and somebody on call for it."""
    if _goes_by_priority(ticket):
        return bool(offered_keys(draft.timetable, ticket, TimeKind.ON_CALL))
    first, last = first_and_last(draft.timetable.placements(ticket))
    if ticket.respond_by is not None and first.start > max(ticket.respond_by, draft.now):
        return True
    return ticket.due is not None and last.end > ticket.due


def _is_sooner(before: DraftPlan, after: DraftPlan, ticket: Ticket) -> bool:
    _, was = first_and_last(before.timetable.placements(ticket))
    _, now = first_and_last(after.timetable.placements(ticket))
    return now.end < was.end


BORROWING_STEPS = (
    BorrowingStep(_project_time, _is_in_danger, _is_safer),
    BorrowingStep(_last_resort, _cannot_wait, _is_sooner),
)


def review_running(draft: DraftPlan, name: str) -> None:
    """Let a running task give back project time that it no longer needs, or borrow what it does."""
    _give_back(draft, name)
    for step in BORROWING_STEPS:
        _borrow(draft, name, step)


def _give_back(draft: DraftPlan, name: str) -> None:
    """Keep the rest of a running task out of project time, unless its SLA depends on that time."""
    timetable = draft.timetable
    ticket, task, at = timetable.by_task[name]
    keys = at.borrows - (_project_time(draft, ticket) - standing_keys(timetable, ticket, task))
    if keys == at.borrows:
        return
    fork = _with_keys(draft, name, keys, Reason(Why.GIVES_BACK))
    if fork is None:
        return
    if not _has_deadline_ahead(draft, ticket) or not _is_safer(fork, draft, ticket):
        draft.adopt(fork)


def _borrow(draft: DraftPlan, name: str, step: BorrowingStep) -> None:
    """Let a running task go on in a step's priced time, if it needs that and then costs less.

    Work that is only presumed to be running is never carried on out of hours.
    """
    ticket, task, at = draft.timetable.by_task[name]
    keys = draft.timetable.keys_of(at.crew, step.keys(draft, ticket))
    if task.presumed:
        keys = within_hours(keys)
    if keys <= at.borrows or not step.is_needed(draft, ticket):
        return
    fork = _with_keys(draft, name, at.borrows | keys, Reason(Why.BORROWS))
    if fork and step.helps(draft, fork, ticket) and fork.cost(ticket.id) < draft.cost(ticket.id):
        draft.adopt(fork)


def _with_keys(draft: DraftPlan, name: str, keys: Keys, reason: Reason) -> DraftPlan | None:
    """Return a fork in which the rest of a running task borrows just these keys.

    Return None if that costs any ticket its booking or a hard limit.
    """
    fork = draft.fork()
    shift = RightShift(fork)
    at = shift.withdraw(name, reason).placement
    fork.restart_stint(name, at.borrows)
    shift.queue(Booking(*fork.current(name), replace(at, borrows=keys)), reason)
    shift.run()
    fork.reasons[name] = reason
    timetable = fork.timetable
    for ticket in map(timetable.ticket_of, fork.changed):
        placed = timetable.placements(ticket)
        if len(placed) < len(ticket.tasks) or breaks_limits(timetable, ticket, placed):
            return None
    return fork


def _breaches(draft: DraftPlan, ticket: Ticket) -> float:
    """Return the breaches to expect of a booked ticket. One that is planned late counts in full."""
    timetable = draft.timetable
    first, last = first_and_last(timetable.placements(ticket))
    expected = draft.costs.breaches(timetable, timetable.tickets[ticket.id], first, last)
    if not draft.costs.guard_slas and ticket.due is not None and last.end > ticket.due:
        expected += 1
    return expected


def _has_deadline_ahead(draft: DraftPlan, ticket: Ticket) -> bool:
    deadlines = (ticket.due, ticket.respond_by, ticket.deadline)
    return any(time is not None and time > draft.now for time in deadlines)


def _goes_by_priority(ticket: Ticket) -> bool:
    """Say whether the ticket has no deadline of any kind, so that only its priority counts."""
    return ticket.due is None and ticket.respond_by is None and ticket.deadline is None
