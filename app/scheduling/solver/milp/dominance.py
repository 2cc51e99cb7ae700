"""Dominance rules, which keep a person's consecutive tasks in the better order.

Some best plan has no task that could simply start sooner, and no two consecutive tasks of one
person that would be cheaper the other way round. So a column is taken only together with one that
may precede it. That holds for any cost that never falls with time, convex or not, since the two
orders are priced in full. Without this, the linear relaxation repeats short tasks back to back.

Times here count a person's working units, in which two tasks can change places exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import NOBODY, Array
from app.scheduling.solver.annealing.prices import time_prices
from app.scheduling.solver.lagrangian.dual import Dual

TIE = 1e-7
"""Two orders whose costs differ by less count as equally cheap. A breach costs about 1e5."""
LEAST_VIOLATION = 0.01
MOST_PAIRS = 2_500
"""Where more pairs of columns meet, their cuts would slow the simplex method too much."""


class Cut(NamedTuple):
    """This says that no more of the `later` columns are taken than of the `earlier` ones."""

    earlier: Array
    later: Array


def undominated(dual: Dual, columns: Array, start: Array) -> tuple[Array, list[Cut]]:
    """Return which columns to keep, and cuts on those.

    The plan that `start` marks stays allowed.
    """
    kept = np.ones(len(columns), bool)
    cuts: list[Cut] = []
    if dual.targets:
        return kept, cuts  # Under a target, both waiting and a dearer order can pay.
    sequences = _Sequences(dual, columns, start)
    for person, earlier, later in sequences.meetings():
        earlier = earlier[kept[earlier]]
        allowed = ~sequences.better_swapped(person, earlier[None, :], later[:, None])
        kept[later] = allowed.any(axis=1) | start[later]
        allowed, later = allowed[kept[later]], later[kept[later]]
        if not 0 < allowed.size <= MOST_PAIRS:
            continue
        for before in np.unique(allowed, axis=0):
            cut = Cut(earlier[before], later[~(allowed & ~before).any(axis=1)])
            if start[cut.later].sum() <= start[cut.earlier].sum():
                cuts.append(cut)
    place = np.cumsum(kept) - 1
    return kept, [Cut(place[earlier], place[later]) for earlier, later in cuts]


def separator(cuts: Sequence[Cut]) -> Callable[[Array], list[Cut]]:
    """Return a function that takes the columns' shares, and gives the cuts that those break."""
    sides = [side for cut in cuts for side in cut]
    members = np.concatenate([np.zeros(0, int), *sides])
    side_of = np.repeat(np.arange(len(sides)), [len(side) for side in sides])

    def broken(shares: Array) -> list[Cut]:
        totals = np.bincount(side_of, shares[members], len(sides))
        excess = totals[1::2] - totals[::2]
        return [cuts[number] for number in np.flatnonzero(excess > LEAST_VIOLATION).tolist()]

    return broken


class _Sequences:
    """This compares two consecutive columns of one person with the same two in the other order.

    Only a one-person column may move: sooner if it waits for nothing, and later if nothing waits
    for it.
    """

    def __init__(self, dual: Dual, columns: Array, start: Array) -> None:
        model, relaxation = dual.encoding.model, dual.relaxation
        self._times = model.origin + relaxation.units.astype(np.int64)
        self._model, self._tasks, self._task = model, model.tasks, columns["task"]
        self._limit = dual.modes.modes["limit"][columns["mode"]]
        # Of two equally cheap orders, the known plan's is the one that is kept.
        known = np.bincount(self._task[start], columns["start"][start], len(model.tasks))
        self._rank = np.argsort(np.argsort(known, kind="stable"))[self._task]

        crews = dual.modes.crews[columns["mode"]]
        seated = (crews != NOBODY) & (columns["start"] < columns["end"])[:, None]
        people = np.append(model.options["person"], 0).astype(int)[crews]
        self._holders = np.where(seated, people, NOBODY)
        self._first = relaxation.units_before[people[:, 0], columns["start"]]
        self._ends = relaxation.units_before[people, columns["end"][:, None]]

        tasks = model.tasks[["first_before", "first_after", "last_after", "head"]][self._task]
        alone = seated[:, 0] & (seated.sum(axis=1) == 1) & (columns["end"] < dual.horizon)
        self._may_follow = alone & (tasks["first_after"] == tasks["last_after"])
        self._may_lead = alone & (tasks["first_before"] == tasks["first_after"]) & (self._first > 0)
        self._may_lead &= self._times[people[:, 0], self._first - 1] >= tasks["head"]

    def meetings(self) -> Iterator[tuple[int, Array, Array]]:
        """Yield, by person and time, the columns that end then and those that start and
        could move up.
        """
        for person in np.unique(self._holders[self._may_lead, 0]).tolist():
            own = np.flatnonzero(self._may_lead & (self._holders[:, 0] == person))
            held, seat = np.nonzero(self._holders == person)
            firsts, ends = self._first[own], self._ends[held, seat]
            for unit in np.unique(firsts):
                yield person, held[ends == unit], own[firsts == unit]

    def better_swapped(self, person: int, earlier: Array, later: Array) -> Array:
        """Tell for each pair whether the later could go first at a gain, or is the same task."""
        times, first, second = self._times[person], self._task[earlier], self._task[later]
        begin, middle, end = self._first[earlier], self._first[later], self._ends[later, 0]
        begin = np.where(self._may_follow[earlier], begin, 0)
        turn = begin + end - middle
        gain = self._price(first, times, begin, middle) + self._price(second, times, middle, end)
        gain -= self._price(second, times, begin, turn) + self._price(first, times, turn, end)
        pays = gain > np.where(self._rank[later] < self._rank[earlier], -TIE, TIE)
        possible = self._may_follow[earlier] & (times[end - 1] < self._limit[earlier])
        possible &= times[begin] >= self._tasks["head"][second]
        return (pays & possible) | (first == second)

    def _price(self, task: Array, times: Array, first: Array, last: Array) -> Array:
        """Return the price of a task's start and end, if it works from unit `first` to
        before `last`.
        """
        end = np.maximum(times[last - 1] + 1, self._tasks["soonest_end"][task])
        return time_prices(self._model, task, times[first], end)
