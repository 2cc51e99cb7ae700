"""One call of the planner: its clock, its best plan and bound so far, and its threads."""

import itertools
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from app.scheduling.model.plan import Stage
from app.scheduling.solver.annealing.model import Model
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.options import Options, Progress

OPTIMALITY_GAP = 1e-4
POLL_SECONDS = 0.05
GRACE_SECONDS = 0.15
REPORT_SECONDS = 0.5
SLICE_SECONDS = 0.02
LEAST_SLICES = 24
LARGEST_COUNTED_SLICE = 20_000

STRAGGLER = "planner-milp"

Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class Limit:
    """A stage ends when it has used either."""

    seconds: float
    steps: float

    def part(self, share: float) -> "Limit":
        return Limit(self.seconds * share, self.steps * share)

    def within(self, seconds: float) -> "Limit":
        return Limit(min(self.seconds, seconds), self.steps)

    def at_most(self, steps: float) -> "Limit":
        return Limit(self.seconds, min(self.steps, steps))


class Run:
    """Stages on any thread may offer plans and bounds. The caller's hooks run only on its own."""

    def __init__(
        self,
        model: Model,
        options: Options,
        started: float,
        first: Solution,
        closing: float = 0.0,
        levelling: Callable[[Solution], float] | None = None,
    ) -> None:
        """`levelling` gives the part of a plan's cost that the search does not see."""
        self.model, self.options, self._levelling = model, options, levelling
        self.best = self._with_levelling(first)
        self.stages: list[Stage] = []
        self.on_stage: Callable[[Stage], None] = lambda stage: None
        self.bound = -math.inf
        self.impossible = False
        """Whether it is proven that no plan keeps every hard limit."""
        self.counted = options.iterations is not None
        """Whether steps are counted in place of time, so that the result can be reproduced."""
        self.threads = 1 if self.counted else max(1, options.threads)
        self._started = started
        self._deadline = math.inf if self.counted else started + options.time_limit - closing
        self._whole = levelling is None and _has_whole_prices(model)
        self._owner, self._lock = threading.get_ident(), threading.Lock()
        self._stopped, self._closed, self._seeds = False, False, itertools.count()
        self._stage, self._has_news = "first plan", True
        self._polled = self._reported = -math.inf

    @property
    def valid(self) -> bool:
        return self.best.overrun == 0

    @property
    def proven(self) -> bool:
        """Whether nothing is left to find."""
        close = self.best.cost - self.bound <= OPTIMALITY_GAP * abs(self.best.cost) * 0.999 + 1e-9
        return self.impossible or (self.valid and close)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Name the progress that is made in the block, and record how things stand after it."""
        self._stage, self._has_news = name, True
        yield
        self.report()
        seconds = time.monotonic() - self._started - sum(stage.seconds for stage in self.stages)
        self.stages.append(Stage(name, seconds, *self._standing()))
        self.on_stage(self.stages[-1])

    def offer(self, solution: Solution) -> None:
        solution = self._with_levelling(solution)
        with self._lock:
            if solution.beats(self.best) and not self._closed:
                self.best, self._has_news = solution, True

    def levelling_of(self, solution: Solution) -> float:
        return 0.0 if self._levelling is None else self._levelling(solution)

    def prove(self, bound: float) -> None:
        """Take a lower bound. Infinity says that there is no valid plan."""
        if bound == math.inf:
            self.impossible = True
            return
        if self._whole and bound > -math.inf:
            # Every plan then costs a whole number. The margin is for a solver's tolerance.
            bound = math.ceil(bound - 1e-4 - 1e-9 * abs(bound))
        with self._lock:
            if bound > self.bound and not self._closed:
                self.bound, self._has_news = bound, True

    def left(self) -> Limit:
        steps = math.inf if self.options.iterations is None else self.options.iterations
        return Limit(max(0.0, self._deadline - time.monotonic()), steps)

    def over(self) -> bool:
        return self.expired() or self.proven

    def expired(self) -> bool:
        """Whether the time is up, or the caller has asked for a stop."""
        now = time.monotonic()
        if threading.get_ident() == self._owner and now >= self._polled + POLL_SECONDS:
            self._polled = now
            self._stopped = self._stopped or self.options.should_stop()
            if now >= self._reported + REPORT_SECONDS:
                self.report()
        return self._stopped or now >= self._deadline

    def report(self) -> None:
        """Tell the caller of any news."""
        if self._has_news:
            self._has_news, self._reported = False, time.monotonic()
            seconds = self._reported - self._started
            self.options.on_progress(Progress(self._stage, seconds, *self._standing()))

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

    def rounds(self, limit: Limit, steps: float) -> Iterator[Limit]:
        """Cut a limit into rounds of so many steps. The last takes what is left."""
        until, left = time.monotonic() + limit.seconds, limit.steps
        while left >= 1 and (seconds := until - time.monotonic()) > 0 and not self.over():
            yield Limit(seconds, min(left, steps))
            left -= steps

    def seed(self) -> int:
        """Another seed at each call."""
        return self.options.seed * 1_000_003 + next(self._seeds)

    def beside(self, main: Callable[[], object], other: Callable[[], object]) -> None:
        """Run `main`, and `other` on each further thread."""
        self.together([main] + [other] * (self.threads - 1))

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

    def unless_over(self, job: Callable[[], object]) -> None:
        """Run a job that may not notice the run's end, as HiGHS cannot during a root relaxation.

        It is then left to stop by itself, and what it still offers is ignored.
        """
        pool = ThreadPoolExecutor(1, STRAGGLER)
        future = pool.submit(job)
        pool.shutdown(wait=False)
        try:
            while wait([future], POLL_SECONDS).not_done:
                if self.over() and wait([future], GRACE_SECONDS).not_done:
                    with self._lock:
                        self._closed = True
                    return
        except BaseException:
            self._stopped = True
            raise
        future.result()

    def _standing(self) -> tuple[float | None, float | None]:
        """The objective and the bound, as far as there are any."""
        best = self.best
        bound = min(self.bound, math.inf if best.overrun else best.cost)
        return None if best.overrun else best.cost, bound if math.isfinite(bound) else None

    def _with_levelling(self, solution: Solution) -> Solution:
        return solution._replace(cost=solution.cost + self.levelling_of(solution))


def has_stragglers() -> bool:
    """Whether a job that a run gave up waiting for is still at work. An exit would wait for it."""
    threads = [thread for thread in threading.enumerate() if thread.name.startswith(STRAGGLER)]
    for thread in threads:
        thread.join(POLL_SECONDS)
    return any(thread.is_alive() for thread in threads)


def _has_whole_prices(model: Model) -> bool:
    prices = [model.tasks[name] for name in ("waiting", "lateness", "delay", "reassignment")]
    prices += [model.options["fixed"], model.options["rate"]]
    averaged = model.quality_weight or model.options["profit"].any()
    has_risks = len(model.risks) > 1
    return (
        not averaged
        and not has_risks
        and all(np.array_equal(price, np.rint(price)) for price in prices)
    )
