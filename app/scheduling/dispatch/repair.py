"""This module makes a draft valid after its right shift: it sees to pins, hard limits and waiting
tickets.
"""

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.limits import breaks_limits, has_limits, without_limits
from app.scheduling.dispatch.placing import is_fixed, place
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.right_shift import RightShift
from app.scheduling.model.availability import shared_windows
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.budget import OverBudgetError
from app.scheduling.timetable.not_by import breaking_task
from app.scheduling.timetable.timetable import Booking


def make_valid(draft: DraftPlan, limit: float) -> None:
    """Repair the draft until every rule holds and every waiting ticket has been tried.

    A ticket whose placing would take the steps spent past `limit` is left for the worker.
    """
    for _ in range(tuning.MOST_ROUNDS):
        changed = _restore_fixed(draft)
        changed |= _enforce_not_by(draft)
        changed |= _enforce_limits(draft)
        changed |= _place_waiting(draft, limit)
        if not changed:
            return


def _restore_fixed(draft: DraftPlan) -> bool:
    """Bring one running task or timed pin forward, if what delayed it has gone.

    Say whether one moved.
    """
    for booking in draft.timetable.at_the_front(draft.now):
        name = booking.task.id
        if not is_fixed(booking.task) or not _is_delayed(draft, booking):
            continue
        if booking.placement.end > draft.now:
            # A gap that lies in the past can no longer be closed, and is cut off instead.
            draft.count_from_now(name)
            booking = draft.timetable.by_task[name]
        fork = draft.fork()
        shift = RightShift(fork)
        shift.displace(name, Reason(Why.UNDER_WAY if booking.task.running else Why.PINNED))
        shift.run()
        after = fork.timetable.by_task.get(name)
        if after and _units(after.placement) < _units(booking.placement):
            draft.adopt(fork)
            return True
    return False


def _is_delayed(draft: DraftPlan, booking: Booking) -> bool:
    """Say whether running or pinned work leaves some of its crew's time unused that it has a right
    to.
    """
    ticket, task, at = booking
    if at.start <= draft.now and task.pinned_start is None:
        return False
    crew = [draft.timetable.studio.people[name].hours(at.borrows) for name in at.people]
    ready = draft.timetable.ready(ticket, task, min(draft.now, at.start))
    if task.pinned_start is None or task.daily_limit is not None:
        return bool(shared_windows(crew, ready, at.start))
    return shared_windows(crew, ready, at.end) != list(at.parts)


def _units(at: Placement) -> list[tuple[int, int]]:
    """Return a key that sorts first for the placement that is first to work a unit that the other
    does not.
    """
    return [(start, -end) for start, end in at.parts] or [(at.start, 0)]


def _enforce_not_by(draft: DraftPlan) -> bool:
    """Unbook tasks whose people hold a task that is kept apart from them. Say if there were any."""
    changed = False
    for name in list(draft.examined):
        while task := breaking_task(draft.timetable, draft.timetable.tickets[name]):
            shift = RightShift(draft)
            shift.withdraw(task.id, Reason(Why.SAME_PERSON))
            shift.run()
            draft.amend_task(task.id, settled=None)
            draft.waiting.add(name)
            changed = True
    return changed


def _enforce_limits(draft: DraftPlan) -> bool:
    """Unbook the tickets that now break a hard limit. Say whether there were any."""
    changed = False
    for name in list(draft.examined):
        timetable, ticket = draft.timetable, draft.timetable.tickets[name]
        if timetable.studio.horizon is None and not has_limits(ticket):
            continue
        placed = timetable.placements(ticket)
        if len(placed) == len(ticket.tasks) and breaks_limits(timetable, ticket, placed):
            draft.waiting.add(name)
            _withdraw(draft, ticket, Reason(Why.LIMIT))
            changed = True
    return changed


def _place_waiting(draft: DraftPlan, limit: float) -> bool:
    """Try each waiting ticket once, by priority and then by age. Say whether there were any."""
    waiting = [draft.timetable.tickets[name] for name in draft.waiting]
    for ticket in sorted(waiting, key=lambda t: (-t.weight, t.release, len(t.id), t.id)):
        if ticket.id in draft.waiting:
            _try_after_awaited(draft, ticket.id, limit)
    return bool(waiting)


def _try_after_awaited(draft: DraftPlan, name: str, limit: float) -> None:
    """Try to place a ticket, but first the waiting tickets that it depends on, however deep."""
    draft.waiting.discard(name)
    stack = [name]
    while stack:
        earlier = [other for other in _awaited(draft, stack[-1]) if other in draft.waiting]
        if earlier:
            draft.waiting.discard(earlier[0])
            stack.append(earlier[0])
        else:
            _try(draft, stack.pop(), limit)


def _try(draft: DraftPlan, name: str, limit: float) -> None:
    """Place one ticket, or record why it has no place."""
    try:
        if _awaited(draft, name):
            raise UnplaceableError(Reason(Why.WAITS))
        if has_limits(draft.timetable.tickets[name]):
            _withdraw(draft, draft.timetable.tickets[name], Reason(Why.LIMIT))
        with draft.timetable.budget.up_to(limit):
            draft.adopt(_placed(draft, draft.timetable.tickets[name]))
    except UnplaceableError as error:
        _give_up(draft, name, error.reason)
    except OverBudgetError:
        _give_up(draft, name, Reason(Why.BEING_PLANNED))
    else:
        draft.waiting.discard(name)
        draft.unplaced.pop(name, None)
        draft.waiting.update(
            other for other in _awaiting(draft, name) if not _is_whole(draft, other)
        )


def _placed(draft: DraftPlan, ticket: Ticket) -> DraftPlan:
    """Return a fork in which the ticket is booked, without its hard limits if fixed work has lost
    them.
    """
    try:
        return place(draft, ticket)
    except UnplaceableError:
        if not has_limits(ticket) or not any(map(is_fixed, ticket.tasks)):
            raise
    # Work that has begun, or that a manager has timed, goes on although a limit is lost.
    fork = draft.fork()
    fork.amend(without_limits(ticket))
    fork.adopt(place(fork, fork.timetable.tickets[ticket.id]))
    return fork


def _give_up(draft: DraftPlan, name: str, reason: Reason) -> None:
    """Leave a ticket unplaced, and with it every ticket that waits for it, however indirectly."""
    stack = _unplace(draft, name, reason)
    while stack:
        awaited, other = stack.pop()
        if other not in draft.unplaced and awaited in _awaited(draft, other):
            stack += _unplace(draft, other, Reason(Why.WAITS))


def _unplace(draft: DraftPlan, name: str, reason: Reason) -> list[tuple[str, str]]:
    """Unbook a ticket's movable tasks. Return it paired with each ticket that now lacks it."""
    ticket = draft.timetable.tickets[name]
    _withdraw(draft, ticket, reason)
    draft.waiting.discard(name)
    draft.examined[name] = None
    if _is_whole(draft, name):
        draft.amend(without_limits(draft.timetable.tickets[name]))
        return []
    draft.unplaced[name] = reason
    for task in ticket.tasks:
        if task.id not in draft.timetable.by_task:
            draft.reasons[task.id] = reason
    return [(name, other) for other in reversed(_awaiting(draft, name))]


def _withdraw(draft: DraftPlan, ticket: Ticket, reason: Reason) -> None:
    """Unbook those of the ticket's tasks that are neither running nor pinned to a time."""
    for task in ticket.tasks:
        if task.id in draft.timetable.by_task and not is_fixed(task):
            shift = RightShift(draft)
            shift.withdraw(task.id, reason)
            shift.run()


def _is_whole(draft: DraftPlan, name: str) -> bool:
    """Say whether all of a ticket's tasks are booked."""
    return all(task.id in draft.timetable.by_task for task in draft.timetable.tickets[name].tasks)


def _awaited(draft: DraftPlan, name: str) -> list[str]:
    """List the other tickets that have an unbooked task for which this one waits."""
    timetable = draft.timetable
    earlier = [each for task in timetable.tickets[name].tasks for each in task.waits_for]
    owners = {timetable.owners.get(each, name) for each in earlier if each not in timetable.by_task}
    return sorted(owners - {name})


def _awaiting(draft: DraftPlan, name: str) -> list[str]:
    """List the other tickets that wait for this one."""
    timetable = draft.timetable
    later = [
        each for t in timetable.tickets[name].tasks for each in timetable.followers.get(t.id, ())
    ]
    return sorted({timetable.owners[each] for each in later} - {name})
