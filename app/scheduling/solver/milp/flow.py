"""The flow MILP: one binary for each column, that is, for a crew and a start of a task.

A column knows its end on the crew's calendars and its price under every term, so over all columns
the model is exact. It is the paper's (4) to (14) with x, y and z merged. A person's time is a path
whose nodes are the times at which columns start or end, so a column has few entries.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import Array
from app.scheduling.solver.annealing.run import Limit, Run
from app.scheduling.solver.lagrangian.capacity import charges
from app.scheduling.solver.lagrangian.columns import list_spans
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.highs import Milp, Steering, Variable

Terms = list[tuple[Variable, int]]


class Outcome(NamedTuple):
    taken: Array | None
    """The best column found for each task."""
    bound: float
    """For the plans that these columns allow; infinity if there are none."""
    solved: bool


class Flow:
    """Its prices include the multipliers. That leaves every plan's cost as it is, and starts the
    simplex method near the optimal dual solution."""

    def __init__(self, dual: Dual, columns: Array, multipliers: Array) -> None:
        """`columns` are sorted by task, and every task has some."""
        self._model, self._capacity = dual.encoding.model, dual.capacity
        self._columns, self._milp = columns, Milp("flow")
        self._firsts = np.searchsorted(columns["task"], np.arange(len(self._model.tasks) + 1))
        self._paid_before = _summed(multipliers)
        spans = list_spans(self._model, dual.modes, dual.capacity, columns)
        paid = self._paid_before[spans["last"]] - self._paid_before[spans["first"]]
        prices = columns["price"] + np.bincount(spans["column"], paid, len(columns))
        least = np.minimum.reduceat(prices, self._firsts[:-1])
        self._constant = float(least.sum() + charges(dual.capacity, slice(None), 0).sum())
        self._variables = list(map(self._milp.binary, (prices - least[columns["task"]]).tolist()))
        for first, last in pairwise(self._firsts):
            self._milp.equal(((variable, 1) for variable in self._variables[first:last]), 1)
        self._follow_dependencies()
        self._carry_loads(spans)

    def solve(
        self,
        run: Run,
        limit: Limit,
        start: Array | None,
        should_stop: Callable[[], bool],
        settings: Mapping[str, object],
        on_bound: Callable[[float], None] = lambda bound: None,
    ) -> Outcome:
        """`start` marks the columns of a valid plan."""
        known = None if start is None else dict(zip(self._variables, start.tolist(), strict=True))
        steering = Steering(should_stop, settings, known, on_bound)
        answer = self._milp.solve(run, limit, self._constant, steering)
        taken = self._columns[[answer.of(variable) > 0.5 for variable in self._variables]]
        return Outcome(taken if answer.values else None, answer.bound, answer.solved)

    def _follow_dependencies(self) -> None:
        """(4), in its strong form: by any time, a task has started only if its predecessor ended.

        A running sum for each arc keeps the rows sparse.
        """
        columns, firsts = self._columns, self._firsts
        for number, task in enumerate(self._model.tasks):
            for earlier in self._model.arcs[task["first_before"] : task["first_after"]]:
                starting = np.arange(firsts[number], firsts[number + 1])
                ending = np.arange(firsts[earlier], firsts[earlier + 1])
                starts, ends = columns["start"][starting], columns["end"][ending]
                times = np.unique(starts[starts < ends.max()])
                # Of starts between which nothing ends, only the last needs a row.
                ended = np.searchsorted(np.sort(ends), times, "right")
                times = times[np.diff(ended, append=math.inf) > 0]
                before: Terms = []
                for terms in self._changes(times, (starts, starting), (ends, ending)):
                    waiting = self._milp.variable(0, 1)
                    self._milp.equal([*terms, (waiting, 1), *before], 0)
                    before = [(waiting, -1)]

    def _carry_loads(self, spans: Array) -> None:
        """(11): from node to node, a row's load changes by the spans that begin and end there.

        Each further person at work is a variable of its own, dearer than the one before.
        """
        width = self._capacity.paid_before.shape[1]
        nodes = np.unique([spans["first"], spans["last"]])
        rows = nodes // width
        own = spans["column"]
        changes = self._changes(nodes, (spans["first"], own), (spans["last"], own))
        steps = {row: self._level_prices(row) for row in np.unique(rows).tolist()}
        multipliers = np.diff(self._paid_before[nodes]).tolist()
        before: Terms = []
        for (first, last), terms, paid in zip(
            pairwise(nodes.tolist()), changes, multipliers, strict=False
        ):
            row = first // width
            if last // width != row:
                before = []
                continue
            prices = steps[row][:, last % width] - steps[row][:, first % width] - paid
            levels = [self._milp.variable(0, 1, price) for price in prices.tolist()]
            self._milp.equal([*terms, *((level, -1) for level in levels), *before], 0)
            before = [(level, 1) for level in levels]

    def _level_prices(self, row: int) -> Array:
        """By load and time: what that load has been charged so far, above one less."""
        loads = np.arange(max(1, self._capacity.members[row].sum()) + 1)[:, None]
        rises = np.diff(charges(self._capacity, row, loads), axis=0)
        return _summed(rises).reshape(len(rises), -1)

    def _changes(
        self, times: Array, begun: tuple[Array, Array], ended: tuple[Array, Array]
    ) -> Iterator[Terms]:
        """For each time, the columns that begin (+1) or end (-1) since the one before.

        `begun` and `ended` are moments, and the column of each.
        """
        places = np.searchsorted(times, np.concatenate([begun[0], ended[0]]))
        size, signs = len(self._variables), np.repeat([1, -1], [len(begun[0]), len(ended[0])])
        keys = places * size + np.concatenate([begun[1], ended[1]])
        keys, inverse = np.unique(keys, return_inverse=True)
        variables = [self._variables[column] for column in (keys % size).tolist()]
        terms = list(zip(variables, np.bincount(inverse, signs).tolist(), strict=True))
        for first, last in pairwise(np.searchsorted(keys, size * np.arange(len(times) + 1))):
            yield terms[first:last]


def _summed(amounts: Array) -> Array:
    """By row and time, flattened: the sum of the row's earlier amounts."""
    return np.pad(np.cumsum(amounts, axis=1), ((0, 0), (1, 0))).ravel()
