"""Using idle time: moving work up, and handing it to somebody who is free.

Every step here makes a task end sooner, and delays none.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from heapq import nsmallest
from operator import attrgetter

from app.scheduling.dispatch.choices import Candidate, Choice, choices
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.fitting import Fit, fit, ticket_price
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.insertion import announce
from app.scheduling.dispatch.limits import breaks_limits
from app.scheduling.dispatch.offers import SlotRequest, priced
from app.scheduling.model.crew import duration, qualifies
from app.scheduling.model.graph import tails
from app.scheduling.model.objective import finish_price
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.problem import Programmer, Task, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.crews import able_seats, is_solo, soonest_alone
from app.scheduling.timetable.slots import earliest, regardless, shortage
from app.scheduling.timetable.timeline import Interval, Timeline
from app.scheduling.timetable.timetable import Booking

NEAR = 12
"""Only each person's next bookings move up. Later gaps are left to intake and the nightly run."""
MOST_RELIEVED = 12
"""The tickets that are fitted afresh in one step, which bounds the cost of a repair."""
MOST_SEATS = 40
"""A ticket with more seats than this is too slow to fit afresh at every event."""

MOVED_UP = "Moved up into time that became free."
HANDED_ON = "Handed to somebody who can finish it sooner."


def is_movable(task: Task) -> bool:
    return not (task.running or task.interleaves)


def close_gaps(draft: DraftPlan) -> bool:
    """Move bookings up with their own crews. Returns whether any moved."""
    bookings, now = draft.bookings, draft.now
    names = {
        interval.task
        for timeline in bookings.timelines.values()
        for interval in _after_gaps(timeline, now)
    }
    names.update(task for task in draft.reasons if task in bookings.by_task)
    queue = sorted((bookings.by_task[name] for name in names), key=lambda b: b.interval)
    moved = [booking for booking in queue if _move_up(draft, booking)]
    return bool(moved)


def relieve_delayed(draft: DraftPlan, apart_from: str | None = None) -> None:
    """Fit afresh the tickets that this revision has harmed most."""
    studio, harm = draft.bookings.studio, {}
    for ticket in draft.touched():
        before = [task.announced.end for task in ticket.tasks if task.announced]
        after = [at.end for at in draft.bookings.placements(ticket).values()]
        if ticket.id != apart_from and len(before) == len(after) == len(ticket.tasks):
            was, now = (finish_price(studio, ticket, max(ends)) for ends in (before, after))
            harm[ticket.id] = now - was
    for name in nsmallest(MOST_RELIEVED, harm, key=lambda name: -harm[name]):
        if harm[name] > 0:
            _refit(draft, draft.tickets[name])


def late_tickets(draft: DraftPlan) -> list[Ticket]:
    """The most pressing of the tickets whose unstarted work is planned to end late."""
    late = {
        ticket.id: ticket
        for ticket, task, placement in draft.bookings.by_task.values()
        if ticket.due is not None and placement.end > ticket.due and is_movable(task)
    }
    return nsmallest(MOST_RELIEVED, late.values(), key=lambda t: (-t.weight, t.due, t.id))


def relieve_late(draft: DraftPlan) -> bool:
    refitted = [ticket for ticket in late_tickets(draft) if _refit(draft, ticket)]
    return bool(refitted)


def employ_idle(draft: DraftPlan) -> bool:
    """Give each person who has nothing to do the task that gains most from them."""
    backlog: dict[str, list[Booking]] | None = None
    changed, reliance = False, draft.bookings.reliance
    for person in sorted(draft.problem.programmers, key=lambda each: reliance[each.id]):
        timeline = draft.bookings.timelines[person.id]
        start = timeline.working.next_working(draft.now)
        period = next(iter(timeline.idle_from(draft.now)), None)
        if start is None or period is None or not period.start <= start < period.end:
            continue
        backlog = _backlog(draft) if backlog is None else backlog
        options = _takeovers(draft, person, backlog, start, period.end)
        if best := max(options, key=lambda option: option[0], default=None):
            _hand_over(draft, best[1])
            changed = True
    return changed


def _after_gaps(timeline: Timeline, now: int) -> Iterator[Interval]:
    idle = [
        period for period in timeline.idle_from(now)[:2] if timeline.working.worked(now, period.end)
    ]
    return (
        interval for interval in timeline.intervals[:NEAR] if idle and interval.start >= idle[0].end
    )


def _move_up(draft: DraftPlan, booking: Booking) -> bool:
    bookings, (ticket, task, before) = draft.bookings, booking
    if not is_movable(task) or ticket.max_overstay is not None:
        return False
    ready = bookings.ready(ticket, task, draft.now)
    if task.announced is not None and not _is_near(draft, before):
        # Far work that was pushed back may return to its announced time, but no further.
        ready = max(ready, task.announced.start)
    if not _has_room_before(draft, booking, ready):
        return False
    bookings.lift(task.id)
    after = earliest(bookings, ticket, task, before.crew, ready, LoadLimit.TARGETS)
    if after is None or not _is_worth_it(draft, booking, after):
        bookings.book(booking)
        return False
    bookings.book(Booking(ticket, task, after))
    if task.announced and after.start < task.announced.start and after.crew == task.announced.crew:
        draft.reasons[task.id] = MOVED_UP
    draft.reasons.setdefault(task.id, MOVED_UP)
    return True


def _is_near(draft: DraftPlan, at: Placement) -> bool:
    queues = [draft.bookings.timelines[name].intervals[:NEAR] for name in at.people]
    return not queues or any(queue and at.start <= queue[-1].start for queue in queues)


def _has_room_before(draft: DraftPlan, booking: Booking, ready: int) -> bool:
    """A quick test that spares most bookings the search."""
    at = booking.placement
    units = duration(booking.task, at.crew, draft.problem.people)
    for timeline in (draft.bookings.timelines[seat.programmer] for seat in at.crew):
        for start, end, _ in timeline.idle_from(ready):
            if start >= at.start:
                return False
            if timeline.working.worked(max(start, ready), end) >= (1 if end == at.start else units):
                break
        else:
            return False
    return ready < at.start


def _is_worth_it(draft: DraftPlan, booking: Booking, after: Placement) -> bool:
    """Slivers stay where they are, as slack for the next overrun, unless somebody would idle."""
    ticket, task, before = booking
    if after.start >= before.start:
        return False
    timelines = [draft.bookings.timelines[seat.programmer] for seat in after.crew]
    if after == task.announced or (ticket.due is not None and before.end > ticket.due):
        return True
    if not timelines or any(
        not timeline.intervals or timeline.intervals[0].start > after.start
        for timeline in timelines
    ):
        return True
    return timelines[0].working.worked(after.start, before.start) * 24 >= draft.problem.day_length


def _refit(draft: DraftPlan, ticket: Ticket) -> bool:
    """Fit the ticket's unstarted tasks again, and keep that if it is sooner and cheaper."""
    bookings = draft.bookings
    before = bookings.placements(ticket)
    if len(before) < len(ticket.tasks) or sum(len(at.crew) for at in before.values()) > MOST_SEATS:
        return False
    lifted = [bookings.lift(task.id) for task in ticket.tasks if is_movable(task)]
    found = None
    if _might_end_sooner(draft, lifted):
        standing = announce(ticket, before)
        with suppress(UnplaceableError):
            found = fit(bookings, standing, draft.now)
    if found is None or not _is_better(draft, standing, before, found):
        for booking in lifted:
            bookings.book(booking)
        return False
    chosen = choices(bookings, found)
    for booking in lifted:
        name, at = booking.task.id, found.placements[booking.task.id]
        bookings.book(booking._replace(placement=at))
        if at.crew != booking.placement.crew:
            _note_handover(draft, name, chosen[name])
        draft.reasons.setdefault(name, MOVED_UP)
    return True


def _might_end_sooner(draft: DraftPlan, lifted: list[Booking]) -> bool:
    """A quick test that spares most late tickets of one task the pricing of every crew."""
    if len(lifted) != 1 or not is_solo(lifted[0].task) or lifted[0].task.pin is not None:
        return True
    bookings, (ticket, task, before) = draft.bookings, lifted[0]
    ready = bookings.ready(ticket, task, draft.now)
    alone = soonest_alone(bookings, task, able_seats(bookings, task)[0], ready)
    return bool(alone) and alone[0].end < before.end


def _is_better(draft: DraftPlan, ticket: Ticket, before: dict[str, Placement], found: Fit) -> bool:
    bookings, after = draft.bookings, found.placements
    if max(at.end for at in after.values()) >= max(at.end for at in before.values()):
        return False
    in_order = all(
        follower.placement.start >= at.end or follower.task.running
        for at in after.values()
        for name in draft.followers.get(at.id, ())
        if (follower := bookings.by_task.get(name))
    )
    cheaper = found.price < ticket_price(bookings.studio, ticket, before) - 1e-6
    return in_order and cheaper and not breaks_limits(bookings, ticket, after)


def _note_handover(draft: DraftPlan, task: str, choice: Choice) -> None:
    cause = draft.reasons.get(task, "").replace(MOVED_UP, "").replace(HANDED_ON, "")
    draft.reasons[task] = f"{cause.strip()} {HANDED_ON}".strip()
    draft.choices[task] = choice


def _backlog(draft: DraftPlan) -> dict[str, list[Booking]]:
    """The bookings that one other person could take over, by skill and then by effort."""
    backlog: dict[str, list[Booking]] = defaultdict(list)
    for booking in draft.bookings.by_task.values():
        ticket, task, _ = booking
        bound = ticket.max_overstay is not None or ticket.min_quality is not None
        if task.pin is None and task.daily_limit is None and is_solo(task) and not bound:
            backlog[task.needs[0].skill].append(booking)
    for bookings in backlog.values():
        bookings.sort(key=lambda booking: (booking.task.effort, booking.task.id))
    return backlog


def _takeovers(
    draft: DraftPlan, person: Programmer, backlog: dict[str, list[Booking]], start: int, end: int
) -> Iterator[tuple[float, Booking]]:
    """The tasks that the person could begin at once and finish by `end`, each with its gain."""
    bookings = draft.bookings
    working = bookings.timelines[person.id].working
    for name, skill in person.skills.items():
        crew, most = (Seat(person.id, name),), working.worked(start, end) * skill.productivity
        fitting = bisect_right(backlog[name], most, key=attrgetter("task.effort"))
        crowded = False
        for listed in backlog[name][:fitting]:
            ticket, task, before = bookings.by_task[listed.task.id]
            if (crowded and not ticket.urgent) or bookings.ready(ticket, task, start) > start:
                continue
            if before.crew == crew or not qualifies(person, task, task.needs[0]):
                continue
            after = regardless(bookings, task, crew, start)
            if after is None or after.end > end or after.end >= before.end:
                continue
            if shortage(bookings, Booking(ticket, task, after), LoadLimit.TARGETS) is not None:
                # What the team has no room for, it has none for when it is longer.
                crowded = crowded or not task.resources
                continue
            request = SlotRequest(
                ticket, replace(task, announced=before), start, tails(ticket)[task.id]
            )
            gain = priced(bookings, request, before).price - priced(bookings, request, after).price
            if gain > 0:
                yield gain, Booking(ticket, task, after)


def _hand_over(draft: DraftPlan, booking: Booking) -> None:
    at, before = booking.placement, draft.bookings.lift(booking.task.id).placement
    draft.bookings.book(booking)
    reason = "Had nothing to do, and can finish it sooner."
    taker = Candidate(at.crew[0].programmer, True, at.start, at.end, reason)
    giver = Candidate(
        before.crew[0].programmer, False, before.start, before.end, "Would finish later."
    )
    _note_handover(draft, at.id, Choice(reason, (taker, giver)))
