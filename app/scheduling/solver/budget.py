"""One call's allowance, shared out between the methods that it runs in turn."""

import time
from dataclasses import replace

from app.scheduling.solver.options import Options, Progress

ITERATIONS_A_PLACEMENT = 20
"""Placing one task in Python counts for this many moves of the compiled search."""


class Budget:
    """Counts seconds or, if the options give `iterations`, tasks placed."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._began = time.monotonic()
        self._placements = 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def spent(self) -> bool:
        if self.options.should_stop():
            return True
        if self.options.iterations is not None:
            return self._placements * ITERATIONS_A_PLACEMENT >= self.options.iterations
        return self.seconds >= self.options.time_limit

    def charge(self, placements: int) -> None:
        self._placements += placements

    def keep_back(self, seconds: float) -> None:
        self.options = replace(self.options, time_limit=self.options.time_limit - seconds)

    def excuse(self, seconds: float) -> None:
        """Do not count this much of the time that has passed."""
        self._began += seconds

    def share(self, fraction: float) -> Options:
        """Options for a method that may use this fraction of the time that is left."""
        left = max(0.0, self.options.time_limit - self.seconds)
        return replace(self.options, time_limit=max(0.01, fraction * left))

    def report(self, stage: str, objective: float | None, bound: float | None = None) -> None:
        self.options.on_progress(Progress(stage, self.seconds, objective, bound))
