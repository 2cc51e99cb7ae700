"""When tickets will really be done: Monte Carlo over the whole plan.

Each run draws every task's duration and replays the plan with its crews and its order. A task
starts when its predecessors, its crew and its resources let it, so one overrun delays all that is
queued behind it. The runs are the columns of NumPy arrays; column 0 keeps the planned durations.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from app.scheduling.forecast.learning import DEFAULT_SPREAD, Spread
from app.scheduling.model.availability import FOREVER, Availability, together
from app.scheduling.model.crew import duration
from app.scheduling.model.graph import topological_order
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Task, Ticket
from app.scheduling.model.worked import WorkedTime

Times = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Forecast:
    likely: int
    """P50: the ticket is done by then in half of the runs."""
    safe: int
    """P90."""
    on_time: float | None
    """The share of runs that meet the due time, if there is one."""
    queue_delay: int
    """How much sooner `likely` would be with no other ticket ahead."""


def forecast(
    problem: Problem,
    placements: Iterable[Placement],
    spread: Spread = DEFAULT_SPREAD,
    *,
    now: int = 0,
    runs: int = 1000,
    seed: int = 0,
) -> dict[str, Forecast]:
    """A forecast for each ticket that is placed in full. A three-point estimate beats `spread`."""
    placed = {placement.id: placement for placement in placements}
    by_start = sorted(placed.values(), key=lambda placement: (placement.start, placement.end))
    clocks = _Clocks(problem, by_start)
    rng = np.random.default_rng(seed)
    queued, alone = _Replay(problem, now, runs), dict[str, _Replay]()
    forecasts = {}
    tasks = [problem.tasks[placement.id] for placement in by_start]
    for task in topological_order(replace(task, after=task.waits_for) for task in tasks):
        placement, ticket = placed[task.id], problem.ticket_of[task.id]
        planned = duration(task, placement.crew, problem.people)
        units = planned * np.append(1.0, _draw_ratios(task, spread, runs, rng))
        clock = clocks.of(task, placement)
        queued.play(task, placement, clock, units, keep_waits=True)
        own = alone.setdefault(ticket.id, _Replay(problem, now, runs))
        own.play(task, placement, clock, units, keep_waits=False)
        if len(own.ends) == len(ticket.tasks):
            forecasts[ticket.id] = _summary(ticket, queued, alone.pop(ticket.id))
    return forecasts


def _draw_ratios(task: Task, spread: Spread, runs: int, rng: np.random.Generator) -> Times:
    low, high = task.optimistic, task.pessimistic
    if low is None or high is None:
        return rng.choice(spread.ratios, runs)
    if low == high or task.effort == 0:
        return np.ones(runs)
    # PERT's beta distribution: its mode is the estimate, its mean (low + 4 mode + high) / 6.
    mode = (task.effort - low) / (high - low)
    shares: Times = rng.beta(1 + 4 * mode, 5 - 4 * mode, runs)
    return (low + (high - low) * shares) / task.effort


def _summary(ticket: Ticket, queued: "_Replay", alone: "_Replay") -> Forecast:
    finishes = queued.finishes(ticket)
    likely, safe = (_whole(time) for time in np.quantile(finishes, [0.5, 0.9], method="higher"))
    unqueued = _whole(np.quantile(alone.finishes(ticket), 0.5, method="higher"))
    on_time = None if ticket.due is None else float(np.mean(finishes <= ticket.due + 1e-6))
    return Forecast(likely, safe, on_time, max(0, likely - unqueued))


def _whole(time: float) -> int:
    return math.ceil(round(float(time), 6))


class _Clock:
    """Working time, for all runs at once. Past its last window it goes on at the average pace."""

    def __init__(self, working: Availability, day_length: int) -> None:
        self.working = working
        starts, ends = working.starts or [0], working.ends or [FOREVER]
        self._times = np.column_stack([starts, ends]).ravel().astype(float)
        lengths = np.subtract(ends, starts)
        done = np.cumsum(lengths)
        self._worked = np.column_stack([done - lengths, done]).ravel().astype(float)
        self._pace = done[-1] / (math.ceil((ends[-1] - starts[0]) / day_length) * day_length)

    def finish(self, start: Times, units: Times) -> Times:
        times, worked = self._times, self._worked
        beyond = np.maximum(0, start - times[-1]) * self._pace
        window = np.clip(np.searchsorted(times, start, side="right") - 1, 0, len(times) - 1)
        inside = np.where(window % 2 == 0, np.maximum(0, start - times[window]), 0)
        target = worked[window] + inside + beyond + units
        window = np.minimum(np.searchsorted(worked[1::2], target - 1e-6), len(times) // 2 - 1) * 2
        end = times[window] + (target - worked[window])
        late = times[-1] + (target - worked[-1]) / self._pace
        return np.asarray(np.where(target > worked[-1], late, end))


class _Clocks:
    def __init__(self, problem: Problem, placements: Iterable[Placement]) -> None:
        self._problem, self._worked = problem, WorkedTime(problem, placements)
        self._known: dict[tuple[frozenset[str], bool], _Clock] = {}

    def of(self, task: Task, placement: Placement) -> _Clock:
        problem, key = self._problem, (placement.people, task.interleaves)
        if task.daily_limit is not None:
            return _Clock(Availability(placement.parts), problem.day_length)
        if key not in self._known:
            crew = [
                problem.people[name].available if task.interleaves else self._worked.left_of(name)
                for name in placement.people
            ]
            working = together(tuple(crew)) if crew else Availability([(0, FOREVER)])
            self._known[key] = _Clock(working, problem.day_length)
        return self._known[key]


class _Replay:
    def __init__(self, problem: Problem, now: int, runs: int) -> None:
        self.ends: dict[str, Times] = {}
        self._problem, self._now, self._runs = problem, now, runs
        self._free_at: dict[str, Times] = {}
        self._lent: dict[str, list[tuple[int, str, int]]] = defaultdict(list)

    def play(
        self, task: Task, placement: Placement, clock: _Clock, units: Times, *, keep_waits: bool
    ) -> None:
        """With `keep_waits`, a task that the plan holds back on purpose does not start sooner."""
        ticket = self._problem.ticket_of[task.id]
        release = max(self._now, ticket.release_of(task), task.pinned_start or 0)
        earlier = [name for name in task.waits_for if name in self.ends]
        waits = [self.ends[name] for name in earlier + self._borrow(task, placement)]
        takes_time = placement.start < placement.end
        if takes_time and not task.interleaves:
            waits += [self._free_at[name] for name in placement.people if name in self._free_at]
        start = reduce(np.maximum, waits, np.full(self._runs + 1, float(release)))
        if keep_waits and clock.working.worked(_whole(start[0]), placement.start):
            start = np.maximum(start, placement.start)
        end = self.ends[task.id] = clock.finish(start, units) if takes_time else start
        if takes_time and task.daily_limit is None:
            for name in placement.people:
                self._free_at[name] = np.maximum(end, self._free_at.get(name, end))

    def finishes(self, ticket: Ticket) -> Times:
        return reduce(np.maximum, (self.ends[task.id] for task in ticket.tasks))[1:]

    def _borrow(self, task: Task, placement: Placement) -> list[str]:
        """The tasks whose resources this one takes over, those planned to end first."""
        lenders = []
        for resource, units in task.resources.items() if placement.start < placement.end else ():
            lent = self._lent[resource]
            short = units + sum(held for *_, held in lent)
            short -= self._problem.resources[resource].capacity
            while short > 0 and lent:
                end, name, held = heapq.heappop(lent)
                lenders.append(name)
                if held > short:
                    heapq.heappush(lent, (end, name, held - short))
                short -= held
            heapq.heappush(lent, (placement.end, task.id, units))
        return lenders
