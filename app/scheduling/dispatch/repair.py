"""Repair: the smallest sensible change that makes the plan true again."""

from collections.abc import Iterable

from app.scheduling.dispatch import infeasibility
from app.scheduling.dispatch.choices import choices
from app.scheduling.dispatch.conflicts import NEW, PIN, UNDER_WAY, survey
from app.scheduling.dispatch.draft import Rescheduling, Revision
from app.scheduling.dispatch.fitting import fit
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.limits import breaks_limits, has_limits, without_limits
from app.scheduling.dispatch.next_up import choose_next
from app.scheduling.dispatch.preemption import Licence, jump_queue
from app.scheduling.dispatch.relief import close_gaps, employ_idle, relieve_delayed, relieve_late
from app.scheduling.dispatch.right_shift import Cascade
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
    revision, cascade = survey(problem, now)
    cascade.run()
    _make_valid(revision)
    relieve_delayed(revision)
    _use_idle_time(revision)
    if choose_next(revision, freed):
        _use_idle_time(revision)
    return revision.result()


def _use_idle_time(revision: Revision) -> None:
    _make_valid(revision)  # The step before may have freed a pin's time, or made room.
    for _ in range(MOST_ROUNDS):
        if not any(step(revision) for step in (close_gaps, relieve_late, keep_cover, employ_idle)):
            return
        _make_valid(revision)


def _make_valid(revision: Revision) -> None:
    for _ in range(MOST_ROUNDS):
        if not any([_restore_fixed(revision), _enforce_limits(revision), _place_waiting(revision)]):
            return


def _restore_fixed(revision: Revision) -> bool:
    """Bring running work and timed pins forward once what delayed them has gone."""
    booked = revision.bookings.by_task
    for name in [name for name in revision.pinned if name in booked]:
        booking = booked[name]
        if not _stays(booking.task) or not _is_delayed(revision, booking):
            continue
        fork = revision.fork()
        cascade = Cascade(fork)
        cascade.displace(name, UNDER_WAY if booking.task.running else PIN)
        cascade.run()
        after = fork.bookings.by_task.get(name)
        if after and _units(after.placement) < _units(booking.placement):
            revision.adopt(fork)
            return True
    return False


def _is_delayed(revision: Revision, booking: Booking) -> bool:
    ticket, task, at = booking
    crew = [revision.problem.people[name].available for name in at.people]
    until = at.end if task.pinned_start is not None else at.start
    offered = shared_windows(crew, revision.bookings.ready(ticket, task, revision.now), until)
    return offered != (list(at.parts) if task.pinned_start is not None else [])


def _units(at: Placement) -> list[tuple[int, int]]:
    """Sorts sooner for the placement that is first to work a unit that the other does not."""
    return [(start, -end) for start, end in at.parts] or [(at.start, 0)]


def _enforce_limits(revision: Revision) -> bool:
    bookings, changed = revision.bookings, False
    for ticket in list(revision.tickets.values()):
        if ticket.id in revision.waiting or (
            bookings.studio.horizon is None and not has_limits(ticket)
        ):
            continue
        if breaks_limits(bookings, ticket, bookings.placements(ticket)):
            revision.waiting.add(ticket.id)
            _withdraw(revision, ticket, LIMIT)
            changed = True
    return changed


def _place_waiting(revision: Revision) -> bool:
    """Try each ticket that lacks a booking: by priority, and the oldest first within it."""
    if not revision.waiting:
        return False
    waiting = [ticket for ticket in revision.tickets.values() if ticket.id in revision.waiting]
    changed = False
    for ticket in sorted(waiting, key=lambda ticket: (-ticket.weight, ticket.release)):
        try:
            _place(revision, ticket)
        except UnplaceableError as error:
            changed |= ticket.id not in revision.unplaced
            _give_up(revision, revision.tickets[ticket.id], error.reason)
        else:
            revision.waiting.discard(ticket.id)
            revision.unplaced.pop(ticket.id, None)
            changed = True
    return changed


def _place(revision: Revision, ticket: Ticket) -> None:
    awaited = {name for task in ticket.tasks for name in task.waits_for}
    for name in awaited - revision.bookings.by_task.keys():
        if (owner := revision.ticket_of(name).id) != ticket.id and owner in revision.unplaced:
            raise UnplaceableError(infeasibility.WAITS)
    if has_limits(ticket):
        _withdraw(revision, ticket, LIMIT)
    try:
        _fit_in(revision, ticket)
    except UnplaceableError as error:
        if error.reason == infeasibility.DEADLINE and _jump_for_deadline(revision, ticket):
            return
        if not has_limits(ticket) or not any(_stays(task) for task in ticket.tasks):
            raise
        # Work that has begun, or that a manager has timed, goes on although a limit is lost.
        relaxed = without_limits(ticket)
        revision.amend(relaxed)
        _fit_in(revision, relaxed)


def _fit_in(revision: Revision, ticket: Ticket) -> None:
    found = fit(revision.bookings, ticket, revision.now)
    if breaks_limits(revision.bookings, ticket, found.placements):
        raise UnplaceableError(infeasibility.DEADLINE)
    revision.choices |= choices(revision.bookings, found)
    cascade = Cascade(revision)
    for step in found.decisions:
        revision.reasons.setdefault(step.request.task.id, NEW)
        cascade.book(Booking(ticket, step.request.task, step.chosen.placement))
    cascade.run()


def _jump_for_deadline(revision: Revision, ticket: Ticket) -> bool:
    """A hard deadline that was promised outranks soft ones; a new one moves nothing."""
    if any(task.announced is None for task in ticket.tasks):
        return False
    outcome = jump_queue(revision, ticket, Licence(lambda other: not _stays(other.task), GAVE_WAY))
    if outcome is not None:
        revision.adopt(outcome.revision)
    return outcome is not None


def _give_up(revision: Revision, ticket: Ticket, reason: str) -> None:
    revision.waiting.add(ticket.id)
    revision.unplaced[ticket.id] = reason
    _withdraw(revision, ticket, reason)
    for task in ticket.tasks:
        if task.id not in revision.bookings.by_task:
            revision.reasons[task.id] = reason if task.announced else NEW
            for name in revision.followers.get(task.id, ()):
                if (other := revision.ticket_of(name)).id not in revision.unplaced:
                    _give_up(revision, other, infeasibility.WAITS)


def _withdraw(revision: Revision, ticket: Ticket, reason: str) -> None:
    for task in ticket.tasks:
        if task.id in revision.bookings.by_task and not _stays(task):
            cascade = Cascade(revision)
            cascade.withdraw(task.id, reason)
            cascade.run()


def _stays(task: Task) -> bool:
    return task.running or task.pinned_start is not None
