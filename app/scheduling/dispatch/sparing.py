"""Sparing somebody a long task that they are about to begin, for the sake of `cover`.

Intake prices cover too, but overruns and the nightly run change who will be free when.
"""

from contextlib import suppress

from app.scheduling.dispatch.choices import choices
from app.scheduling.dispatch.coverage import exposure
from app.scheduling.dispatch.draft import Revision
from app.scheduling.dispatch.fitting import fit
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.insertion import announce
from app.scheduling.dispatch.limits import has_limits
from app.scheduling.dispatch.offers import priced
from app.scheduling.timetable.timetable import Booking

SPARED = "Handed on, so that somebody stays free for a skill that nobody else can cover now."


def keep_cover(revision: Revision) -> bool:
    """Returns whether any task moved. Each does so once at most, which rules out a circle."""
    if not revision.problem.demand:
        return False
    heads = (_about_to_begin(revision, person.id) for person in revision.problem.programmers)
    exposed = (head for head in heads if head and exposure(revision.bookings, head) > 0)
    spared = [head for head in exposed if _may_move(revision, head) and _hand_on(revision, head)]
    return bool(spared)


def _about_to_begin(revision: Revision, person: str) -> Booking | None:
    diary = revision.bookings.diaries[person]
    start = diary.working.next_working(revision.now)
    if start is None or not diary.holds or diary.holds[0].start > start:
        return None
    return revision.bookings.by_task[diary.holds[0].task]


def _may_move(revision: Revision, booking: Booking) -> bool:
    """Only a task that is a whole ticket: the price of delaying a chain is a mere guess."""
    ticket, task, _ = booking
    is_linked = len(ticket.tasks) > 1 or revision.followers.get(task.id)
    is_bound = task.pin is not None or has_limits(ticket)
    return not (is_linked or is_bound or SPARED in revision.reasons.get(task.id, ""))


def _hand_on(revision: Revision, booking: Booking) -> bool:
    bookings, (ticket, task, before) = revision.bookings, booking
    bookings.lift(task.id)
    with suppress(UnplaceableError):
        found = fit(bookings, announce(ticket, {task.id: before}), revision.now)
        [step] = found.decisions
        after, staying = step.chosen, priced(bookings, step.request, before)
        if after.placement.crew != before.crew and after.price < staying.price:
            revision.choices |= choices(bookings, found)
            revision.reasons[task.id] = SPARED
            bookings.book(booking._replace(placement=after.placement))
            return True
    bookings.book(booking)
    return False
