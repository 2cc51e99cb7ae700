"""Repair: the smallest sensible change that makes the plan true again."""

from collections.abc import Iterable

from app.scheduling.dispatch import infeasibility
from app.scheduling.dispatch.choices import choices
from app.scheduling.dispatch.conflicts import NEW, PIN, UNDER_WAY, survey
from app.scheduling.dispatch.draft import DraftPlan, Rescheduling
from app.scheduling.dispatch.fitting import fit
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.limits import breaks_limits, has_limits, without_limits
from app.scheduling.dispatch.next_up import choose_next
from app.scheduling.dispatch.preemption import PreemptionRule, jump_queue
from app.scheduling.dispatch.relief import close_gaps, employ_idle, relieve_delayed, relieve_late
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.dispatch.sparing import keep_cover
from app.scheduling.model.availability import shared_windows
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Task, Ticket
from app.scheduling.timetable.timetable import Booking

MOST_ROUNDS = 200
"""Far more than any plan has been seen to need; it only rules out a hang."""

LIMIT = "Its place no longer met the ticket's hard deadline, overstay or minimum quality."
GAVE_WAY = "Gave way to a ticket with a hard deadline."


def repair(problem: Problem, now: int, freed: Iterable[str] = ()) -> Rescheduling:
    """Keep every booking that still holds, push back or rehouse the rest, then use idle time.

    The steps repeat until none changes anything, so repairing the result moves nothing.
    The people who are `freed` have just stopped work, and may turn to an SLA that is in danger.
    """
    draft, shift = survey(problem, now)
    shift.run()
    _make_valid(draft)
    relieve_delayed(draft)
    _use_idle_time(draft)
    if choose_next(draft, freed):
        _use_idle_time(draft)
    return draft.result()


def _use_idle_time(draft: DraftPlan) -> None:
    _make_valid(draft)  # The step before may have freed a pin's time, or made room.
    for _ in range(MOST_ROUNDS):
        if not any(step(draft) for step in (close_gaps, relieve_late, keep_cover, employ_idle)):
            return
        _make_valid(draft)


def _make_valid(draft: DraftPlan) -> None:
    for _ in range(MOST_ROUNDS):
        if not any([_restore_fixed(draft), _enforce_limits(draft), _place_waiting(draft)]):
            return


def _restore_fixed(draft: DraftPlan) -> bool:
    """Bring running work and timed pins forward once what delayed them has gone."""
    booked = draft.bookings.by_task
    for name in [name for name in draft.pinned if name in booked]:
        booking = booked[name]
        if not _stays(booking.task) or not _is_delayed(draft, booking):
            continue
        fork = draft.fork()
        shift = RightShift(fork)
        shift.displace(name, UNDER_WAY if booking.task.running else PIN)
        shift.run()
        after = fork.bookings.by_task.get(name)
        if after and _units(after.placement) < _units(booking.placement):
            draft.adopt(fork)
            return True
    return False


def _is_delayed(draft: DraftPlan, booking: Booking) -> bool:
    ticket, task, at = booking
    crew = [draft.problem.people[name].available for name in at.people]
    until = at.end if task.pinned_start is not None else at.start
    offered = shared_windows(crew, draft.bookings.ready(ticket, task, draft.now), until)
    return offered != (list(at.parts) if task.pinned_start is not None else [])


def _units(at: Placement) -> list[tuple[int, int]]:
    """Sorts sooner for the placement that is first to work a unit that the other does not."""
    return [(start, -end) for start, end in at.parts] or [(at.start, 0)]


def _enforce_limits(draft: DraftPlan) -> bool:
    bookings, changed = draft.bookings, False
    for ticket in list(draft.tickets.values()):
        if ticket.id in draft.waiting or (
            bookings.studio.horizon is None and not has_limits(ticket)
        ):
            continue
        if breaks_limits(bookings, ticket, bookings.placements(ticket)):
            draft.waiting.add(ticket.id)
            _withdraw(draft, ticket, LIMIT)
            changed = True
    return changed


def _place_waiting(draft: DraftPlan) -> bool:
    """Try each ticket that lacks a booking: by priority, and the oldest first within it."""
    if not draft.waiting:
        return False
    waiting = [ticket for ticket in draft.tickets.values() if ticket.id in draft.waiting]
    changed = False
    for ticket in sorted(waiting, key=lambda ticket: (-ticket.weight, ticket.release)):
        try:
            _place(draft, ticket)
        except UnplaceableError as error:
            changed |= ticket.id not in draft.unplaced
            _give_up(draft, draft.tickets[ticket.id], error.reason)
        else:
            draft.waiting.discard(ticket.id)
            draft.unplaced.pop(ticket.id, None)
            changed = True
    return changed


def _place(draft: DraftPlan, ticket: Ticket) -> None:
    awaited = {name for task in ticket.tasks for name in task.waits_for}
    for name in awaited - draft.bookings.by_task.keys():
        if (owner := draft.ticket_of(name).id) != ticket.id and owner in draft.unplaced:
            raise UnplaceableError(infeasibility.WAITS)
    if has_limits(ticket):
        _withdraw(draft, ticket, LIMIT)
    try:
        _fit_in(draft, ticket)
    except UnplaceableError as error:
        if error.reason == infeasibility.DEADLINE and _jump_for_deadline(draft, ticket):
            return
        if not has_limits(ticket) or not any(_stays(task) for task in ticket.tasks):
            raise
        # Work that has begun, or that a manager has timed, goes on although a limit is lost.
        relaxed = without_limits(ticket)
        draft.amend(relaxed)
        _fit_in(draft, relaxed)


def _fit_in(draft: DraftPlan, ticket: Ticket) -> None:
    found = fit(draft.bookings, ticket, draft.now)
    if breaks_limits(draft.bookings, ticket, found.placements):
        raise UnplaceableError(infeasibility.DEADLINE)
    draft.choices |= choices(draft.bookings, found)
    shift = RightShift(draft)
    for step in found.decisions:
        draft.reasons.setdefault(step.request.task.id, NEW)
        shift.book(Booking(ticket, step.request.task, step.chosen.placement))
    shift.run()


def _jump_for_deadline(draft: DraftPlan, ticket: Ticket) -> bool:
    """A hard deadline that was promised outranks soft ones; a new one moves nothing."""
    if any(task.announced is None for task in ticket.tasks):
        return False
    outcome = jump_queue(
        draft, ticket, PreemptionRule(lambda other: not _stays(other.task), GAVE_WAY)
    )
    if outcome is not None:
        draft.adopt(outcome.draft)
    return outcome is not None


def _give_up(draft: DraftPlan, ticket: Ticket, reason: str) -> None:
    draft.waiting.add(ticket.id)
    draft.unplaced[ticket.id] = reason
    _withdraw(draft, ticket, reason)
    for task in ticket.tasks:
        if task.id not in draft.bookings.by_task:
            draft.reasons[task.id] = reason if task.announced else NEW
            for name in draft.followers.get(task.id, ()):
                if (other := draft.ticket_of(name)).id not in draft.unplaced:
                    _give_up(draft, other, infeasibility.WAITS)


def _withdraw(draft: DraftPlan, ticket: Ticket, reason: str) -> None:
    for task in ticket.tasks:
        if task.id in draft.bookings.by_task and not _stays(task):
            shift = RightShift(draft)
            shift.withdraw(task.id, reason)
            shift.run()


def _stays(task: Task) -> bool:
    return task.running or task.pinned_start is not None
