"""This module draws random numbers inside the kernels. Each schedule has a stream of its own."""

import math

import numpy as np

from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import Record

# Knuth's 64-bit linear congruential generator, of which only the high half is used.
_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_HALF = np.uint64(32)


@inlined
def below(state: Record, limit: int) -> int:
    """Draw a whole number in [0, limit), for a limit under 2**31."""
    state.random = state.random * _MULTIPLIER + _INCREMENT
    return int(np.int64(state.random >> _HALF) * np.int64(limit) >> 32)


@inlined
def exponential(state: Record) -> float:
    """Draw from the exponential distribution with mean 1."""
    return -math.log((below(state, 2**30) + 1) / 2**30)
