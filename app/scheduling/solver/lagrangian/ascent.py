"""Column generation on the smoothed dual: list the cheap columns, climb over them, and repeat.

A climb is a proximal step. It maximises smoothed(m) - |m - centre|^2 / (2 x reach x temperature).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import NOBODY, Array, Model
from app.scheduling.solver.lagrangian.capacity import Capacity, post_multipliers
from app.scheduling.solver.lagrangian.columns import COLUMN, new_tables, price_trees
from app.scheduling.solver.lagrangian.modes import Modes
from app.scheduling.solver.lagrangian.quasi_newton import QuasiNewton
from app.scheduling.solver.lagrangian.relaxation import Relaxation
from app.scheduling.solver.lagrangian.smoothing import new_smoothed, smoothed_dual

TRIALS_PER_SECOND = 1e8
"""A cautious rate of starts tried, by which a pass over all columns is given its time."""
STEPS_PER_CLIMB = 40
LISTED_TEMPERATURES = 20
COLUMNS_OF_A_TASK, MOST_COLUMNS = 1_000, 400_000
LEAST_REACH, MOST_REACH = 0.02, 300.0
BEARABLE_LOSS = 0.2
"""In temperatures for each task: a smoothed top is not quite the true one."""


class Listing(NamedTuple):
    """This holds the columns that are cheapest at some multipliers, and the bound of those
    multipliers.
    """

    columns: Array
    bound: float
    threshold: float
    """A plan that uses any other column costs at least `bound` plus this."""
    point: Array
    """The multipliers of the cells where anybody works."""


class Fractional(NamedTuple):
    """This holds a plan in which each task is spread over its columns."""

    columns: Array
    shares: Array

    def starts(self) -> Array:
        return np.bincount(self.columns["task"], self.shares * self.columns["start"])

    def by_option(self, model: Model, modes: Modes) -> Array:
        crews = modes.crews[self.columns["mode"]]
        seated, seat = np.nonzero(crews != NOBODY)
        return np.bincount(crews[seated, seat], self.shares[seated], len(model.options))


@dataclass(frozen=True)
class Subproblems:
    """This solves the relaxation exactly at given multipliers, over all columns."""

    model: Model
    modes: Modes
    relaxation: Relaxation
    capacity: Capacity
    expired: Callable[[], bool]

    @property
    def pass_seconds(self) -> float:
        """An estimate of the seconds that one pass over all columns takes."""
        trials = len(self.modes.modes) * self.relaxation.units_before[:, -1].mean()
        return float(trials / TRIALS_PER_SECOND)

    def solve(self, point: Array, most: int = 0, threshold: float = 0.0) -> Listing | None:
        """Return the bound at a point, with at most so many columns, or None if the
        time ran out.
        """
        tables, columns = new_tables(self.modes, self.relaxation), np.zeros(most, COLUMN)
        capacity = self.capacity._replace(paid_before=np.zeros_like(self.capacity.paid_before))
        bound = post_multipliers(capacity, self.multipliers(point))
        tables.thresholds[:], trees = threshold, len(tables.thresholds)
        batch = math.ceil(trees / (1 + 20 * self.pass_seconds))
        for first in range(0, trees, batch):
            if self.expired():
                return None
            some = first, min(first + batch, trees)
            bound += price_trees(
                self.model, self.modes, self.relaxation, capacity, tables, some, columns
            )
        return Listing(columns[: tables.listed[0]], bound, tables.thresholds.min(), point)

    def multipliers(self, point: Array) -> Array:
        """Return a point's Lagrange multipliers as a matrix by row and time, made fit for a bound.

        A person's are never negative. Where work may pause, no row's multipliers rise with time.
        """
        works, preemptive = self.capacity.levels > 0, self.capacity.preemptive
        multipliers = np.full(works.shape, math.inf)
        multipliers[works] = point
        if preemptive:
            multipliers = np.minimum.accumulate(multipliers, axis=1)
        unsigned = multipliers if preemptive else multipliers[: len(self.model.people)]
        np.maximum(unsigned, 0.0, out=unsigned)
        return np.where(works, multipliers, 0.0)


class Ascent:
    """This climbs the smoothed dual, one listing of columns after another.

    Listed columns describe the dual only near the multipliers at which they were listed, so a
    proximal term holds each climb near those. Its reach grows until a climb loses bound.
    """

    def __init__(self, subproblems: Subproblems, point: Array, temperature: float) -> None:
        self.subproblems, self.temperature = subproblems, temperature
        self.fractional: Fractional | None = None
        self._climber, self._reach = QuasiNewton(point, temperature / 20), 1.0
        self._listing: Listing | None = None
        self._highest = -math.inf

    def begin(self) -> Listing | None:
        """List the columns at the starting point. Call this before the first step."""
        self._listing = self._list()
        self._highest = self._listing.bound if self._listing else -math.inf
        return self._listing

    def step(self) -> tuple[Listing | None, float]:
        """Climb and list again. Returns the listing, and the gain in temperatures for each task."""
        before, unit = self._listing, len(self.subproblems.model.tasks) * self.temperature
        gain = self.climb()
        if before is None or gain is None or (reached := self._list()) is None:
            return None, 0.0
        if reached.bound >= min(before.bound, self._highest - BEARABLE_LOSS * unit):
            self._listing, self._highest = reached, max(self._highest, reached.bound)
            self._reach = min(1.5 * self._reach, MOST_REACH)
            return reached, gain / unit
        self._climber.point, self._reach = before.point, max(self._reach / 4, LEAST_REACH)
        return before, math.inf if self._reach > LEAST_REACH else 0.0

    def climb(self) -> float | None:
        """Climb over the listed columns, and return the gain, or None if some task has
        no column.
        """
        if self._listing is None:
            return None
        problems, columns = self.subproblems, self._listing.columns
        capacity, centre, temperature = problems.capacity, self._listing.point, self.temperature
        smoothed = new_smoothed(
            problems.model, problems.modes, problems.relaxation, capacity, columns
        )
        if smoothed is None:
            return None

        def held_near(point: Array, gradient: Array) -> float:
            value = smoothed_dual(capacity, smoothed, temperature, point, gradient)
            pull = (point - centre) / (self._reach * temperature)
            gradient -= pull
            return value - float(np.einsum("i,i", pull, point - centre)) / 2

        values = []
        for value in islice(self._climber.climb(held_near), STEPS_PER_CLIMB):
            values.append(value)
            if problems.expired():
                break
        if not math.isfinite(values[-1]):
            return None
        self.fractional = Fractional(columns, smoothed.shares)
        return values[-1] - values[0]

    def _list(self) -> Listing | None:
        tasks = len(self.subproblems.model.tasks)
        most = min(COLUMNS_OF_A_TASK * tasks, max(MOST_COLUMNS, 100 * tasks))
        threshold = LISTED_TEMPERATURES * self.temperature
        return self.subproblems.solve(self._climber.point, most, threshold)
