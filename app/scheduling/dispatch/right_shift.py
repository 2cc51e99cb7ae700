"""In a right shift, each displaced task keeps its crew and its place in their queue."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from heapq import heappop, heappush

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.access import kept_keys
from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.fitting import is_late
from app.scheduling.dispatch.limits import has_limits
from app.scheduling.dispatch.reasons import Reason, Why
from app.scheduling.model.availability import FOREVER, Window
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Task
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.slots import earliest, earliest_if_idle, shortage
from app.scheduling.timetable.timetable import Booking

Turn = tuple[int, int, str]
"""A task's place in the order of a shift: its class, its former start and its id."""
PINNED, INTERRUPTING, RUNNING, JUMPING, QUEUED = range(5)


class RightShift:
    """This books displaced tasks again: queue them, and then call `run`.

    Each task has a turn: timed pins come first, then interrupting, running, jumping and queued
    work. A task pushes back only those whose turn is later.
    """

    def __init__(
        self,
        draft: DraftPlan,
        may_push: Callable[[Booking], bool] = lambda booking: True,
        reason: Reason | None = None,
    ) -> None:
        self.draft, self.timetable = draft, draft.timetable
        self.may_push, self.reason = may_push, reason or Reason(Why.PUSHED)
        self._turns: dict[str, Turn] = {}
        self._pending: dict[str, Booking] = {}
        self._heap: list[Turn] = []
        self._pushes: Counter[str] = Counter()
        self._ripples: dict[str, int] = {}
        """For each queued task, the number of bookings that the shift ran through to reach it."""
        self._ripple = -1
        """That number for the task that is being placed."""
        self._harm = 0.0
        """What the tickets that stepped aside have lost by it."""

    def booking_of(self, task: str) -> Booking | None:
        """Return a task's booking, or the one that it had if it is queued."""
        return self.timetable.by_task.get(task) or self._pending.get(task)

    def queue(self, booking: Booking, reason: Reason) -> None:
        """Have an unbooked task placed again, no sooner than `booking` had it."""
        name = booking.task.id
        self.draft.note(name, reason)
        self._pending[name] = booking
        self._ripples[name] = self._ripple + 1
        heappush(self._heap, self._turns.setdefault(name, self._turn(booking)))

    def withdraw(self, task: str, reason: Reason) -> Booking:
        """Take a booking out and return it.

        Work that paused around its parts is queued, as it now ends sooner.
        """
        self.draft.note(task, reason)
        if task in self._pending:
            return self._pending.pop(task)
        self.draft.count_from_now(task)
        booking = self.timetable.lift(task)
        self._displace_around(booking.placement)
        return booking

    def displace(self, task: str, reason: Reason) -> None:
        """Take a booking out, and queue it to be placed again."""
        self.queue(self.withdraw(task, reason), reason)

    def book(self, booking: Booking) -> None:
        """Make a booking that clashes with no ordinary one, and displace what must follow it."""
        placement = booking.placement
        if booking.task.goes_first:
            self._clear_before(placement.crew, placement.start)
        self._displace_around(placement)
        self.timetable.book(booking)
        self.draft.changed.add(placement.id)
        for name in self.timetable.followers.get(placement.id, ()):
            follower = self.timetable.by_task.get(name)
            if follower and follower.task.waits_for and follower.placement.start < placement.end:
                self.displace(name, Reason(Why.AWAITED))

    def jump(self, task: Task, *, interrupt: bool) -> None:
        """Put an unbooked task's turn before all unstarted work, or before running work too."""
        self._turns[task.id] = INTERRUPTING if interrupt else JUMPING, 0, task.id

    def way(self, booking: Booking, ready: int) -> Placement | None:
        """Return where an ordinary task would go if everything that it may push were out of its
        way.
        """
        task, crew = booking.task, booking.placement.crew
        while placement := earliest_if_idle(
            self.timetable, task, crew, ready, booking.placement.borrows
        ):
            fixed = [o for o in self._in_the_way(placement) if not self._yields(o, booking)]
            if (clear := max((other.placement.end for other in fixed), default=ready)) <= ready:
                return placement
            ready = clear
        return None

    def run(self, most_harm: float = math.inf) -> bool:
        """Place the queued tasks by their turn, each after those that it waits for.

        Return False, and leave the draft unusable, as soon as the tickets that stepped aside have
        lost more than `most_harm`.
        """
        while self._heap and self._harm <= most_harm:
            stack = [heappop(self._heap)[2]]
            while stack:
                booking = self._pending.get(stack[-1])
                awaited = booking.task.waits_for if booking else ()
                if earlier := [name for name in awaited if name in self._pending]:
                    stack += earlier
                elif booking := self._pending.pop(stack.pop(), None):
                    self._place(booking)
        return self._harm <= most_harm

    def _place(self, booking: Booking) -> None:
        """Book a queued task at its turn, and queue the bookings that it pushes back."""
        booking = self._brought_up_to_date(booking)
        ticket, task, _ = booking
        self.timetable.budget.spend(4)
        self._pushes[task.id] += 1
        self._ripple = self._ripples[task.id]
        from_now = task.running or (task.pinned_start is not None and self._pushes[task.id] == 1)
        since = self.draft.now
        if not from_now:
            since = max(since, booking.placement.start)
        ready = self.timetable.ready(ticket, task, since)
        if task.interleaves:
            placement = self._interleave(booking, ready)
        else:
            placement = self._step_aside(booking, ready) or self._squeeze_in(booking, ready)
        if placement is None:
            self.draft.waiting.add(ticket.id)
            return
        self.book(Booking(self.timetable.tickets[ticket.id], task, placement))

    def _brought_up_to_date(self, booking: Booking) -> Booking:
        """Return a lifted booking with its ticket's present terms, and the keys that those give."""
        name, at = booking.task.id, booking.placement
        borrows = kept_keys(self.timetable, *self.draft.current(name), at)
        if borrows != at.borrows:
            self.draft.restart_stint(name, at.borrows)
            at = replace(at, borrows=borrows)
        return Booking(*self.draft.current(name), at)

    def _step_aside(self, booking: Booking, ready: int) -> Placement | None:
        """Find an idle period for a task that a long shift has reached, so that the shift ends
        there.

        The task must keep days to spare before its SLA, or have lost it already. The hole that it
        leaves takes up the delay. Return None if it may not step aside.
        """
        ticket, task, before = booking
        if self._ripple < tuning.RIPPLE or task.running or ticket.urgent or has_limits(ticket):
            return None
        by = FOREVER
        is_given_up = self._ripple >= 2 * tuning.RIPPLE and is_late(ticket, [before])
        if ticket.due is not None and not is_given_up:
            spare_days = 1 + len(self.timetable.followers.get(task.id, ()))
            by = ticket.due - spare_days * self.timetable.studio.day_length
        if before.end > by:
            return None
        placement = earliest(
            self.timetable, ticket, task, before.crew, ready, LoadLimit.NONE, before.borrows
        )
        if placement is None or placement.end > by:
            return None
        if placement != self.way(booking, ready):
            self.draft.reasons[task.id] = Reason(Why.STEPPED_ASIDE)
        if not self.timetable.followers.get(task.id):
            timing = self.draft.costs.of_timing
            self._harm += timing(self.timetable, ticket, placement, placement)
            self._harm -= timing(self.timetable, ticket, before, before)
        return placement

    def _squeeze_in(self, booking: Booking, ready: int) -> Placement | None:
        """Place an ordinary task at its turn, and queue the later work that is in its way."""
        ticket, task, before = booking
        if (placement := self.way(booking, ready)) is None:
            return None
        self._push(booking, self._in_the_way(placement))
        if not task.resources and not self._in_the_way(placement):
            return placement
        self._free_resources(booking, placement)
        return earliest(
            self.timetable,
            ticket,
            task,
            before.crew,
            placement.start,
            LoadLimit.NONE,
            before.borrows,
        )

    def _interleave(self, booking: Booking, ready: int) -> Placement | None:
        """Place a timed pin or a part-day task, in the first time that other parts leave it."""
        ticket, task, before = booking
        if task.pinned_start is not None:
            self._push(booking, self._part_day_rivals(booking, ready))
        elif not task.running:
            ready = max([ready, *(other.placement.end for other in self._running(before.crew))])
        while ready < FOREVER and (
            placement := earliest_if_idle(self.timetable, task, before.crew, ready, before.borrows)
        ):
            self._free_resources(booking, placement)
            wait = shortage(self.timetable, Booking(ticket, task, placement), LoadLimit.NONE)
            if wait is None:
                return placement
            ready = wait
        return None

    def _part_day_rivals(self, booking: Booking, ready: int) -> list[Booking]:
        """List the unpinned tasks that have a part in the time that a timed pin asks for."""
        crew, borrows = booking.placement.crew, booking.placement.borrows
        placement = earliest_if_idle(self.timetable, booking.task, crew, ready, borrows)
        end = FOREVER if placement is None else placement.end
        parts = [part for seat in crew for part in self.timetable.timelines[seat.programmer].parts]
        names = dict.fromkeys(part.task for part in parts if part.end > ready and part.start < end)
        rivals = [self.timetable.by_task[name] for name in names]
        return [rival for rival in rivals if rival.task.pinned_start is None]

    def _free_resources(self, booking: Booking, placement: Placement) -> None:
        """Push back users of its resources, the last in turn first, until it has enough."""
        wanted = booking._replace(placement=placement)
        if booking.task.resources:
            users = self.timetable.sharing_resources(wanted)
            for user in sorted(users, key=self._turn, reverse=True):
                if shortage(self.timetable, wanted, LoadLimit.NONE) is not None:
                    self._push(booking, [user])

    def _push(self, booking: Booking, others: list[Booking]) -> None:
        """Displace those of `others` that yield to the booking.

        Running work is stopped only for an interruption.
        """
        for name in [other.task.id for other in others]:
            other = self.timetable.by_task.get(name)
            if other is None or not self._yields(other, booking):
                continue
            if other.task.running and self._turn(booking)[0] == INTERRUPTING:
                self._turns[name] = QUEUED, -FOREVER, name
                self.draft.interrupt(name, self.reason)
            self.displace(name, self.reason)

    def _yields(self, other: Booking, booking: Booking) -> bool:
        """Say whether `other` must make way for the booking."""
        worn_out = self._pushes[booking.task.id] > tuning.MOST_PUSHES and not booking.task.running
        return not worn_out and self._turn(other) > self._turn(booking) and self.may_push(other)

    def _turn(self, booking: Booking) -> Turn:
        task = booking.task
        if task.id in self._turns:
            return self._turns[task.id]
        if task.pinned_start is not None:
            return PINNED, task.pinned_start, task.id
        return RUNNING if task.running else QUEUED, booking.placement.start, task.id

    def _in_the_way(self, placement: Placement) -> list[Booking]:
        """List the bookings that overlap a placement, and running work that it would precede."""
        if placement.start == placement.end:
            return []
        held = self._holding(placement.crew, [(placement.start, placement.end)])
        running = [other for other in self._running(placement.crew) if other not in held]
        return held + [other for other in running if other.placement.start >= placement.end]

    def _running(self, crew: Crew) -> list[Booking]:
        timelines = [self.timetable.timelines[seat.programmer] for seat in crew]
        names = dict.fromkeys(
            interval.task for timeline in timelines for interval in timeline.running
        )
        return [self.timetable.by_task[name] for name in names]

    def _holding(self, crew: Crew, windows: list[Window]) -> list[Booking]:
        """List the ordinary bookings that hold any of the crew during these windows."""
        timelines = [self.timetable.timelines.get(seat.programmer) for seat in crew]
        names = dict.fromkeys(
            interval.task
            for timeline in timelines
            for window in windows
            for interval in (timeline.intervals_within(*window) if timeline else ())
        )
        return [self.timetable.by_task[name] for name in names]

    def _clear_before(self, crew: Crew, start: int) -> None:
        """Displace the crew's unstarted work before `start`, since running work goes first."""
        for other in self._holding(crew, [(-FOREVER, start)]):
            if not other.task.running:
                self.displace(other.task.id, self.reason)

    def _displace_around(self, placement: Placement) -> None:
        """Displace the ordinary work that pauses around a placement's parts."""
        if placement.parts:
            for other in self._holding(placement.crew, list(placement.parts)):
                self.displace(other.task.id, Reason(Why.AROUND))
