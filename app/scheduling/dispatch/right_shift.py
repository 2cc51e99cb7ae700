"""Pushing work back: each displaced task keeps its crew and its place in their queue."""

from collections import Counter
from collections.abc import Callable
from heapq import heappop, heappush

from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.limits import has_limits
from app.scheduling.model.availability import FOREVER, Window
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Task
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.slots import earliest, regardless, shortage
from app.scheduling.timetable.timetable import Booking

Turn = tuple[int, int, str]
PINNED, INTERRUPTING, RUNNING, JUMPING, QUEUED = range(5)

MOST_PUSHES = 25
"""A task displaced more often takes an idle period instead, which ends any cascade."""

RIPPLE = 6
"""So many knock-on moves from its cause, a cascade looks for a task that can step aside."""

STEPPED_ASIDE = "Stepped aside, so that the work behind it need not move."
PUSHED = "Pushed back by the work ahead of it."
AWAITED = "A task that it waits for now ends later."
AROUND = "Work that it pauses around has changed."


class RightShift:
    """Queue the displaced tasks, then `run`. A task pushes back only those whose turn is later."""

    def __init__(
        self,
        draft: DraftPlan,
        may_push: Callable[[Booking], bool] = lambda booking: True,
        reason: str = PUSHED,
    ) -> None:
        self.draft, self.bookings = draft, draft.bookings
        self.may_push, self.reason = may_push, reason
        self._turns: dict[str, Turn] = {}
        self._pending: dict[str, Booking] = {}
        self._heap: list[Turn] = []
        self._pushes: Counter[str] = Counter()
        self._ripples: dict[str, int] = {}
        self._ripple = -1

    @property
    def moves(self) -> int:
        return self._pushes.total()

    def queue(self, booking: Booking, reason: str) -> None:
        """Have an unbooked task placed again, no sooner than `booking` had it."""
        name = booking.task.id
        self.draft.reasons.setdefault(name, reason)
        self._pending[name] = booking
        self._ripples[name] = self._ripple + 1
        heappush(self._heap, self._turns.setdefault(name, self._turn(booking)))

    def withdraw(self, task: str, reason: str) -> Booking:
        """Take a booking out. Work that paused around its parts now ends sooner."""
        self.draft.reasons.setdefault(task, reason)
        booking = self.bookings.lift(task)
        self._displace_around(booking.placement)
        return booking

    def displace(self, task: str, reason: str) -> None:
        self.queue(self.withdraw(task, reason), reason)

    def book(self, booking: Booking) -> None:
        """Make a booking that clashes with no ordinary one, and displace what must follow it."""
        placement = booking.placement
        self._displace_around(placement)
        self.bookings.book(booking)
        for name in self.draft.followers.get(placement.id, ()):
            follower = self.bookings.by_task.get(name)
            if follower and follower.task.waits_for and follower.placement.start < placement.end:
                self.displace(name, AWAITED)

    def jump(self, task: Task, *, interrupt: bool) -> None:
        """Put an unbooked task's turn before all unstarted work, or before running work too."""
        self._turns[task.id] = INTERRUPTING if interrupt else JUMPING, 0, task.id

    def way(self, booking: Booking, ready: int) -> Placement | None:
        """Where an ordinary task would go once everything that it may push were out of its way."""
        task, crew = booking.task, booking.placement.crew
        while placement := regardless(self.bookings, task, crew, ready):
            firm = [o for o in self._in_the_way(placement) if not self._yields(o, booking)]
            if (clear := max((other.placement.end for other in firm), default=ready)) <= ready:
                return placement
            ready = clear
        return None

    def run(self) -> None:
        while self._heap:
            stack = [heappop(self._heap)[2]]
            while stack:
                booking = self._pending.get(stack[-1])
                awaited = booking.task.waits_for if booking else ()
                if earlier := [name for name in awaited if name in self._pending]:
                    stack += earlier
                elif booking := self._pending.pop(stack.pop(), None):
                    self._settle(booking)

    def _settle(self, booking: Booking) -> None:
        # The ticket may have been amended since this booking was lifted.
        ticket, task = self.draft.tickets[booking.ticket.id], booking.task
        self._pushes[task.id] += 1
        self._ripple = self._ripples[task.id]
        from_now = task.running or (task.pinned_start is not None and self._pushes[task.id] == 1)
        since = max(self.draft.now, -FOREVER if from_now else booking.placement.start)
        ready, crew = self.bookings.ready(ticket, task, since), booking.placement.crew
        if task.interleaves:
            placement = self._interleave(booking, ready)
        else:
            placement = self._step_aside(booking, ready) or self._squeeze_in(booking, ready)
        if placement is None:
            self.draft.waiting.add(ticket.id)
            return
        if task.goes_first:
            self._clear_before(crew, placement.start)
        self.book(Booking(self.draft.tickets[ticket.id], task, placement))

    def _step_aside(self, booking: Booking, ready: int) -> Placement | None:
        """An idle period that costs no SLA. The hole left behind takes up the delay."""
        ticket, task, before = booking
        if self._ripple < RIPPLE or task.running or ticket.urgent or has_limits(ticket):
            return None
        placement = earliest(self.bookings, ticket, task, before.crew, ready, LoadLimit.NONE)
        if placement is None:
            return None
        days = 1 + len(self.draft.followers.get(task.id, ()))
        spare = FOREVER if ticket.due is None else ticket.due - placement.end
        lost = self._ripple >= 2 * RIPPLE and ticket.due is not None and before.end > ticket.due
        if spare < days * self.draft.problem.day_length and not lost:
            return None
        if placement != self.way(booking, ready):
            self.draft.reasons[task.id] = STEPPED_ASIDE
        return placement

    def _squeeze_in(self, booking: Booking, ready: int) -> Placement | None:
        ticket, task, before = booking
        if (placement := self.way(booking, ready)) is None:
            return None
        self._push(booking, self._in_the_way(placement))
        self._free_resources(booking, placement)
        return earliest(self.bookings, ticket, task, before.crew, placement.start, LoadLimit.NONE)

    def _interleave(self, booking: Booking, ready: int) -> Placement | None:
        ticket, task, before = booking
        if task.pinned_start is not None:
            self._push(booking, self._part_day_rivals(task, before.crew, ready))
        elif not task.running:
            ready = max([ready, *(other.placement.end for other in self._running(before.crew))])
        while ready < FOREVER and (
            placement := regardless(self.bookings, task, before.crew, ready)
        ):
            self._free_resources(booking, placement)
            wait = shortage(self.bookings, Booking(ticket, task, placement), LoadLimit.NONE)
            if wait is None:
                return placement
            ready = wait
        return None

    def _part_day_rivals(self, task: Task, crew: Crew, ready: int) -> list[Booking]:
        """Unpinned tasks with a part in the time that a pin asks for."""
        placement = regardless(self.bookings, task, crew, ready)
        end = FOREVER if placement is None else placement.end
        parts = [part for seat in crew for part in self.bookings.timelines[seat.programmer].parts]
        names = dict.fromkeys(part.task for part in parts if part.end > ready and part.start < end)
        rivals = [self.bookings.by_task[name] for name in names]
        return [rival for rival in rivals if rival.task.pinned_start is None]

    def _free_resources(self, booking: Booking, placement: Placement) -> None:
        """Push back users of its resources, the last in turn first, until it has enough."""
        wanted = booking._replace(placement=placement)
        if booking.task.resources:
            users = self.bookings.sharing_resources(wanted)
            for user in sorted(users, key=self._turn, reverse=True):
                if shortage(self.bookings, wanted, LoadLimit.NONE) is not None:
                    self._push(booking, [user])

    def _push(self, booking: Booking, others: list[Booking]) -> None:
        for name in [other.task.id for other in others]:
            other = self.bookings.by_task.get(name)
            if other is None or not self._yields(other, booking):
                continue
            if other.task.running and self._turn(booking)[0] == INTERRUPTING:
                self.draft.interrupt(other.task)
            self.displace(name, self.reason)

    def _yields(self, other: Booking, booking: Booking) -> bool:
        patient = self._pushes[booking.task.id] > MOST_PUSHES and not booking.task.running
        return not patient and self._turn(other) > self._turn(booking) and self.may_push(other)

    def _turn(self, booking: Booking) -> Turn:
        task = booking.task
        if task.id in self._turns:
            return self._turns[task.id]
        if task.pinned_start is not None:
            return PINNED, task.pinned_start, task.id
        return RUNNING if task.running else QUEUED, booking.placement.start, task.id

    def _in_the_way(self, placement: Placement) -> list[Booking]:
        if placement.start == placement.end:
            return []
        held = self._holding(placement.crew, [(placement.start, placement.end)])
        running = [other for other in self._running(placement.crew) if other not in held]
        return held + [other for other in running if other.placement.start >= placement.end]

    def _running(self, crew: Crew) -> list[Booking]:
        timelines = [self.bookings.timelines[seat.programmer] for seat in crew]
        names = dict.fromkeys(
            interval.task for timeline in timelines for interval in timeline.running
        )
        return [self.bookings.by_task[name] for name in names]

    def _holding(self, crew: Crew, windows: list[Window]) -> list[Booking]:
        timelines = [self.bookings.timelines.get(seat.programmer) for seat in crew]
        names = dict.fromkeys(
            interval.task
            for timeline in timelines
            for window in windows
            for interval in (timeline.intervals_within(*window) if timeline else ())
        )
        return [self.bookings.by_task[name] for name in names]

    def _clear_before(self, crew: Crew, start: int) -> None:
        for other in self._holding(crew, [(-FOREVER, start)]):
            if not other.task.running:
                self.displace(other.task.id, self.reason)

    def _displace_around(self, placement: Placement) -> None:
        if placement.parts:
            for other in self._holding(placement.crew, list(placement.parts)):
                self.displace(other.task.id, AROUND)
