"""Getting the compiled search ready. Only the planner's own processes import this."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from numba.core.event import install_timer

from app.scheduling.solver.annealing.compiled import cache_directory
from app.scheduling.solver.warm_up import warm_up


def load_kernels() -> float:
    """Returns the seconds that went on compiling, here or in the process that was waited for."""
    began = monotonic()
    with _one_at_a_time():
        seconds = [monotonic() - began]
        with install_timer("numba:compile", seconds.append):
            warm_up()
    return sum(seconds)


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    """The first compiles, and those who waited find its code in the cache."""
    if (directory := cache_directory()) is None:
        yield
        return
    with (directory / "turn").open("w") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        yield
