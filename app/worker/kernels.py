"""This module gets the compiled search ready. Only the planner's own processes import it."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from numba.core.event import install_timer

from app.scheduling.solver.annealing.compiled import cache_directory
from app.scheduling.solver.warm_up import warm_up


def load_kernels() -> float:
    """Load the kernels, and return the seconds spent compiling them or waiting for that."""
    began = monotonic()
    with _one_at_a_time():
        seconds = [monotonic() - began]
        with install_timer("numba:compile", seconds.append):
            warm_up()
    return sum(seconds)


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    """Let one process compile at a time, so that those who wait find its code in the cache."""
    if (directory := cache_directory()) is None:
        yield
        return
    with (directory / "turn").open("w") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        yield
