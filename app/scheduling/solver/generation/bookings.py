"""A plan under construction: where one more task would fit, and booking it there."""

from bisect import bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterable
from operator import itemgetter

from app.scheduling.model.availability import FOREVER, Availability, Window, together
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Problem, Task
from app.scheduling.solver.generation.steps import Steps

MAX_PARTS = 20_000
"""A task that would need more parts than this (half a century of days) does not fit."""

_end_of = itemgetter(1)


class PartialSchedule:
    """Booking a task never moves or lengthens one that is already booked."""

    def __init__(self, problem: Problem, placements: Iterable[Placement] = ()) -> None:
        self.problem = problem
        self.placed: dict[str, Placement] = {}
        self._held: dict[str, list[Window]] = defaultdict(list)
        self._open = {person.id: person.available for person in problem.programmers}
        self._resumes_at: dict[str, int] = {}
        self._in_use: dict[str, Steps] = defaultdict(Steps)
        for placement in placements:
            self.book(placement)

    def ready_at(self, task: Task) -> int:
        """When the task's release, its pin and its booked predecessors let it start."""
        ready = self.problem.ticket_of[task.id].release_of(task)
        for name in task.waits_for:
            if name in self.placed:
                ready = max(ready, self.placed[name].end)
        return ready if task.pinned_start is None else max(ready, task.pinned_start)

    def working(self, crew: Crew) -> Availability:
        """When the whole crew is available, less the parts that are booked."""
        if len(crew) == 1:
            return self._open[crew[0].programmer]
        return together(tuple(self._open[seat.programmer] for seat in crew))

    def is_free(self, person: str, time: int) -> bool:
        at_work = self._open[person].next_working(time) == time
        return at_work and self._held_until(person, time, time + 1) == time

    def fit(self, task: Task, crew: Crew, earliest: int) -> Placement | None:
        """The first placement from `earliest` on; None if the crew's time runs out."""
        units = duration(task, crew, self.problem.people)
        if units == 0:
            return Placement(task.id, earliest, earliest, crew)
        fit_crew = self._fit_parts if task.interleaves else self._fit_span
        while (placement := fit_crew(task, crew, earliest, units)) is not None:
            earliest = self._short_until(task, placement)
            if earliest == placement.start:
                return placement
        return None

    def book(self, placement: Placement) -> None:
        self.placed[placement.id] = placement
        task = self.problem.tasks[placement.id]
        for seat in placement.crew:
            person = seat.programmer
            if placement.parts:
                self._open[person] = self._open[person].without(placement.parts)
            elif placement.start < placement.end:
                insort(self._held[person], (placement.start, placement.end))
                if task.goes_first:
                    self._resumes_at[person] = max(placement.start, self._resumes_at.get(person, 0))
        for resource, units in task.resources.items():
            self._in_use[resource].add(placement.start, placement.end, units)

    def lift(self, name: str) -> Placement:
        """Unbook a task. If it has parts, nothing may have been booked around them since."""
        placement = self.placed.pop(name)
        for seat in placement.crew:
            person = seat.programmer
            if placement.parts:
                self._open[person] = Availability([*self._open[person], *placement.parts])
            elif placement.start < placement.end:
                self._held[person].remove((placement.start, placement.end))
        for resource, units in self.problem.tasks[name].resources.items():
            self._in_use[resource].add(placement.start, placement.end, -units)
        return placement

    def _fit_span(self, task: Task, crew: Crew, time: int, units: int) -> Placement | None:
        working = self.working(crew)
        if self._resumes_at and not task.running:
            time = max([time, *(self._resumes_at.get(seat.programmer, time) for seat in crew)])
        while (start := working.next_working(time)) is not None:
            end = working.finish(start, units)
            if end is None:
                break
            time = start
            for seat in crew:
                time = max(time, self._held_until(seat.programmer, start, end, units))
            if time == start:
                return Placement(task.id, start, end, crew)
        return None

    def _held_until(self, person: str, start: int, end: int, gap: int = 1) -> int:
        """`start` if the person is free until `end`; else when the next gap that long opens."""
        held = self._held[person]
        index = bisect_right(held, start, key=_end_of)
        if index == len(held) or held[index][0] >= end:
            return start
        while index + 1 < len(held) and held[index + 1][0] - held[index][1] < gap:
            index += 1
        return held[index][1]

    def _fit_parts(self, task: Task, crew: Crew, time: int, units: int) -> Placement | None:
        held = [span for seat in crew for span in self._held[seat.programmer]]
        idle = self.working(crew).without(held) if held else self.working(crew)
        day_starts = {self.problem.people[seat.programmer].day_start for seat in crew} or {0}
        limit = _DailyLimit(task.daily_limit, day_starts, self.problem.day_length)
        parts: list[Window] = []
        while units and len(parts) < MAX_PARTS:
            start = idle.next_working(time)
            if start is None:
                break
            window_end = idle.ends[bisect_right(idle.ends, start)]
            end, time = limit.take(start, min(window_end, start + units))
            if end > start:
                parts.append((start, end))
                units -= end - start
        if units:
            return None
        merged = tuple(Availability(parts))
        return Placement(task.id, merged[0][0], merged[-1][1], crew, merged)

    def _short_until(self, task: Task, placement: Placement) -> int:
        """The end of the last shortage of a resource in the span; its start if there is none."""
        until = placement.start
        for resource, units in task.resources.items():
            room = self.problem.resources[resource].capacity - units
            if room < 0:
                return FOREVER
            for _, end, in_use in self._in_use[resource].between(placement.start, placement.end):
                if in_use > room:
                    until = max(until, end)
        return until


class _DailyLimit:
    """What a task may still take of each day. Members' days may begin at different times."""

    def __init__(self, limit: int | None, day_starts: set[int], day_length: int) -> None:
        self._limit, self._day_starts, self._day_length = limit, day_starts, day_length
        self._taken: Counter[int] = Counter()

    def take(self, start: int, end: int) -> tuple[int, int]:
        """Take what is allowed of [start, end). Returns where that ends, and where to go on."""
        if self._limit is None:
            return end, end
        days = {start - (start - origin) % self._day_length for origin in self._day_starts}
        fullest = max(days, key=lambda day: self._taken[day])
        allowed = self._limit - self._taken[fullest]
        if allowed == 0:
            return start, fullest + self._day_length
        end = min(end, start + allowed, min(days) + self._day_length)
        for day in days:
            self._taken[day] += end - start
        return end, end
