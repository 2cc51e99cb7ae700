"""One call of the planner: its clock, its best plan and bound so far, and its threads."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from app.scheduling.solver.annealing.model import Model
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.options import Options, Progress

OPTIMALITY_GAP = 1e-4
POLL_SECONDS = 0.05
REPORT_SECONDS = 0.5
SLICE_SECONDS = 0.02
LEAST_SLICES = 24
LARGEST_COUNTED_SLICE = 20_000

Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class Limit:
    """A stage ends when it has used either."""

    seconds: float
    steps: float

    def part(self, share: float) -> "Limit":
        return Limit(self.seconds * share, self.steps * share)

    def at_most(self, steps: float) -> "Limit":
        return Limit(self.seconds, min(self.steps, steps))


class Run:
    """Stages on any thread may offer plans and bounds. The caller's hooks run only on its own."""

    def __init__(
        self, model: Model, options: Options, started: float, first: Solution, closing: float = 0.0
    ) -> None:
        self.model, self.options, self.best = model, options, first
        self.bound = -math.inf
        self.impossible = False
        """Whether it is proven that no plan keeps every hard limit."""
        self.counted = options.iterations is not None
        """Whether steps are counted in place of time, so that the result can be reproduced."""
        self.threads = 1 if self.counted else max(1, options.threads)
        self._started = started
        self._deadline = math.inf if self.counted else started + options.time_limit - closing
        self._whole = _has_whole_prices(model)
        self._owner, self._lock = threading.get_ident(), threading.Lock()
        self._stopped = False
        self._stage: str | None = "first plan"
        self._polled = self._reported = -math.inf

    @property
    def valid(self) -> bool:
        return self.best.overrun == 0

    @property
    def proven(self) -> bool:
        """Whether nothing is left to find."""
        close = self.best.cost - self.bound <= OPTIMALITY_GAP * abs(self.best.cost) * 0.999 + 1e-9
        return self.impossible or (self.valid and close)

    def offer(self, solution: Solution, stage: str) -> None:
        with self._lock:
            if solution.beats(self.best):
                self.best, self._stage = solution, stage

    def prove(self, bound: float, stage: str) -> None:
        """Take a lower bound. Infinity says that there is no valid plan."""
        if bound == math.inf:
            self.impossible = True
            return
        if self._whole and bound > -math.inf:
            # Every plan then costs a whole number. The margin is for a solver's tolerance.
            bound = math.ceil(bound - 1e-4 - 1e-9 * abs(bound))
        with self._lock:
            if bound > self.bound:
                self.bound, self._stage = bound, stage

    def left(self) -> Limit:
        steps = math.inf if self.options.iterations is None else self.options.iterations
        return Limit(max(0.0, self._deadline - time.monotonic()), steps)

    def over(self) -> bool:
        now = time.monotonic()
        if threading.get_ident() == self._owner and now >= self._polled + POLL_SECONDS:
            self._polled = now
            self._stopped = self._stopped or self.options.should_stop()
            if now >= self._reported + REPORT_SECONDS:
                self.report()
        return self._stopped or self.proven or now >= self._deadline

    def report(self) -> None:
        """Tell the caller of any news."""
        stage, self._stage = self._stage, None
        if stage is not None:
            self._reported = time.monotonic()
            objective = self.best.cost if self.valid else None
            bound = min(self.bound, self.best.cost if self.valid else math.inf)
            proven = bound if math.isfinite(bound) else None
            self.options.on_progress(
                Progress(stage, self._reported - self._started, objective, proven)
            )

    def slices(self, limit: Limit, least: int = 1) -> Iterator[tuple[float, int]]:
        """Cut a limit into short slices: how much of it is used, and the steps to take next."""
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

    def together(self, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        """Run each job on its own thread, while this one serves the caller's hooks."""
        if len(jobs) == 1:
            return [jobs[0]()]
        with ThreadPoolExecutor(len(jobs), "planner") as pool:
            futures = [pool.submit(job) for job in jobs]
            try:
                while wait(futures, POLL_SECONDS).not_done:
                    self.over()
            except BaseException:
                self._stopped = True
                raise
        return [future.result() for future in futures]


def _has_whole_prices(model: Model) -> bool:
    prices = [model.tasks[name] for name in ("waiting", "lateness", "delay", "reassignment")]
    prices += [model.options["fixed"], model.options["rate"]]
    averaged = model.quality_weight or model.options["profit"].any()
    return not averaged and all(np.array_equal(price, np.rint(price)) for price in prices)
