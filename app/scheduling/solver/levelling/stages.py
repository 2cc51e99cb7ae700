"""The levelling method of Oleinikova et al.

starts tasks stage by stage, and backtracks on a lost deadline.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from app.scheduling.model.crew import People, duration
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Task
from app.scheduling.solver.budget import Meter
from app.scheduling.solver.generation.bookings import PartialSchedule
from app.scheduling.solver.generation.fitness import Placed
from app.scheduling.solver.levelling.load_profile import Centre, LoadProfile, demand
from app.scheduling.solver.levelling.time_windows import latest_times, movable
from app.scheduling.timetable.seats import preferred_crew, qualified


class Staged(NamedTuple):
    """This holds the method's plan, and how often it had to go back."""

    placed: Placed | None
    """None if the limit, or the stages to go back to, ran out."""
    backtracks: int


@dataclass
class _Stage:
    time: int
    started: list[str] = field(default_factory=list)
    passed_over: list[Placement] = field(default_factory=list)
    """Tasks that could have started, but would have led away from the target."""
    spare: Counter[Centre] = field(default_factory=Counter)


def level_in_stages(problem: Problem, known: Placed, meter: Meter) -> Staged:
    """Plan afresh for the target loads. `known` is a valid plan; it suggests the crews."""
    return _Stages(problem, known).run(meter)


class _Stages:
    def __init__(self, problem: Problem, known: Placed) -> None:
        self._problem, self._known = problem, known
        self._tasks = movable(problem, known)
        open_ids = {task.id for task in self._tasks}
        self._schedule = PartialSchedule(
            problem, (known[name] for name in known if name not in open_ids)
        )
        self._profile = LoadProfile(self._schedule)
        self._last_start, self._last_end = latest_times(self._schedule, known)
        self._tasks.sort(key=lambda task: self._last_start[task.id])
        self._start_by = dict(self._last_start)
        self._stages: list[_Stage] = []
        self._capacity = Counter(Centre(person.team, True) for person in problem.programmers)
        for resource in problem.resources.values():
            self._capacity[Centre(resource.id, False)] = resource.capacity
        self._volumes = {task.id: self._volume(task) for task in self._tasks}

    def run(self, meter: Meter) -> Staged:
        time = min((self._schedule.ready_at(task) for task in self._tasks), default=0)
        backtracks = 0
        while waiting := self._waiting():
            meter.charge(len(waiting))
            if meter.spent:
                return Staged(None, backtracks)
            missed = self._first_missed_limit(waiting, time)
            if missed is None:
                time = self._plan_stage(waiting, time)
            elif (earlier := self._go_back(waiting, missed)) is not None:
                time, backtracks = earlier, backtracks + 1
            else:
                return Staged(None, backtracks)
        return Staged(self._schedule.placed, backtracks)

    def _waiting(self) -> list[Task]:
        return [task for task in self._tasks if task.id not in self._schedule.placed]

    def _plan_stage(self, waiting: list[Task], time: int) -> int:
        """Start, least slack first, what must start or nears a target. Returns the next moment."""
        stage = _Stage(time)
        self._stages.append(stage)
        moments, free = [], self._free_at(time)
        for task in waiting:
            if any(name not in self._schedule.placed for name in task.waits_for):
                continue
            option = self._option(task, time, free)
            if option is None or option.start > time:
                moments.append(self._last_start[task.id] + 1 if option is None else option.start)
            elif time >= self._start_by[task.id] or self._nears_target(option):
                self._profile.book(option)
                stage.started.append(task.id)
                free = self._free_at(time)
            else:
                stage.passed_over.append(option)
                moments.append(
                    min(self._profile.changes(option, time, option.end), default=time + 1)
                )
            if task.id not in self._schedule.placed and self._start_by[task.id] > time:
                moments.append(self._start_by[task.id])
        stage.spare = self._capacity.copy()
        for placement in self._schedule.placed.values():
            if placement.end > time or placement.id in stage.started:
                moments.append(placement.end)
            if placement.start <= time < placement.end:
                stage.spare.subtract(demand(self._problem, placement))
        return min(moments, default=time + 1)

    def _free_at(self, time: int) -> People:
        people = self._problem.programmers
        return {person.id: person for person in people if self._schedule.is_free(person.id, time)}

    def _nears_target(self, option: Placement) -> bool:
        # Judged at this stage only. Later ones are still empty, and would welcome any long task.
        first_unit = replace(option, end=min(option.end, option.start + 1))
        return self._profile.added_deviation(first_unit) <= 0

    def _option(self, task: Task, time: int, free: People) -> Placement | None:
        """Return the task's first placement within its limit: with its known crew, or
        people free now.
        """
        earliest = max(time, self._schedule.ready_at(task))
        fits = [self._schedule.fit(task, self._known[task.id].crew, earliest)]
        can_change = self._problem.ticket_of[task.id].min_quality is None
        if can_change and earliest == time and (fits[0] is None or fits[0].start > time):
            crew = preferred_crew(
                task, qualified(task, free), lambda seat: duration(task, (seat,), free)
            )
            fits.append(None if crew is None else self._schedule.fit(task, crew, time))
        in_time = [fit for fit in fits if fit is not None and fit.end <= self._last_end[task.id]]
        return min(in_time, key=lambda fit: fit.start, default=None)

    def _first_missed_limit(self, waiting: list[Task], time: int) -> int | None:
        """Return the first limit that the lower estimate (19) shows to be lost, or None.

        The estimate is the larger of the critical path and volume over capacity.
        """
        volume: Counter[Centre] = Counter()
        for task in sorted(waiting, key=lambda task: self._last_end[task.id]):
            limit = self._last_end[task.id]
            volume.update(self._volumes[task.id])
            overfull = any(
                volume[centre] > self._capacity[centre] * (limit - time)
                for centre in self._volumes[task.id]
            )
            if overfull or time > self._last_start[task.id]:
                return limit
        return None

    def _go_back(self, waiting: list[Task], limit: int) -> int | None:
        """Return to the stage with most of the determining resource to spare (17), earliest first.

        A task that was passed over there now has to start. Returns the stage's time.
        """
        centre = self._determining(task for task in waiting if self._last_end[task.id] <= limit)
        choices = []
        for index, stage in enumerate(self._stages):
            for option in stage.passed_over:
                needed = demand(self._problem, option)[centre]
                helps = self._last_end[option.id] <= limit
                spare = stage.spare[centre] - needed
                rank = helps, needed > 0, spare, -index, -self._last_start[option.id]
                choices.append((rank, index, option.id))
        if not choices:
            return None
        _, index, name = max(choices)
        time = self._start_by[name] = self._stages[index].time
        while len(self._stages) > index:
            for started in self._stages.pop().started:
                self._profile.lift(started)
        return time

    def _determining(self, tasks: Iterable[Task]) -> Centre:
        """Return the centre that needs longest for these tasks, by (14) to (16)."""
        volume: Counter[Centre] = Counter()
        for task in tasks:
            volume.update(self._volumes[task.id])
        return max(
            +volume, key=lambda at: volume[at] / self._capacity[at], default=Centre(None, True)
        )

    def _volume(self, task: Task) -> dict[Centre, int]:
        known = self._known[task.id]
        units = duration(task, known.crew, self._problem.people)
        return {centre: units * held for centre, held in demand(self._problem, known).items()}
