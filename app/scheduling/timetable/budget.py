"""This module limits work by counting steps, not seconds, so that an input always meets the same
fate.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf


class OverBudgetError(Exception):
    """This is raised when work is cut short. What it had changed must be thrown away."""


@dataclass
class WorkBudget:
    """This counts steps. A step is about as much work as looking for one person's earliest slot."""

    spent: float = 0
    limit: float = inf

    def spend(self, steps: float) -> None:
        self.spent += steps
        if self.spent > self.limit:
            raise OverBudgetError

    @contextmanager
    def up_to(self, limit: float) -> Iterator[None]:
        """Within the block, raise OverBudgetError once `spent` passes the limit."""
        outer, self.limit = self.limit, min(limit, self.limit)
        try:
            self.spend(0)
            yield
        finally:
            self.limit = outer
