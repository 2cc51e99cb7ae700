"""This module holds a plan under construction: where one more task would fit, and
booking it there.
"""

from collections.abc import Iterable
from dataclasses import replace

from app.scheduling.model.availability import FOREVER, Availability, together
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Problem, Task
from app.scheduling.solver.separation import apart_from
from app.scheduling.timetable import slots
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.timetable import Booking, Timetable

MAX_DAYS = 20_000
"""A part-day task that would take more days than this (half a century) does not fit."""


class PartialSchedule:
    """This is a timetable that starts empty, in which booking a task never moves or
    lengthens another.
    """

    def __init__(self, problem: Problem, placements: Iterable[Placement] = ()) -> None:
        self.problem = problem
        self.placed: dict[str, Placement] = {}
        self._timetable = Timetable(replace(problem, tickets=()))
        for placement in placements:
            self.book(placement)

    def ready_at(self, task: Task) -> int:
        """Return when the task's release, its pin and its booked predecessors let it start."""
        return self._timetable.ready(self.problem.ticket_of[task.id], task, -FOREVER)

    def apart_from_rivals(self, task: Task) -> Task:
        """Return the task, closed to those whom `not_by` bars from it as things are booked."""
        ticket = self.problem.ticket_of[task.id]
        if not any(other.not_by for other in ticket.tasks):
            return task
        booked = (self.placed[other.id] for other in ticket.tasks if other.id in self.placed)
        return apart_from(ticket, task, {at.id: at.crew for at in booked})

    def working(self, crew: Crew) -> Availability:
        """Return when the whole crew is available, less the parts that are booked."""
        members = tuple(self._timetable.timelines[seat.programmer].working for seat in crew)
        return members[0] if len(members) == 1 else together(members)

    def is_free(self, person: str, time: int) -> bool:
        timeline = self._timetable.timelines[person]
        return timeline.working.next_working(time) == time and not timeline.interval_at(time)

    def fit(self, task: Task, crew: Crew, earliest: int) -> Placement | None:
        """Return the crew's first placement from `earliest` on, or None if their time runs out."""
        ticket, limit = self.problem.ticket_of[task.id], task.daily_limit
        if limit and duration(task, crew, self.problem.people) > MAX_DAYS * limit:
            return None
        return slots.earliest(self._timetable, ticket, task, crew, earliest, LoadLimit.NONE)

    def book(self, placement: Placement) -> None:
        name, problem = placement.id, self.problem
        self.placed[name] = placement
        self._timetable.book(Booking(problem.ticket_of[name], problem.tasks[name], placement))

    def lift(self, name: str) -> Placement:
        """Unbook a task. If it has parts, nothing may have been booked around them since."""
        self._timetable.lift(name)
        return self.placed.pop(name)
