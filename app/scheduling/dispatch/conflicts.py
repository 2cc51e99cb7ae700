"""Which announced bookings still hold, and what is wrong with the others."""

from dataclasses import replace
from operator import attrgetter

from app.scheduling.dispatch.draft import DraftPlan
from app.scheduling.dispatch.right_shift import AWAITED, PUSHED, RightShift
from app.scheduling.model.check import is_valid
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Pin, Problem, Task, Ticket
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.crews import can_staff
from app.scheduling.timetable.slots import shortage, span_of
from app.scheduling.timetable.timetable import Booking, Bookings

NEW = "It was waiting for a booking."
UNABLE = "Its crew can no longer do it."
NOT_BEGUN = "Its start passed and the work had not begun."
NOT_YET = "It may not start so soon."
HOURS = "Its crew's working time, or its estimate, has changed."
UNDER_WAY = "It is under way, and this is when the rest will be done."
PIN = "It is pinned."
RESOURCE = "A resource that it needs is taken."


def survey(problem: Problem, now: int) -> tuple[DraftPlan, RightShift]:
    """A revision that holds the sound bookings, and a cascade in which the others are queued."""
    problem = replace(problem, tickets=tuple(_pinned_from(now, each) for each in problem.tickets))
    found = _Survey(problem, now)
    for ticket in problem.tickets:
        for task in ticket.tasks:
            found.sort(ticket, task)
    draft = DraftPlan(problem, now, found.sound_ordinary(found.sound_parts()))
    found.book_resource_users(draft.bookings)
    for task, reason in found.crewless:
        if task.running:
            draft.interrupt(replace(task, pin=None, durations=None))
        draft.waiting.add(problem.ticket_of[task.id].id)
        draft.reasons[task.id] = reason
    shift = RightShift(draft)
    for booking, reason in found.faulty:
        shift.queue(booking, reason)
    for booking in found.unsupported_parts:
        shift.displace(booking.task.id, RESOURCE)
    return draft, shift


def _pinned_from(now: int, ticket: Ticket) -> Ticket:
    """A pin whose time has passed stays as it is; a release says that it now means at once."""
    for task in ticket.tasks:
        if task.pin and task.pin.start is not None and max(task.pin.start, task.release) < now:
            tasks = tuple(replace(t, release=now) if t is task else t for t in ticket.tasks)
            ticket = replace(ticket, tasks=tasks)
    return ticket


class _Survey:
    def __init__(self, problem: Problem, now: int) -> None:
        self.problem, self.now = problem, now
        self.people = problem.people
        self.crewless: list[tuple[Task, str]] = []
        self.faulty: list[tuple[Booking, str]] = []
        self.ordinary: list[Booking] = []
        self.interleaving: list[Booking] = []
        self.resource_users: list[Booking] = []
        self.unsupported_parts: list[Booking] = []
        self.working = {person.id: person.available for person in problem.programmers}

    def sort(self, ticket: Ticket, task: Task) -> None:
        at, pin = task.announced, task.pin
        if pin is not None and (task.running or pin.start is not None):
            if not can_staff(task, pin.crew, self.problem):
                self.crewless.append((task, UNABLE))
                return
            if at is None or set(at.crew) != set(pin.crew):
                start = self.now if at is None else at.start
                self._fault(Booking(ticket, task, Placement(task.id, start, start, pin.crew)), PIN)
                return
        if at is None:
            self.crewless.append((task, NEW))
        elif not can_staff(task, at.crew, self.problem):
            self.crewless.append((task, UNABLE if pin is None else PIN))
        elif reason := self._too_soon(ticket, task, at):
            self._fault(Booking(ticket, task, at), reason)
        else:
            group = self.interleaving if task.interleaves else self.ordinary
            group.append(Booking(ticket, task, at))

    def sound_parts(self) -> list[Booking]:
        """The interleaving tasks that hold, pins first. Their parts leave `working`."""
        sound = []
        self.interleaving.sort(
            key=lambda each: (each.task.pinned_start is None, each.placement.start)
        )
        for booking in self.interleaving:
            if self._parts_hold(booking):
                sound.append(booking)
                for person in booking.placement.people:
                    self.working[person] = self.working[person].without(booking.placement.parts)
            else:
                self._fault(booking, HOURS)
        return sound

    def sound_ordinary(self, parts: list[Booking]) -> list[Booking]:
        """Those that hold, with the given ones; users of resources are set aside."""
        sound = list(parts)
        free_from: dict[str, int] = {}
        queued: set[str] = set()
        for booking in sorted(self.ordinary, key=attrgetter("placement.start")):
            at = booking.placement
            if not booking.task.running:
                for seat in at.crew:
                    queued.add(seat.programmer)
            if not self._span_holds(booking.task, at):
                self._fault(booking, HOURS)
            elif (booking.task.running and at.people & queued) or not _takes_next(free_from, at):
                self._fault(booking, PUSHED)
            elif booking.task.resources:
                self.resource_users.append(booking)
            else:
                sound.append(booking)
        self.resource_users[:0] = [booking for booking in parts if booking.task.resources]
        return sound

    def book_resource_users(self, bookings: Bookings) -> None:
        """Book them one by one while the resources last."""
        for booking in self.resource_users:
            if booking.task.id in bookings.by_task:
                bookings.lift(booking.task.id)
        for booking in self.resource_users:
            if shortage(bookings, booking, LoadLimit.NONE) is None:
                bookings.book(booking)
            elif booking.task.interleaves:
                self.unsupported_parts.append(booking)
            else:
                self._fault(booking, RESOURCE)
        for booking in self.unsupported_parts:
            bookings.book(booking)

    def _fault(self, booking: Booking, reason: str) -> None:
        if booking.task.running:
            reason = UNDER_WAY
        elif booking.task.pinned_start is not None and reason == HOURS:
            reason = PIN
        self.faulty.append((booking, reason))

    def _too_soon(self, ticket: Ticket, task: Task, at: Placement) -> str | None:
        if at.start < self.now:
            return NOT_BEGUN
        if at.start < ticket.release_of(task):
            return NOT_YET
        for name in task.waits_for:
            earlier = self.problem.tasks[name].announced
            if earlier is not None and at.start < earlier.end:
                return AWAITED
        return None

    def _span_holds(self, task: Task, at: Placement) -> bool:
        units = duration(task, at.crew, self.people)
        crew = [self.working[seat.programmer] for seat in at.crew]
        span = span_of(crew, at.start, units) if units else (at.start, at.start)
        return not at.parts and span == (at.start, at.end)

    def _parts_hold(self, booking: Booking) -> bool:
        """Asks the checker about this task alone, in the time that earlier parts leave."""
        ticket, task, at = booking
        crew = tuple(replace(self.people[name], available=self.working[name]) for name in at.people)
        if task.pinned_start is not None and at.start < task.pinned_start:
            return False
        # Whether a pin could be nearer its time is asked later, when all else has settled.
        limit = task.daily_limit or self.problem.day_length
        alone = Task(task.id, task.effort, task.needs, (), task.durations, pin=Pin(at.crew))
        alone = replace(alone, max_crew=task.max_crew, daily_limit=limit)
        tickets = (Ticket(ticket.id, (alone,)),)
        return is_valid(
            replace(self.problem, programmers=crew, tickets=tickets, horizon=None), [at]
        )


def _takes_next(free_from: dict[str, int], at: Placement) -> bool:
    """Hold the crew until the placement's end, unless somebody is still held at its start."""
    if at.start == at.end:
        return True
    for seat in at.crew:
        if free_from.get(seat.programmer, at.start) > at.start:
            return False
    for seat in at.crew:
        free_from[seat.programmer] = at.end
    return True
