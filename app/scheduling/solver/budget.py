"""The one budget of a solve: its clock, its stop signal, and the reports to its caller."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

from app.scheduling.solver.options import Options, Progress

POLL_SECONDS = 0.05
REPORT_SECONDS = 0.5
STEPS_A_PLACEMENT = 20
"""Placing one task in Python counts for this many moves of the compiled search."""

Standing = tuple[float | None, float | None]
"""The best objective and the best bound, as far as there are any."""


@dataclass(frozen=True, slots=True)
class Limit:
    """This says what a method may use. It ends when its seconds or its steps are used up."""

    seconds: float
    steps: float

    def part(self, share: float) -> "Limit":
        return Limit(self.seconds * share, self.steps * share)

    def within(self, seconds: float) -> "Limit":
        return Limit(min(self.seconds, seconds), self.steps)

    def at_most(self, steps: float) -> "Limit":
        return Limit(self.seconds, min(self.steps, steps))


class Budget:
    """This counts a solve's seconds or, if the options give `iterations`, its steps.

    Any thread may ask whether it has expired. The caller's hooks run only on the caller's thread.
    """

    def __init__(self, options: Options) -> None:
        self.options = options
        self.counted = options.iterations is not None
        """Whether steps are counted in place of time, so that the result can be reproduced."""
        self.threads = 1 if self.counted else max(1, options.threads)
        self.standing: Callable[[], Standing] = lambda: (None, None)
        """Gives the figures for each report."""
        self._started, self._owner = monotonic(), threading.get_ident()
        self._usable = math.inf if self.counted else options.time_limit
        self._stage, self._expiry = "", self._usable
        self._stages_began: float | None = None
        self._stopped = False
        self._polled = self._reported = -math.inf
        self._last_news: tuple[str, Standing] | None = None

    @property
    def seconds(self) -> float:
        """The time that has been used."""
        return monotonic() - self._started

    def keep_back(self, seconds: float) -> None:
        """Leave so much of the time limit for the work that follows the last stage."""
        self._usable -= seconds

    def excuse(self, seconds: float) -> None:
        """Do not count this much of the time that has passed."""
        self._started += seconds

    def begin_stage(self, name: str, until: float) -> None:
        """Report under this name from now on, and expire once `until` of the time is used.

        That is a part of the time which was left when the first stage began.
        """
        if self._stages_began is None:
            self._stages_began = self.seconds
        self._stage = name
        self._expiry = self._stages_began + until * (self._usable - self._stages_began)

    def left(self) -> Limit:
        """Return what is left until the budget expires. Counted steps are granted afresh."""
        steps = math.inf if self.options.iterations is None else self.options.iterations
        return Limit(max(0.0, self._expiry - self.seconds), steps)

    def stop(self) -> None:
        self._stopped = True

    def expired(self) -> bool:
        """Tell whether the time is up or the caller wants a stop, and report news meanwhile."""
        now = self.seconds
        if threading.get_ident() == self._owner and now >= self._polled + POLL_SECONDS:
            self._polled = now
            if self.options.should_stop():
                self.stop()
            if now >= self._reported + REPORT_SECONDS:
                self.report()
        return self._stopped or now >= self._expiry

    def report(self) -> None:
        """Tell the caller how things stand, if that has changed."""
        news = self._stage, self.standing()
        if news != self._last_news:
            self._last_news, self._reported = news, self.seconds
            self.options.on_progress(Progress(self._stage, self._reported, *news[1]))


class Meter:
    """This holds a method written in Python to its limit, by the time and the tasks it places."""

    def __init__(self, budget: Budget, limit: Limit | None = None) -> None:
        """Start measuring one method's time and steps against `limit`.

        Without a limit, the method may use all that is left of the budget.
        """
        limit = limit or budget.left()
        self.seed = budget.options.seed
        self._budget, self._steps_left = budget, limit.steps
        self._until = budget.seconds + limit.seconds

    @property
    def spent(self) -> bool:
        budget = self._budget
        return budget.expired() or self._steps_left <= 0 or budget.seconds >= self._until

    def charge(self, placements: int) -> None:
        self._steps_left -= placements * STEPS_A_PLACEMENT
