"""A left shift moves bookings up into freed time. They keep their crews, and nothing is delayed."""

from collections.abc import Iterable
from heapq import heapify, heappop, heappush

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.cost import hours_of
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import NO_KEYS
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.slots import earliest
from app.scheduling.timetable.timetable import Booking, Timetable


def left_shift(draft: DraftPlan, people: Iterable[str], tasks: Iterable[str] = ()) -> None:
    """Move up these people's next bookings, these tasks, and whatever waits for one that moves."""
    timetable = draft.timetable
    names = {*tasks, *(name for person in people for name in _behind_a_gap(draft, person))}
    heap = [
        (timetable.by_task[name].placement.start, name) for name in names & timetable.by_task.keys()
    ]
    heapify(heap)
    while heap:
        name = heappop(heap)[1]
        if _move_up(draft, timetable.by_task[name]):
            for later in timetable.followers.get(name, ()):
                if later in timetable.by_task and later not in names:
                    names.add(later)
                    heappush(heap, (timetable.by_task[later].placement.start, later))


def _behind_a_gap(draft: DraftPlan, person: str) -> list[str]:
    """List the person's bookings that may move up into their first idle period.

    A gap of a working day is closed along the whole queue, and a smaller one only at its front.
    """
    timetable, now = draft.timetable, draft.now
    timeline = timetable.timelines[person]
    if timeline.person.priced:
        borrowed = (each.placement.borrows for each in timetable.queue(person, tuning.RIPPLE))
        timeline = timeline.borrowing(NO_KEYS.union(*borrowed))
    gaps = (
        (gap.end, timeline.working.worked(max(now, gap.start), gap.end))
        for gap in timeline.idle_from(now)
    )
    end, units = next(((end, units) for end, units in gaps if units), (now, 0))
    is_wide = units >= tuning.WAIT_HOURS * draft.timetable.studio.hour
    queue = timeline.intervals[: None if is_wide else tuning.RIPPLE]
    return [interval.task for interval in queue if units and interval.start >= end]


def _move_up(draft: DraftPlan, booking: Booking) -> bool:
    """Move a booking to its crew's earliest idle period, if that is worth it.

    Say whether it moved.
    """
    timetable, (ticket, task, before) = draft.timetable, booking
    ready = timetable.ready(ticket, task, draft.now)
    if task.running or task.interleaves or ticket.max_overstay is not None or ready >= before.start:
        return False
    timetable.lift(task.id)
    after = earliest(timetable, ticket, task, before.crew, ready, LoadLimit.TARGETS, before.borrows)
    if after is None or not _is_worth_it(timetable, booking, after):
        timetable.book(booking)
        return False
    timetable.book(Booking(ticket, task, after))
    if task.announced and after.start < task.announced.start and after.crew == task.announced.crew:
        draft.reasons.pop(task.id, None)
    draft.note(task.id, Reason(Why.MOVED_UP))
    return True


def _is_worth_it(timetable: Timetable, booking: Booking, after: Placement) -> bool:
    """Say whether an earlier place is worth a change to the plan.

    A gain of under an hour is kept as slack for the next overrun, unless the ticket is late or
    somebody would be idle.
    """
    ticket, task, before = booking
    if after.start >= before.start:
        return False
    if after == task.announced or (ticket.due is not None and before.end > ticket.due):
        return True
    queues = [timetable.timelines[seat.programmer].intervals for seat in after.crew]
    if not queues or any(not queue or queue[0].start > after.start for queue in queues):
        return True
    return hours_of(timetable, after).worked(after.start, before.start) >= timetable.studio.hour
