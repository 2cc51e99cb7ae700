"""A timetable holds everything that is booked, indexed so that a question costs the same at any
size.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from app.scheduling.model.availability import FOREVER, Availability, Window, shared_windows
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Problem, Programmer, Resource, Task, Team, Ticket
from app.scheduling.model.steps import Step
from app.scheduling.timetable.budget import WorkBudget
from app.scheduling.timetable.capacity import (
    CapacityProfile,
    LoadLimit,
    allowance,
    team_allowance,
)
from app.scheduling.timetable.timeline import Interval, Timeline

_FORKED = (
    *("tickets", "owners", "followers", "unplaced"),
    *("by_task", "timelines", "_unqueued", "_profiles"),
)


class Booking(NamedTuple):
    """A task with its ticket and its place."""

    ticket: Ticket
    task: Task
    placement: Placement

    @property
    def interval(self) -> Interval:
        placement = self.placement
        return Interval(placement.start, placement.end, placement.id, self.task.goes_first)

    @property
    def parts(self) -> list[Interval]:
        return [Interval(start, end, self.task.id) for start, end in self.placement.parts]


class Pool(NamedTuple):
    """A shared capacity: a team or a resource up to its targets, or a resource up to its size."""

    is_team: bool
    id: str
    load_limit: LoadLimit


class Timetable:
    """A problem's tickets, and an index of their bookings.

    It is mutable, and cheap to fork: timelines and profiles are immutable, so a fork shares them.
    """

    def __init__(self, problem: Problem) -> None:
        self.tickets: dict[str, Ticket] = {}
        self.owners: dict[str, str] = {}
        """The id of each task's ticket."""
        self.followers: dict[str, tuple[str, ...]] = {}
        """The tasks that wait directly for each task."""
        self.unplaced: set[str] = set()
        """The tickets that were added with a task that has no booking."""
        self.budget = WorkBudget()
        for ticket in problem.tickets:
            self._index(ticket)
        self.by_task = {booking.task.id: booking for booking in announced(problem.tickets)}
        self._take_studio(problem)
        self._build_timelines()

    def fork(self) -> "Timetable":
        """Return a copy that can be changed without affecting this one."""
        fork = copy(self)
        for name in _FORKED:
            setattr(fork, name, getattr(self, name).copy())
        return fork

    def problem(self) -> Problem:
        """Return the studio together with all of the timetable's tickets."""
        return replace(self.studio, tickets=tuple(self.tickets.values()))

    def change_studio(self, studio: Problem) -> None:
        """Take over other people, hours or weights. Bookings stay, whether or not they hold."""
        before = self.studio.people
        self._take_studio(studio)
        if before.keys() != self.studio.people.keys():
            self._build_timelines()
        for person in studio.programmers:
            was = before.get(person.id, person)
            if (person.available, person.priced) != (was.available, was.priced):
                self._set_parts(person.id, self.timelines[person.id].parts)

    def add(self, ticket: Ticket) -> None:
        """Book the ticket's announced tasks, in place of any ticket with the same id."""
        self.remove(ticket.id)
        self._index(ticket)
        for booking in announced([ticket]):
            self.book(booking)

    def remove(self, ticket_id: str) -> None:
        """Take a ticket and its bookings out, if it is there."""
        ticket = self.tickets.pop(ticket_id, None)
        self.unplaced.discard(ticket_id)
        if ticket is None:
            return
        for task in ticket.tasks:
            del self.owners[task.id]
            for earlier in set(task.after):
                others = tuple(name for name in self.followers.pop(earlier) if name != task.id)
                if others:
                    self.followers[earlier] = others
            if task.id in self.by_task:
                self.lift(task.id)

    def ticket_of(self, task: str) -> Ticket:
        return self.tickets[self.owners[task]]

    def queue(self, person: str, most: int | None = None) -> list[Booking]:
        """List the person's ordinary bookings in order, or only the first so many."""
        return [self.by_task[each.task] for each in self.timelines[person].intervals[:most]]

    def at_the_front(self, time: int) -> list[Booking]:
        """List the bookings that start before `time`, are running, or stand in nobody's queue."""
        names = set(self._unqueued)
        for timeline in self.timelines.values():
            for interval in timeline.intervals:
                if interval.start >= time and not interval.goes_first:
                    break
                names.add(interval.task)
        found = (self.by_task[name] for name in names)
        return sorted(found, key=lambda each: (each.placement.start, each.task.id))

    def book(self, booking: Booking) -> None:
        """Enter a booking. It is not checked against any other."""
        self.by_task[booking.task.id] = booking
        if not self._is_queued(booking):
            self._unqueued.add(booking.task.id)
        for person, timeline in self._holders(booking):
            if booking.placement.parts:
                self._set_parts(person, [*timeline.parts, *booking.parts])
            else:
                self.timelines[person] = timeline.with_interval(booking.interval)
        self._take_capacity(booking, 1)

    def lift(self, task: str) -> Booking:
        """Take a task's booking out and return it. The task stays in the timetable."""
        booking = self.by_task.pop(task)
        self._unqueued.discard(task)
        for person, timeline in self._holders(booking):
            if booking.placement.parts:
                self._set_parts(person, [part for part in timeline.parts if part.task != task])
            else:
                self.timelines[person] = timeline.without_interval(booking.interval)
        self._take_capacity(booking, -1)
        return booking

    def placements(self, ticket: Ticket) -> dict[str, Placement]:
        """Return the places of those of the ticket's tasks that are booked."""
        booked = self.by_task
        return {task.id: booked[task.id].placement for task in ticket.tasks if task.id in booked}

    def ready(self, ticket: Ticket, task: Task, now: int) -> int:
        """Return the soonest start that releases, a pin and booked predecessors allow a task."""
        time = max(now, ticket.release_of(task))
        if task.pinned_start is not None:
            time = max(time, task.pinned_start)
        for name in task.waits_for:
            if (earlier := self.by_task.get(name)) is not None:
                time = max(time, earlier.placement.end)
        return time

    def worked(self, placement: Placement) -> list[Window]:
        """Return the windows in which the placement's crew works on it."""
        if placement.parts:
            return list(placement.parts)
        hours = self.hours(placement.crew, placement.borrows)
        return shared_windows(hours, placement.start, placement.end)

    def hours(self, crew: Crew, borrows: Keys) -> list[Availability]:
        """Return each member's working time for an ordinary task that borrows these keys."""
        return [self.timelines[seat.programmer].hours(borrows) for seat in crew]

    def keys_of(self, crew: Crew, among: Keys) -> Keys:
        """Return those of the given keys for which some member of the crew has priced time."""
        if not among:
            return NO_KEYS
        held = (self._keys_by_person.get(seat.programmer, NO_KEYS) for seat in crew)
        return among & NO_KEYS.union(*held)

    def sharing_resources(self, booking: Booking) -> list[Booking]:
        """List the bookings that hold one of this one's resources at some time of its span."""
        wanted, span = booking.task.resources.keys(), booking.placement
        return [
            other
            for other in self.by_task.values()
            if other.task.resources
            and wanted & other.task.resources.keys()
            and other.placement.start < span.end
            and span.start < other.placement.end
        ]

    def profile(self, pool: Pool) -> CapacityProfile:
        """Return what is left of a pool over time. It is built when it is first asked for."""
        if pool not in self._profiles:
            used = [step for booking in self.by_task.values() for step in self.use(pool, booking)]
            taken = [(start, end, -amount) for start, end, amount in used]
            self._profiles[pool] = CapacityProfile.summing([*self._allowed(pool), *taken])
        return self._profiles[pool]

    def use(self, pool: Pool, booking: Booking) -> list[Step]:
        """Return what a booking takes of a pool over time.

        Urgent work does not count against a target.
        """
        ticket, task, placement = booking
        if ticket.urgent and pool.load_limit:
            return []
        if not pool.is_team:
            units = task.resources.get(pool.id, 0)
            taken = units and placement.start < placement.end
            return [(placement.start, placement.end, units)] if taken else []
        people = self.studio.people
        crew = [people[seat.programmer] for seat in placement.crew if seat.programmer in people]
        if not (heads := sum(person.team == pool.id for person in crew)):
            return []
        windows = placement.parts or shared_windows(
            [person.available for person in crew], placement.start, placement.end
        )
        return [(start, end, heads) for start, end in windows]

    def _index(self, ticket: Ticket) -> None:
        self.tickets[ticket.id] = ticket
        for task in ticket.tasks:
            self.owners[task.id] = ticket.id
            for earlier in set(task.after):
                self.followers[earlier] = (*self.followers.get(earlier, ()), task.id)
            if task.announced is None:
                self.unplaced.add(ticket.id)

    def _take_studio(self, problem: Problem) -> None:
        """Take over a problem's people, teams and weights, and index them."""
        self.studio = replace(problem, tickets=())
        self.teams = {team.id: team for team in problem.teams}
        pools: list[Team | Resource] = [*problem.teams, *problem.resources.values()]
        self.has_targets = any(pool.targets for pool in pools)
        self.skilled: dict[str, list[Programmer]] = {}
        for person in problem.programmers:
            for skill in person.skills:
                self.skilled.setdefault(skill, []).append(person)
        shares = {s: problem.demand.get(s, 0) / len(who) for s, who in self.skilled.items()}
        self.scarcity = {p.id: sum(map(shares.__getitem__, p.skills)) for p in problem.programmers}
        """By person: the demand for their skills, each shared among those who have it."""
        skills = [skill for person in problem.programmers for skill in person.skills.values()]
        self.best_performance = max([1.0, *(skill.performance for skill in skills)])
        self._keys_by_person = {
            person.id: frozenset(each.key for each in person.priced)
            for person in problem.programmers
        }
        self.priced_keys = NO_KEYS.union(*self._keys_by_person.values())
        """The keys of all the priced time that anybody has."""
        self._profiles: dict[Pool, CapacityProfile] = {}

    def _allowed(self, pool: Pool) -> Sequence[Step]:
        """Return how much of a pool may be in use over time."""
        if pool.is_team:
            hours = tuple(p.available for p in self.studio.programmers if p.team == pool.id)
            return team_allowance(
                hours, tuple(pool.load_limit.binding(self.teams[pool.id].targets))
            )
        resource = self.studio.resources[pool.id]
        capacity = [(-FOREVER, FOREVER, resource.capacity)]
        if not pool.load_limit:
            return capacity
        return allowance(capacity, pool.load_limit.binding(resource.targets))

    def _take_capacity(self, booking: Booking, sign: int) -> None:
        """Subtract a booking from the pools' profiles, or with a `sign` of -1, give it back."""
        for pool, profile in self._profiles.items():
            if steps := self.use(pool, booking):
                self._profiles[pool] = profile.plus(
                    (s, e, -sign * amount) for s, e, amount in steps
                )

    def _holders(self, booking: Booking) -> list[tuple[str, Timeline]]:
        """List the people whose time a booking takes, each with their timeline."""
        if booking.placement.start == booking.placement.end:
            return []
        names = [seat.programmer for seat in booking.placement.crew]
        return [(name, self.timelines[name]) for name in names if name in self.timelines]

    def _is_queued(self, booking: Booking) -> bool:
        """Say whether a booking stands in somebody's queue of ordinary work."""
        return not (booking.placement.parts or booking.task.interleaves) and bool(
            self._holders(booking)
        )

    def _set_parts(self, person: str, parts: Sequence[Interval]) -> None:
        intervals = self.timelines[person].intervals
        self.timelines[person] = Timeline.build(self.studio.people[person], intervals, parts)

    def _build_timelines(self) -> None:
        intervals: dict[str, list[Interval]] = defaultdict(list)
        parts: dict[str, list[Interval]] = defaultdict(list)
        for booking in self.by_task.values():
            placement = booking.placement
            for seat in placement.crew:
                if placement.parts:
                    parts[seat.programmer] += booking.parts
                elif placement.start < placement.end:
                    intervals[seat.programmer].append(booking.interval)
        self.timelines = {
            person.id: Timeline.build(person, intervals[person.id], parts[person.id])
            for person in self.studio.programmers
        }
        self._unqueued = {name for name, each in self.by_task.items() if not self._is_queued(each)}


def announced(tickets: Iterable[Ticket]) -> list[Booking]:
    """List the bookings of these tickets' tasks, at their announced places."""
    return [
        Booking(ticket, task, task.announced)
        for ticket in tickets
        for task in ticket.tasks
        if task.announced is not None
    ]
