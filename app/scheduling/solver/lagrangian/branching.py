"""Branch and bound on the dual, for a gap that a few tickets make.

A ticket that only just fails to end before a weekend is partly in time in the relaxation, which
then misses much of its lateness. With so wide a gap, too many columns are left for the MILP.
"""

import time
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import Array
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian.ascent import Fractional
from app.scheduling.solver.lagrangian.dual import ADVISING_TEMPERATURE, Dual

WORTHWHILE = 0.25
"""The part of the gap that a split must promise."""
MOST_SPLITS = 8


class Split(NamedTuple):
    """This describes a branching: either the task ends by `end`, or it does not."""

    promise: float
    """How far the fractional plan's price for the task lies from that of the nearer side."""
    task: int
    end: int


def tighten(core: CoreSearch, root: Dual, limit: Limit) -> Dual:
    """Refine the dual, and split its lowest leaf for as long as that is worthwhile.

    Returns the narrowest dual that holds every plan better than the run's.
    """
    until = time.monotonic() + limit.seconds

    def left(share: float = 1.0) -> Limit:
        return Limit(share * (until - time.monotonic()), limit.steps)

    root.refine(limit, ADVISING_TEMPERATURE)
    leaves = [root]
    for _ in range(MOST_SPLITS if core.valid and root.modes.complete else 0):
        lowest = max(leaves, key=lambda leaf: leaf.gap)
        split = lowest.fractional and best_split(lowest.fractional)
        if core.over() or not split or split.promise < WORTHWHILE * lowest.gap:
            break
        leaves.remove(lowest)
        for share, side in zip((0.5, 1), lowest.split(split.task, split.end), strict=True):
            side.refine(left(share), ADVISING_TEMPERATURE)
            leaves.append(side)
        core.prove(min(leaf.bound for leaf in leaves))
        leaves = [leaf for leaf in leaves if not leaf.is_beaten]
        if len(leaves) == 1:
            root = leaves[0].as_whole()
    root.refine(left())
    return root


def best_split(plan: Fractional) -> Split | None:
    """Return the most promising branching on a fractional plan, or None if it has none."""
    used = plan.shares > 1e-6
    columns, shares = plan.columns[used], plan.shares[used]
    order = np.lexsort((columns["end"], columns["task"]))
    edges = np.flatnonzero(np.diff(columns["task"][order])) + 1
    splits = (_split_of(columns[own], shares[own]) for own in np.split(order, edges))
    return max(filter(None, splits), default=None)


def _split_of(columns: Array, shares: Array) -> Split | None:
    """Return the best branching for one task, whose columns are given in the order of
    their ends.
    """
    if not len(cuts := np.flatnonzero(np.diff(columns["end"]))):
        return None
    mass, paid = np.cumsum(shares), np.cumsum(shares * columns["price"])
    early, late = mass[cuts], mass[-1] - mass[cuts]
    promises = np.minimum(early, late) * ((paid[-1] - paid[cuts]) / late - paid[cuts] / early)
    last_early = cuts[promises.argmax()]
    return Split(promises.max(), columns["task"][0], columns["end"][last_early + 1] - 1)
