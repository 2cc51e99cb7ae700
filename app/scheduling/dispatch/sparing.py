"""Sparing somebody a long task that they are about to begin, for the sake of `cover`.

Intake prices cover too, but overruns and the nightly run change who will be free when.
"""

from contextlib import suppress

from app.scheduling.dispatch.choices import choices
from app.scheduling.dispatch.coverage import exposure
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.fitting import fit
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.insertion import announce
from app.scheduling.dispatch.limits import has_limits
from app.scheduling.dispatch.offers import priced
from app.scheduling.timetable.timetable import Booking

SPARED = "Handed on, so that somebody stays free for a skill that nobody else can cover now."


def keep_cover(draft: DraftPlan) -> bool:
    """Returns whether any task moved. Each does so once at most, which rules out a circle."""
    if not draft.problem.demand:
        return False
    heads = (_about_to_begin(draft, person.id) for person in draft.problem.programmers)
    exposed = (head for head in heads if head and exposure(draft.bookings, head) > 0)
    spared = [head for head in exposed if _may_move(draft, head) and _hand_on(draft, head)]
    return bool(spared)


def _about_to_begin(draft: DraftPlan, person: str) -> Booking | None:
    timeline = draft.bookings.timelines[person]
    start = timeline.working.next_working(draft.now)
    if start is None or not timeline.intervals or timeline.intervals[0].start > start:
        return None
    return draft.bookings.by_task[timeline.intervals[0].task]


def _may_move(draft: DraftPlan, booking: Booking) -> bool:
    """Only a task that is a whole ticket: the price of delaying a chain is a mere guess."""
    ticket, task, _ = booking
    is_linked = len(ticket.tasks) > 1 or draft.followers.get(task.id)
    is_bound = task.pin is not None or has_limits(ticket)
    return not (is_linked or is_bound or SPARED in draft.reasons.get(task.id, ""))


def _hand_on(draft: DraftPlan, booking: Booking) -> bool:
    bookings, (ticket, task, before) = draft.bookings, booking
    bookings.lift(task.id)
    with suppress(UnplaceableError):
        found = fit(bookings, announce(ticket, {task.id: before}), draft.now)
        [step] = found.decisions
        after, staying = step.chosen, priced(bookings, step.request, before)
        if after.placement.crew != before.crew and after.price < staying.price:
            draft.choices |= choices(bookings, found)
            draft.reasons[task.id] = SPARED
            bookings.book(booking._replace(placement=after.placement))
            return True
    bookings.book(booking)
    return False
