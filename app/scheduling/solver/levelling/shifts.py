"""Levelling by local search moves one task at a time to where the whole objective is lowest."""

from collections.abc import Iterator
from random import Random

from app.scheduling.model.graph import successors
from app.scheduling.model.objective import crew_price, start_price
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Problem, Task
from app.scheduling.model.quality import meets_floor
from app.scheduling.model.ticket_curves import curves_of
from app.scheduling.solver.budget import Meter
from app.scheduling.solver.generation.bookings import PartialSchedule
from app.scheduling.solver.generation.fitness import Placed
from app.scheduling.solver.levelling.load_profile import LoadProfile
from app.scheduling.solver.levelling.time_windows import end_limits, movable
from app.scheduling.timetable.seats import preferred_crew, qualified

STARTS_TRIED = 16
CREWS_TRIED = 3
IDLE_SWEEPS = 4
"""Sweeps in a row without gain that end the search."""


def level_by_shifts(problem: Problem, known: Placed, meter: Meter) -> Placed:
    """Return a valid plan that is no worse than `known`, which must be valid."""
    shifter = _Shifter(problem, known, Random(meter.seed))
    tasks, placed = movable(problem, known), shifter.schedule.placed
    idle_sweeps, backward = 0, False
    while idle_sweeps < IDLE_SWEEPS:
        # Going backward makes room for predecessors; going forward, for successors.
        tasks.sort(key=lambda task: placed[task.id].start, reverse=backward)
        gain = 0.0
        for task in tasks:
            if meter.spent:
                return placed
            gain += shifter.shift(task)
            meter.charge(STARTS_TRIED)
        idle_sweeps = 0 if gain > 1e-6 else idle_sweeps + 1
        backward = not backward
    return placed


class _Shifter:
    def __init__(self, problem: Problem, known: Placed, rng: Random) -> None:
        self.schedule = PartialSchedule(problem, known.values())
        self._problem, self._curves, self._rng = problem, curves_of(problem), rng
        self._profile = LoadProfile(self.schedule)
        self._limits = end_limits(problem, known)
        self._following = successors(problem.tasks.values())

    def shift(self, task: Task) -> float:
        """Move the task to the best place tried, and return the gain."""
        current = self._profile.lift(task.id)
        placed, ticket = self.schedule.placed, self._problem.ticket_of[task.id]
        finish = max((placed[t.id].end for t in ticket.tasks if t is not task), default=0)
        makespan = 0
        if self._problem.objective.makespan:
            makespan = max((placement.end for placement in placed.values()), default=0)
        prices = {
            option: self._price(task, option, finish, makespan)
            for option in dict.fromkeys([current, *self._options(task, current)])
        }
        best = min(prices, key=prices.__getitem__)
        self._profile.book(best)
        return prices[current] - prices[best]

    def _options(self, task: Task, current: Placement) -> Iterator[Placement]:
        placed, tasks = self.schedule.placed, self._problem.tasks
        later = [placed[name].start for name in self._following[task.id] if not tasks[name].running]
        first, last = self.schedule.ready_at(task), min([self._limits[task.id], *later])
        # The best place begins or ends where the load changes.
        changes = sorted(self._profile.changes(current, first, last) | {last})
        length = current.end - current.start
        starts = changes + [time - length for time in changes if time - length > first]
        for crew in dict.fromkeys(self._crews(task, current)):
            tried = self._rng.sample(starts, min(len(starts), STARTS_TRIED))
            for start in [first, current.start, *tried]:
                option = self.schedule.fit(task, crew, start)
                if option is not None and option.end <= last:
                    yield option

    def _crews(self, task: Task, current: Placement) -> Iterator[Crew]:
        yield current.crew
        people, ticket = self._problem.people, self._problem.ticket_of[task.id]
        options = qualified(self.schedule.apart_from_rivals(task), people)
        crews = {t.id: self.schedule.placed.get(t.id, current).crew for t in ticket.tasks}
        for _ in range(CREWS_TRIED):
            size = self._rng.randint(1, task.max_crew)
            crew = preferred_crew(task, options, lambda _: self._rng.random(), size)
            if crew is not None and meets_floor(ticket, crews | {task.id: crew}, people):
                yield crew

    def _price(self, task: Task, option: Placement, finish: int, makespan: int) -> float:
        problem, ticket = self._problem, self._problem.ticket_of[task.id]
        return (
            crew_price(problem, ticket, task, option.crew)
            + start_price(problem, task, option.start)
            + self._curves.response_cost(task.id, option.start)
            + self._curves.by_ticket[ticket.id].cost(max(finish, option.end))
            + problem.objective.makespan * max(makespan, option.end)
            + problem.objective.levelling * self._profile.added_deviation(option)
        )
