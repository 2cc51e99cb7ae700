"""L-BFGS, for the top of a smooth concave function.

SciPy's spends longer on a step than the smoothed dual takes to evaluate, holds the GIL meanwhile,
and forgets the curvature whenever the function is replaced by a similar one.
"""

from collections.abc import Callable, Iterator

import numpy as np

from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import Array

MEMORY = 8
BACKTRACKS = 12

Function = Callable[[Array, Array], float]
"""Returns the value at a point, and writes the gradient."""


class QuasiNewton:
    """This maximises a function by L-BFGS, and keeps its memory between climbs."""

    def __init__(self, point: Array, scale: float) -> None:
        """`scale` is the first step's length, as a multiple of the gradient."""
        self.point, self._scale = point, scale
        self._steps, self._changes = np.zeros((2, MEMORY, len(point)))
        self._curvatures, self._taken = np.zeros(MEMORY), 0

    def climb(self, function: Function) -> Iterator[float]:
        """Take steps until none gains, and yield the function's value before each."""
        gradient, next_gradient, step = np.zeros((3, len(self.point)))
        value, parts = function(self.point, gradient), np.zeros(MEMORY)
        while True:
            yield value
            memory = self._steps, self._changes, self._curvatures
            _direction(*memory, self._taken, self._scale, gradient, parts, step)
            for _ in range(BACKTRACKS):
                point = self.point + step
                if (reached := function(point, next_gradient)) > value:
                    break
                step *= 0.3
            else:
                return
            self._remember(step, gradient - next_gradient)
            self.point, value, gradient, next_gradient = point, reached, next_gradient, gradient

    def _remember(self, step: Array, change: Array) -> None:
        curvature, size = np.einsum("i,i", step, change), np.einsum("i,i", change, change)
        if curvature > 1e-12 * size > 0:
            slot, self._taken, self._scale = self._taken % MEMORY, self._taken + 1, curvature / size
            self._steps[slot], self._changes[slot], self._curvatures[slot] = step, change, curvature
        else:
            self._scale *= 2


@kernel
def _direction(
    steps: Array,
    changes: Array,
    curvatures: Array,
    taken: int,
    scale: float,
    gradient: Array,
    parts: Array,
    direction: Array,
) -> None:
    """Write the next step into `direction`, by the two-loop recursion of L-BFGS."""
    oldest = max(0, taken - MEMORY)
    for index in range(len(direction)):
        direction[index] = gradient[index]
    for number in range(taken - 1, oldest - 1, -1):
        slot = number % MEMORY
        parts[slot] = _dot(steps[slot], direction) / curvatures[slot]
        _add(direction, -parts[slot], changes[slot])
    _add(direction, scale - 1, direction)
    for number in range(oldest, taken):
        slot = number % MEMORY
        _add(
            direction, parts[slot] - _dot(changes[slot], direction) / curvatures[slot], steps[slot]
        )


@inlined
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@inlined
def _add(target: Array, factor: float, source: Array) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]
