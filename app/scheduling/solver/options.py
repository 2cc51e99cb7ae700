"""This module says how the solver is asked to run, and how it reports on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum


class Method(StrEnum):
    """This says which stages a solve uses: all that suit, the MILP alone, or the genetic
    algorithm alone.
    """

    AUTO = "auto"
    MILP = "milp"
    GENETIC = "genetic"


@dataclass(frozen=True, slots=True)
class Progress:
    """This holds the best objective and bound at one moment of a solve."""

    stage: str
    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True, slots=True)
class Options:
    """This holds the limits of one solve, and the caller's hooks."""

    time_limit: float = 10.0
    """Seconds for the whole call."""
    seed: int = 0
    method: Method = Method.AUTO
    iterations: int | None = None
    """A search budget that replaces the time limit, so that a seed reproduces its plan."""
    threads: int = 2
    on_progress: Callable[[Progress], None] = lambda progress: None
    should_stop: Callable[[], bool] = lambda: False
    """Polled; once true, the planner returns its best plan so far."""
    proves: bool = True
    """Without it, an objective that prices time is only searched, with no relaxation or MILP."""
