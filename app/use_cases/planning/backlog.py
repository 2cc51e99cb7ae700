"""This module places the tickets that a request had no budget for. The search holds no lock."""

from collections.abc import Iterable
from dataclasses import replace

from app.domain.policy import Escalation
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import copy_plan, lock_plan
from app.live_plan.saving.booking import Decisions
from app.live_plan.saving.replanning import AT_ONCE, save
from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.draft import Rescheduling, announce
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.dispatch.verify import verify
from app.scheduling.model.problem import Ticket
from app.scheduling.timetable.timetable import Timetable, announced
from app.service import Service
from app.store.queries import load_tickets
from app.store.tables.tickets import TicketRow

SOLO_STEPS = 30 * tuning.PLACING_STEPS
"""The budget for one ticket alone. One that needs more stays unassigned, and says so."""
_PUT_OFF = Reason(Why.BEING_PLANNED)


def plan_backlog(service: Service) -> None:
    """Place the deferred tickets in batches, until none is left or the process is asked to end."""
    while not service.stopping.is_set():
        with service.transaction() as context:
            seen = copy_plan(context)
        if not seen.deferred:
            return
        names = sorted(seen.deferred, key=seen.urgency)[:AT_ONCE]
        found = _search(seen, names, tuning.PLACING_STEPS)
        if not (done := [name for name in names if found.unplaced.get(name) != _PUT_OFF]):
            found, done = _search(seen, names[:1], SOLO_STEPS), names[:1]
        with service.transaction() as context:
            copy_plan(context)  # What changed during the search is then not read under the lock.
            live = lock_plan(context)
            done = [n for n in done if live.timetable.tickets.get(n) == seen.timetable.tickets[n]]
            result, decisions = _fitted_in(live, found, done)
            verify(result, live.now)
            rows = load_tickets(context.session, TicketRow.id.in_(map(int, done)))
            for row in rows:
                row.being_planned, row.schedule_version = False, live.version
            save(context, live, result, decisions, {row.id: row for row in rows})
            live.mirror_saved(rows)


def _search(live: LivePlan, names: list[str], steps: float) -> Rescheduling:
    """Find places for tickets on a copy of the plan.

    It uses idle periods only, so that the answer does not rest on other tickets' moves.
    """
    tickets = {n: replace(live.timetable.tickets[n], escalation=Escalation.OFF) for n in names}
    change = Change(
        tickets, repairs_only=True, placing_steps=steps, skipped=live.deferred - tickets.keys()
    )
    return dispatch(live.timetable, change, live.costs)


def _fitted_in(
    live: LivePlan, found: Rescheduling, names: list[str]
) -> tuple[Rescheduling, Decisions]:
    """Enter the places that were found into the present plan, and repair it where one
    was taken meanwhile.
    """
    given_up = {
        name: Reason(Why.TOO_INTRICATE) if reason == _PUT_OFF else reason
        for name in names
        if (reason := found.unplaced.get(name))
    }
    tickets = {
        name: announce(
            live.timetable.tickets[name], found.timetable.placements(found.tickets[name])
        )
        for name in names
    }
    skipped = (live.deferred - tickets.keys()) | given_up.keys()
    rivals = _booked_meanwhile(live.timetable, tickets.values())
    change = Change(rivals | tickets, skipped=skipped, may_interrupt=False)
    result = dispatch(live.timetable, change, live.costs)
    decisions = Decisions.of(result, "It has been planned.")
    kept = {
        task: choice
        for task, choice in found.choices.items()
        if found.timetable.owners[task] in tickets and task not in decisions.reasons
    }
    return result, replace(
        decisions, choices=kept | result.choices, unplaced=given_up | result.unplaced
    )


def _booked_meanwhile(timetable: Timetable, found: Iterable[Ticket]) -> dict[str, Ticket]:
    """Return the tickets that now hold the places that were found.

    Of two bookings that clash the later yields, so both must be checked.
    """
    owners = (
        timetable.owners[interval.task]
        for _, _, at in announced(found)
        if not at.parts
        for person in at.people & timetable.timelines.keys()
        for interval in timetable.timelines[person].intervals_within(at.start, at.end)
    )
    return {name: timetable.tickets[name] for name in sorted(set(owners))}
