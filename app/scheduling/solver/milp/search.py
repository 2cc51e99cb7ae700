"""This module solves the flow MILP: whole, which proves a bound, or one neighbourhood at a time."""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import Array
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.dominance import Cut, undominated
from app.scheduling.solver.milp.flow import Choice, Flow, Hooks
from app.scheduling.solver.milp.neighbourhoods import Neighbourhoods
from app.scheduling.solver.milp.plans import columns_of, offer_as_timed, offer_columns, with_plan

MOST_LISTED = 1_000_000
MOST_COLUMNS = 100_000
COLUMNS_A_SECOND = 2_000
"""HiGHS is given no more columns than it can solve the root of in the time that is left."""
STEPS_A_COLUMN = 100
STEPS_A_NEIGHBOURHOOD = 200_000
WORTHWHILE = 0.25
"""The part of the gap that the cheapest columns must be able to close, for them to be tried."""
CHECKED_COLUMNS = 2_000
BRANCHED_COLUMNS = 9_000
"""Branch and bound gets nowhere with more, so the linear relaxation picks so many for it."""
FUTILE = 0.05
"""A pick that could close less of the gap is dropped. Such a gap is mostly one ticket that the
relaxation has half late, which only branching over all the columns can settle."""
FREE_TASKS, COLUMNS_OF_A_FREE_TASK, NEIGHBOURHOOD_SECONDS = 14, 80, 1.5

_FOR_A_PART = {"mip_heuristic_run_feasibility_jump": False, "mip_pscost_minreliable": 2}
_FOR_A_PROOF = {
    # After presolve, HiGHS 1.16 can call a start optimal although a better solution exists.
    "presolve": "off",
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
    # The other threads look for plans.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class _Selection(NamedTuple):
    """This holds the columns that go into one model."""

    columns: Array
    start: Array
    """Which of them are the known plan's."""
    cuts: list[Cut]
    ceiling: float
    """Unless they hold a best plan, no plan costs less than this."""


class FlowSearch:
    """This holds the columns that could be part of a better plan, cheapest first."""

    def __init__(self, core: CoreSearch, dual: Dual) -> None:
        self._core, self._dual = core, dual
        most = min(MOST_LISTED, 2 * len(dual.modes.modes) * (dual.horizon + 2))
        margin = 1e-6 * (1 + abs(core.best.cost))
        listing = dual.list_columns(most, max(dual.gap, 0.0) + margin)
        self._listing = listing if listing and listing.bound < math.inf else None
        if self._listing is not None:
            columns = self._listing.columns
            self._columns = columns[np.argsort(columns["reduced"], kind="stable")]
            self._multipliers = dual.subproblems.multipliers(self._listing.point)

    def can_solve_whole(self, most: int) -> bool:
        """Tell whether the MILP over so many columns could narrow the gap by enough."""
        if self._listing is None:
            return False
        gap = self._dual.gap
        return gap == math.inf or self._cheapest(most)[1] >= WORTHWHILE * gap

    def holds_all(self, most: int) -> bool:
        """Tell whether so many columns include all that a better plan could use."""
        return self._listing is not None and self._cheapest(most)[1] >= self._dual.gap

    def solve_whole(self, most: int, branched: int, *, coarse: bool) -> Choice | None:
        """Solve the MILP over the cheapest columns, and return its best solution if that is proven
        so.

        It takes at most `most` columns, and branches on at most about `branched`.
        """
        core, base = self._core, self._core.best
        if self._listing is None:
            return None
        columns, threshold = self._cheapest(most)
        own = columns_of(self._dual, base)
        columns, start = with_plan(columns, own[:0] if base.overrun else own)
        selection = self._select(columns, start, self._listing.bound + threshold)
        if selection is not None and len(selection.columns) > branched:
            selection = self._narrowed(selection, base, branched)
        if selection is None:
            return None
        flow = Flow(self._dual, selection.columns, self._multipliers, coarse=coarse)
        flow.add(selection.cuts)
        return flow.solve(
            core, core.budget.left(), selection.start, _FOR_A_PROOF, self._hooks(selection, base)
        )

    def confirm(self) -> None:
        """Look for a cheaper plan than one that is proven best. Finding one would show a fault."""
        if self._listing is not None:
            self._improve(self._columns[:CHECKED_COLUMNS], self._core.best, Limit(0.5, 1))

    def solve_neighbourhoods(self, limit: Limit, seed: int) -> None:
        """Keep most of the best plan, and let the MILP plan the rest, again and again."""
        core, until, done = self._core, time.monotonic() + limit.seconds, 0
        if self._listing is None or not core.valid:
            return
        neighbourhoods = Neighbourhoods(self._dual, self._columns, seed)
        while not core.over() and (done := done + STEPS_A_NEIGHBOURHOOD) <= limit.steps:
            base, seconds = core.best, min(until - time.monotonic(), NEIGHBOURHOOD_SECONDS)
            if seconds <= 0:
                return
            own = columns_of(self._dual, base)
            columns = neighbourhoods.draw(own, FREE_TASKS, COLUMNS_OF_A_FREE_TASK * FREE_TASKS)
            part = Limit(math.inf if core.counted else seconds, STEPS_A_NEIGHBOURHOOD)
            self._improve(columns, base, part)

    def _select(self, columns: Array, start: Array, ceiling: float) -> _Selection | None:
        """Drop the dominated columns.

        Returns None if a task is left with none, or the search is over.
        """
        kept, cuts = undominated(self._dual, columns, start)
        if len(np.unique(columns["task"][kept])) < len(self._core.model.tasks):
            self._core.prove(ceiling)
            return None
        return None if self._core.over() else _Selection(columns[kept], start[kept], cuts, ceiling)

    def _narrowed(self, selection: _Selection, base: Solution, most: int) -> _Selection | None:
        """Keep the columns with the least reduced costs in the linear relaxation under the cuts."""
        flow = Flow(self._dual, selection.columns, self._multipliers)
        if (relaxed := flow.relax(selection.cuts, self._hooks(selection, base))) is None:
            return None
        bound, reduced = relaxed
        kept = selection.start.copy()
        kept[np.lexsort((selection.columns["reduced"], reduced.round(9)))[:most]] = True
        ceiling = min(selection.ceiling, bound + reduced[~kept].min(initial=math.inf))
        proves_nothing = ceiling - bound < FUTILE * (base.cost - bound)
        if proves_nothing and len(selection.columns) <= 4 * most:
            return selection
        return self._select(selection.columns[kept], selection.start[kept], ceiling)

    def _hooks(self, selection: _Selection, base: Solution) -> Hooks:
        core = self._core
        return Hooks(
            core.over,
            partial(self._offer, base),
            lambda bound: core.prove(min(bound, selection.ceiling)),
        )

    def _improve(self, columns: Array, base: Solution, limit: Limit) -> None:
        columns, start = with_plan(columns, columns_of(self._dual, base))
        hooks = Hooks(self._core.expired, partial(self._offer, base))
        Flow(self._dual, columns, self._multipliers).solve(
            self._core, limit, start, _FOR_A_PART, hooks
        )

    def _cheapest(self, most: int) -> tuple[Array, float]:
        """Return at most so many useful columns, and the least reduced cost of all the others."""
        assert self._listing is not None
        reduced = self._columns["reduced"]
        useful = self._dual.gap + 1e-6 * (1 + abs(self._core.best.cost))
        count = min(most, int(np.searchsorted(reduced, useful, "right")))
        dropped = reduced[count] if count < len(reduced) else math.inf
        return self._columns[:count], float(min(dropped, self._listing.threshold))

    def _offer(self, base: Solution, choice: Choice) -> None:
        offer_columns(self._core, self._dual, choice.taken, base)
        if self._dual.targets and choice.is_plan:
            offer_as_timed(self._core, self._dual, choice.taken)


def affordable_columns(limit: Limit) -> int:
    """Return how many columns HiGHS can be expected to handle within the limit."""
    return int(min(MOST_COLUMNS, COLUMNS_A_SECOND * limit.seconds, limit.steps / STEPS_A_COLUMN))
