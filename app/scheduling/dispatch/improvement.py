"""The improvement step: a bounded search for relocations near a change, under the one cost.

A relocation takes a task out and books it elsewhere. It is looked for from both ends. Here, a
ticket that has been harmed looks for a better place. In `next_task`, somebody who is free looks
for a better task.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from heapq import nlargest

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.borrowing import review_running
from app.scheduling.dispatch.cost import first_and_last, move_price, of_coverage
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.fitting import is_late
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.next_task import choose_next, next_up
from app.scheduling.dispatch.placing import is_fixed, place, place_in_idle_time, total_cost
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.budget import OverBudgetError


def improve(draft: DraftPlan, tickets: Collection[str], free: Iterable[str], steps: float) -> None:
    """Improve the plan around these tickets and free people, in at most so many steps.

    Running work reviews what it borrows, then the free choose their next task, and then these
    tickets and any that were harmed are placed again.
    """
    budget, people = draft.timetable.budget, draft.timetable.studio.people
    with suppress(OverBudgetError), budget.up_to(budget.spent + steps):
        for name in _running_of(draft, tickets):
            review_running(draft, name)
        # The narrowest specialist chooses first, as they have the least choice.
        for name in sorted(free, key=lambda name: (len(people[name].skills), name)):
            if not choose_next(draft, people[name]):
                _keep_covered(draft, name)
        tried: set[str] = set()
        subjects = set(tickets)
        while names := _most_harmed(draft, subjects, tried):
            for name in names:
                tried.add(name)
                ticket = draft.timetable.tickets[name]
                # A ticket that was pushed back has kept its order in the queue. It needs another
                # order only if it is now in danger.
                reinsert(draft, ticket, thorough=name in subjects or _is_at_risk(draft, ticket))


def reinsert(draft: DraftPlan, ticket: Ticket, *, thorough: bool) -> None:
    """Place the ticket's unstarted tasks as if they were new, and keep that if it costs less.

    Unless the search is `thorough`, it looks only at idle periods.
    """
    before = draft.timetable.placements(ticket)
    movable = [task.id for task in ticket.tasks if not (is_fixed(task) or task.interleaves)]
    if not movable or len(before) < len(ticket.tasks):
        return
    lifted = draft.fork()
    for name in movable:
        lifted.timetable.lift(name)
        lifted.reasons.pop(name, None)
    try:
        found = place(lifted, ticket) if thorough else place_in_idle_time(lifted, ticket)
    except UnplaceableError:
        return
    if found.timetable.placements(ticket) == before:
        return
    if total_cost(draft, found, ticket.id) < draft.cost(ticket.id) - 1e-6:
        for name in movable:
            _explain(draft, found, name)
        draft.adopt(found)


def _is_at_risk(draft: DraftPlan, ticket: Ticket) -> bool:
    """Say whether a ticket is pressing, or has an SLA that is in danger and could still be saved.

    One that was already planned to be late found no way out when it had a better place.
    """
    placed = draft.timetable.placements(ticket)
    if ticket.urgent or not placed:
        return True
    if is_late(ticket, placed.values()):
        return not is_late(ticket, (task.announced for task in ticket.tasks if task.announced))
    return draft.costs.breaches(draft.timetable, ticket, *first_and_last(placed)) > 0


def _keep_covered(draft: DraftPlan, person: str) -> None:
    """Place somebody's next ticket again if beginning it would leave a skill uncovered."""
    head = next_up(draft, person)
    if head and draft.costs.guard_slas and of_coverage(draft.timetable, head):
        reinsert(draft, head.ticket, thorough=True)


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
    """List the next few tickets to place again: the most harmed, and then the subjects."""
    least = move_price(draft.timetable.studio)
    claims: dict[str, tuple[float, str]] = {}
    for name in (draft.examined.keys() | subjects) - tried:
        ticket = draft.timetable.tickets[name]
        harm = _harm_since_announced(draft, ticket)
        if harm is None:
            continue
        if harm > least:
            claims[name] = harm, name
        elif name in subjects:
            claims[name] = ticket.weight, name
    return nlargest(tuning.NEAR, claims, key=claims.__getitem__)


def _harm_since_announced(draft: DraftPlan, ticket: Ticket) -> float | None:
    """Return how much more a ticket's times cost than the announced ones.

    Return None if it is not wholly booked in both plans, or one of its people has left.
    """
    timetable = draft.timetable
    placed = timetable.placements(ticket)
    before = {task.id: task.announced for task in ticket.tasks if task.announced}
    if not len(placed) == len(before) == len(ticket.tasks):
        return None
    if not all(at.people <= timetable.timelines.keys() for at in before.values()):
        return None
    was = draft.costs.of_timing(timetable, ticket, *first_and_last(before))
    return draft.costs.of_timing(timetable, ticket, *first_and_last(placed)) - was


def _explain(draft: DraftPlan, found: DraftPlan, name: str) -> None:
    """Record in `found` why a reinserted task moved. If its crew stays, so does their reason."""
    was, now = (plan.timetable.by_task[name].placement for plan in (draft, found))
    if was.crew != now.crew:
        found.reasons[name] = Reason(Why.HANDED_ON if now.end < was.end else Why.KEEPS_COVERAGE)
        return
    if name in draft.choices:
        found.choices[name] = draft.choices[name]
    else:
        found.choices.pop(name, None)
    went_ahead = len(found.changed) > len(draft.timetable.ticket_of(name).tasks)
    moved = Reason(Why.WENT_AHEAD if went_ahead else Why.MOVED_UP)
    announced = draft.current(name)[1].announced
    if announced is not None and now.start < announced.start:
        found.reasons[name] = moved
    elif was.borrows - now.borrows:
        found.reasons[name] = Reason(Why.GIVES_BACK)
    else:
        found.reasons[name] = draft.reasons.get(name, moved)
