"""This module draws how long tasks really take in each future, as actual over planned time."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from app.scheduling.forecast.learning import LONG_HOURS, Spread
from app.scheduling.forecast.rollout import Array
from app.scheduling.model.problem import Task

FEWEST_RATIOS = 5
"""With fewer ratios above what a task has already taken, the spread's curve stands in for them."""
_BLOCK = 256


def draw_ratios(tasks: Sequence[Task], hours: Array, spread: Spread, futures: int) -> Array:
    """Draw a ratio for each future (row) and task (column), given the tasks' planned `hours`.

    A task with a three-point estimate draws from that, and any other from its spread.
    """
    shares = _shares(futures, -(-len(tasks) // _BLOCK))[:, : len(tasks)]
    ratios, are_long = _quantiles(spread.ratios, shares), hours > LONG_HOURS
    if spread.long:
        ratios[:, are_long] = _quantiles(spread.long.ratios, shares[:, are_long])
    are_guessed = np.array([task.guessed for task in tasks], bool)
    ratios[:, are_guessed] = _quantiles(spread.of_guesses.ratios, shares[:, are_guessed])
    for column, task in enumerate(tasks):
        if task.optimistic is not None and task.pessimistic is not None and task.effort:
            lengths = _pert(task.optimistic, task.effort, task.pessimistic, shares[:, column])
            ratios[:, column] = np.ceil(lengths) / task.effort
    return ratios


def draw_units_left(spread: Spread, planned: int, worked: int, futures: int, column: int) -> Array:
    """Draw, for each future, the units left of a task that is unfinished after `worked` units."""
    shares = _shares(futures, column // _BLOCK + 1)[:, column]
    planned = max(1, planned)
    so_far = (worked + 0.5) / planned
    longer = [ratio for ratio in spread.ratios if ratio >= so_far]
    if len(longer) >= min(FEWEST_RATIOS, len(spread.ratios)):
        ratios = _quantiles(longer, shares)
    else:
        # The far end of a log-logistic curve is Pareto's.
        ratios = so_far * (1 - shares) ** (-1 / spread.steepness)
    return np.asarray(np.maximum(1, ratios * planned - worked))


def _quantiles(ratios: Sequence[float], shares: Array) -> Array:
    return np.asarray(np.array(ratios)[(shares * len(ratios)).astype(np.intp)])


@lru_cache(maxsize=8)
def _shares(futures: int, blocks: int) -> Array:
    """Return a Latin hypercube: each column holds the same evenly spread shares, in its own order.

    The seed is fixed, so that a forecast changes only when the plan does.
    """
    evenly = (np.arange(futures) + 0.5) / futures
    columns = np.random.default_rng(0).permuted(np.tile(evenly, (blocks * _BLOCK, 1)), axis=1)
    return np.ascontiguousarray(columns.T)


def _pert(low: int, mode: int, high: int, shares: Array) -> Array:
    """Return these quantiles of PERT's beta distribution, with mean (low + 4 mode + high) / 6."""
    if low >= high:
        return np.full(len(shares), float(mode))
    peak = min(max((mode - low) / (high - low), 0), 1)
    edges = np.linspace(0, 1, 65)
    middles = (edges[1:] + edges[:-1]) / 2
    mass = np.cumsum(middles ** (4 * peak) * (1 - middles) ** (4 - 4 * peak))
    return np.asarray(low + (high - low) * np.interp(shares, np.append(0, mass / mass[-1]), edges))
