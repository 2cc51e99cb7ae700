"""The flow MILP: one variable for each column, that is, for a crew and a start of a task.

A column knows its end on the crew's calendars and its price under every term, so over all columns
the model is exact. It is the paper's (4) to (14) with x, y and z merged. A person's time is a path
whose nodes are the times at which columns start or end, so a column has few entries.

Ruling out one column hardly moves the bound, as the next start is nearly as good. So the coarse
model lets columns be fractions, and decides only each task's crew and the day on which it ends.
That is a relaxation, but under the dominance rules its best solution is mostly a whole plan.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import NOBODY, Array
from app.scheduling.solver.annealing.rivals import rival_pairs
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian.capacity import charges
from app.scheduling.solver.lagrangian.columns import list_spans
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.dominance import Cut, separator
from app.scheduling.solver.milp.highs import Answer, Milp, Steering, Variable

Terms = list[tuple[Variable, int]]


class Choice(NamedTuple):
    """This holds one solution of the flow MILP."""

    taken: Array
    """For each task, the column with the greatest share."""
    is_plan: bool
    """Whether every share is whole."""


class Hooks(NamedTuple):
    """This lets a caller stop a solve, and hear of its solutions and bounds."""

    should_stop: Callable[[], bool]
    on_choice: Callable[[Choice], None]
    on_bound: Callable[[float], None] = lambda bound: None
    """The bound is for the plans that these columns allow; infinity if there are none."""


class Flow:
    """This is the flow MILP over a given set of columns.

    Its prices include the multipliers. That leaves every plan's cost as it is, and starts the
    simplex method near the optimal dual solution.
    """

    def __init__(
        self, dual: Dual, columns: Array, multipliers: Array, *, coarse: bool = False
    ) -> None:
        """Build the flow MILP, with one variable for each of `columns`.

        The columns must be sorted by task, and every task must have some.
        """
        self._model, self._capacity = dual.encoding.model, dual.capacity
        self._columns, self._milp = columns, Milp("flow")
        self._firsts = np.searchsorted(columns["task"], np.arange(len(self._model.tasks) + 1))
        self._paid_before = _summed(multipliers)
        spans = list_spans(self._model, dual.modes, dual.capacity, columns)
        paid = self._paid_before[spans["last"]] - self._paid_before[spans["first"]]
        prices = columns["price"] + np.bincount(spans["column"], paid, len(columns))
        least = np.minimum.reduceat(prices, self._firsts[:-1])
        self._constant = float(least.sum() + charges(dual.capacity, slice(None), 0).sum())
        self._variables = [
            self._milp.variable(0, 1, price, whole=not coarse)
            for price in (prices - least[columns["task"]]).tolist()
        ]
        for first, last in pairwise(self._firsts):
            self._milp.equal(((variable, 1) for variable in self._variables[first:last]), 1)
        self._follow_dependencies()
        self._keep_rivals_apart(dual.modes.crews[columns["mode"]])
        self._carry_loads(spans)
        self._decisions: list[tuple[Variable, Array]] = []
        if coarse:
            days = (self._model.origin + columns["end"].astype(int) - 1) // self._model.day_length
            self._decide(columns["mode"])
            self._decide(days * len(self._model.tasks) + columns["task"])

    def add(self, cuts: Iterable[Cut]) -> None:
        for cut in cuts:
            self._milp.at_most(self._cut_terms(cut), 0)

    def relax(self, cuts: Sequence[Cut], hooks: Hooks) -> tuple[float, Array] | None:
        """Solve the linear relaxation, and return its bound and each column's reduced cost.

        Cuts are added only once they are broken, since few ever bind. Returns None if it was
        stopped.
        """
        broken = separator(cuts)

        def separate(answer: Answer) -> list[Terms]:
            return [self._cut_terms(cut) for cut in broken(self._by_column(answer.values))]

        steering = Steering(hooks.should_stop, on_bound=hooks.on_bound)
        if (answer := self._milp.relax(self._constant, steering, separate)) is None:
            return None
        return answer.bound, np.maximum(0, self._by_column(answer.reduced_costs))

    def solve(
        self,
        core: CoreSearch,
        limit: Limit,
        start: Array,
        settings: Mapping[str, object],
        hooks: Hooks,
    ) -> Choice | None:
        """Solve the MILP, and return its best solution if that is proven so.

        `start` marks the columns of a valid plan, or none.
        """
        known = dict(zip(self._variables, start.tolist(), strict=True))
        known |= {decision: start[columns].any() for decision, columns in self._decisions}
        steering = Steering(
            hooks.should_stop,
            settings,
            known if start.any() else None,
            hooks.on_bound,
            lambda answer: hooks.on_choice(self._choice(answer)),
        )
        answer = self._milp.solve(core, limit, self._constant, steering)
        if choice := self._choice(answer) if answer.values else None:
            hooks.on_choice(choice)
        hooks.on_bound(answer.bound)
        return choice if answer.solved else None

    def _choice(self, answer: Answer) -> Choice:
        shares = self._by_column(answer.values)
        greatest = np.lexsort((-shares, self._columns["task"]))[self._firsts[:-1]]
        return Choice(self._columns[greatest], bool(shares[greatest].min() > 1 - 1e-4))

    def _by_column(self, values: list[float] | None) -> Array:
        return np.array(values)[[variable.index for variable in self._variables]]

    def _cut_terms(self, cut: Cut) -> Terms:
        return [*self._terms(cut.later, 1), *self._terms(cut.earlier, -1)]

    def _decide(self, keys: Array) -> None:
        """Add a binary variable for each key, which says whether one of its columns is taken."""
        order = np.argsort(keys, kind="stable")
        for columns in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            self._decisions.append((decision := self._milp.binary(), columns))
            self._milp.equal([*self._terms(columns, 1), (decision, -1)], 0)

    def _terms(self, columns: Array, factor: int) -> Terms:
        return [(self._variables[column], factor) for column in columns.tolist()]

    def _follow_dependencies(self) -> None:
        """Add the paper's (4) in its strong form: a task has started only if its predecessor ended.

        That holds at every time. A running sum for each arc keeps the rows sparse.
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

    def _keep_rivals_apart(self, crews: Array) -> None:
        """Add `not_by`: of the columns of two rival tasks that hold one person, at most one."""
        model, firsts = self._model, self._firsts
        if not len(model.rivals):
            return
        options = model.options[crews]
        is_person = (crews != NOBODY) & (options["is_resource"] == 0)
        people = np.where(is_person, options["person"].astype(int), NOBODY)
        for pair in rival_pairs(model):
            one, other = (np.arange(firsts[task], firsts[task + 1]) for task in pair)
            both = np.concatenate([one, other])
            for person in np.intersect1d(people[one], people[other]):
                if person != NOBODY:
                    holding = both[(people[both] == person).any(axis=1)]
                    self._milp.at_most(self._terms(holding, 1), 1)

    def _carry_loads(self, spans: Array) -> None:
        """Add the paper's (11) as flow: a row's load changes by the spans that begin and end at a
        node.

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
        """Return, by load and time, how much more that load has been charged so far
        than one less.
        """
        loads = np.arange(max(1, self._capacity.members[row].sum()) + 1)[:, None]
        rises = np.diff(charges(self._capacity, row, loads), axis=0)
        return _summed(rises).reshape(len(rises), -1)

    def _changes(
        self, times: Array, begun: tuple[Array, Array], ended: tuple[Array, Array]
    ) -> Iterator[Terms]:
        """Yield, for each time, the columns that begin (+1) or end (-1) since the time before.

        `begun` and `ended` each hold moments, and the column of each moment.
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
    """Return the sum of each row's earlier amounts, by row and time, as one flat array."""
    return np.pad(np.cumsum(amounts, axis=1), ((0, 0), (1, 0))).ravel()
