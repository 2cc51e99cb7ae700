"""The search on a core problem: its best solution and bound so far, shared between threads.

A core problem is one that the kernels can hold. It has skills, crews, calendars, dependencies,
releases, deadlines, pinned crews, `not_by`, counted resources, teams' targets and every term of
the objective. Of part-day tasks it knows enough for a bound and an order. `reduction` restates
the other rules in these terms.
"""

import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from app.scheduling.solver.annealing.encoding import Encoding
from app.scheduling.solver.annealing.model import Model
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.budget import Budget, Limit
from app.scheduling.solver.incumbent import OPTIMALITY_GAP
from app.scheduling.solver.lagrangian.capacity import (
    TeamTarget,
    levelling_cost,
    new_capacity,
    target_horizon,
)
from app.scheduling.solver.threads import Result, run_or_abandon, side_by_side

if TYPE_CHECKING:
    from app.scheduling.solver.lagrangian.dual import Dual

SLICE_SECONDS = 0.02
"""A kernel returns to Python about this often, so that it can be steered and stopped."""
LEAST_SLICES = 24
LARGEST_COUNTED_SLICE = 20_000


class CoreSearch:
    """What the stages know of one core problem. Any thread may offer solutions and bounds."""

    def __init__(
        self,
        encoding: Encoding,
        budget: Budget,
        first: Solution,
        targets: Sequence[TeamTarget] = (),
    ) -> None:
        self.encoding, self.model, self.targets = encoding, encoding.model, targets
        self.budget, self.counted, self.threads = budget, budget.counted, budget.threads
        self._capacity = None
        if targets:
            self._capacity = new_capacity(encoding, targets, target_horizon(self.model, targets))
        self.best = self._with_levelling(first)
        self.bound = -math.inf
        self.impossible = False
        """Whether it is proven that no plan keeps every hard limit."""
        self.dual: Dual | None = None
        """The Lagrangian dual, once a stage has built it."""
        self._costs_are_whole = not targets and _has_whole_prices(self.model)
        self._lock, self._closed, self._seeds = threading.Lock(), False, itertools.count()

    @property
    def valid(self) -> bool:
        """Whether the best solution keeps every hard limit."""
        return self.best.overrun == 0

    @property
    def proven(self) -> bool:
        """Whether nothing is left to find."""
        close = self.best.cost - self.bound <= OPTIMALITY_GAP * abs(self.best.cost) * 0.999 + 1e-9
        return self.impossible or (self.valid and close)

    def offer(self, solution: Solution) -> None:
        """Keep the solution if it beats the best one."""
        solution = self._with_levelling(solution)
        with self._lock:
            if solution.beats(self.best) and not self._closed:
                self.best = solution

    def prove(self, bound: float) -> None:
        """Take a lower bound. Infinity says that there is no valid plan."""
        if self._costs_are_whole and math.isfinite(bound):
            # The margin is for a solver's tolerance.
            bound = math.ceil(bound - 1e-4 - 1e-9 * abs(bound))
        with self._lock:
            if self._closed:
                return
            if bound == math.inf:
                self.impossible = True
            else:
                self.bound = max(self.bound, bound)

    def close(self) -> None:
        """End the search. Whatever an abandoned job still offers is ignored."""
        with self._lock:
            self._closed = True

    def expired(self) -> bool:
        return self._closed or self.budget.expired()

    def over(self) -> bool:
        """Tell whether to stop, because the time is up or nothing is left to find."""
        return self.expired() or self.proven

    def slices(self, limit: Limit, least: int = 1) -> Iterator[tuple[float, int]]:
        """Cut a limit into short slices. Yields the share used so far, and the steps to take."""
        began, done = time.monotonic(), 0
        largest = max(least, min(limit.steps / LEAST_SLICES, LARGEST_COUNTED_SLICE))
        size = largest if self.counted else least
        while done < limit.steps and not self.over():
            before = time.monotonic()
            if before - began >= limit.seconds:
                return
            steps = math.ceil(min(size, limit.steps - done))
            yield max(done / limit.steps, (before - began) / limit.seconds), steps
            done += steps
            if not self.counted:
                wanted = min(SLICE_SECONDS, limit.seconds / LEAST_SLICES)
                speed_up = wanted / max(time.monotonic() - before, 1e-6)
                size = max(least, min(steps * min(speed_up, 2), largest))

    def rounds(self, limit: Limit, steps: float) -> Iterator[Limit]:
        """Cut a limit into rounds of so many steps. The last takes what is left."""
        until, left = time.monotonic() + limit.seconds, limit.steps
        while left >= 1 and not self.over():
            seconds = until - time.monotonic()
            if seconds <= 0:
                return
            yield Limit(seconds, min(left, steps))
            left -= steps

    def seed(self) -> int:
        """Return another seed at each call."""
        return self.budget.options.seed * 1_000_003 + next(self._seeds)

    def beside(self, main: Callable[[], object], other: Callable[[], object]) -> None:
        """Run `main` on one thread, and `other` on each further one."""
        side_by_side(self.budget, [main] + [other] * (self.threads - 1))

    def on_each_thread(self, job: Callable[[], Result]) -> list[Result]:
        return side_by_side(self.budget, [job] * self.threads)

    def unless_over(self, job: Callable[[], object]) -> None:
        """Run a job, but do not wait for it once the search is over."""
        if not run_or_abandon(self.budget, job, self.over):
            self.close()

    def _with_levelling(self, solution: Solution) -> Solution:
        """Add the deviation from the targets, which the annealer does not see."""
        if self._capacity is None:
            return solution
        deviation = levelling_cost(self.model, self._capacity, solution)
        return solution._replace(cost=solution.cost + deviation)


def _has_whole_prices(model: Model) -> bool:
    """Tell whether every plan costs a whole number, so that a bound can be rounded up."""
    has_risks = len(model.risks) > 1
    if has_risks or model.quality_weight or model.options["profit"].any():
        return False
    prices = [model.tasks[name] for name in ("waiting", "lateness", "delay", "reassignment")]
    prices += [model.options["fixed"], model.options["rate"]]
    return all(np.array_equal(price, np.rint(price)) for price in prices)
