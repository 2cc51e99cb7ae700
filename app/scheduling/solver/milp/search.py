"""Solving the flow MILP: whole, which also proves a bound, or one neighbourhood after another."""

import math
import time

import numpy as np

from app.scheduling.solver.annealing.model import Array
from app.scheduling.solver.annealing.run import Limit, Run
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.flow import Flow, Outcome
from app.scheduling.solver.milp.neighbourhoods import Neighbourhoods
from app.scheduling.solver.milp.plans import columns_of, offer_as_timed, offer_columns, with_plan

MOST_LISTED = 1_000_000
MOST_COLUMNS = 120_000
COLUMNS_A_SECOND = 3_000
"""HiGHS is given no more columns than it can solve the root of in the time that is left."""
STEPS_A_COLUMN = 100
STEPS_A_NEIGHBOURHOOD = 200_000
WORTHWHILE = 0.25
"""The part of the gap that the cheapest columns must be able to close, for them to be tried."""
CHECKED_COLUMNS = 2_000
LARGE = 12_000
"""From so many columns on, presolve costs more than it saves, and the simplex method is slow."""
FREE_TASKS, COLUMNS_OF_A_FREE_TASK, NEIGHBOURHOOD_SECONDS = 14, 80, 1.5

_FOR_LARGE = {
    "presolve": "off",
    "mip_lp_solver": "ipm",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_FOR_SMALL = {"mip_heuristic_run_feasibility_jump": False, "mip_pscost_minreliable": 2}


class FlowSearch:
    """Holds the columns that could be part of a plan better than the run's best, cheapest first."""

    def __init__(self, run: Run, dual: Dual) -> None:
        self._run, self._dual = run, dual
        most = min(MOST_LISTED, 2 * len(dual.modes.modes) * (dual.horizon + 2))
        margin = 1e-6 * (1 + abs(run.best.cost))
        listing = dual.list_columns(most, max(dual.gap, 0.0) + margin)
        self._listing = listing if listing and listing.bound < math.inf else None
        if self._listing is not None:
            columns = self._listing.columns
            self._columns = columns[np.argsort(columns["reduced"], kind="stable")]
            self._multipliers = dual.subproblems.multipliers(self._listing.point)

    def can_solve_whole(self, most: int) -> bool:
        """Whether the MILP over so many columns could narrow the gap by enough."""
        if self._listing is None:
            return False
        gap = self._dual.gap
        return gap == math.inf or self._cheapest(most)[1] >= WORTHWHILE * gap

    def holds_all(self, most: int) -> bool:
        """Whether so many columns include all that a better plan could use."""
        return self._listing is not None and self._cheapest(most)[1] >= self._dual.gap

    def solve_whole(self, limit: Limit, most: int) -> Outcome | None:
        """Over the cheapest columns. A plan that uses another pays at least its reduced cost."""
        run, base = self._run, self._run.best
        if self._listing is None:
            return None
        columns, threshold = self._cheapest(most)
        ceiling = self._listing.bound + threshold

        def prove(bound: float) -> None:
            run.prove(min(bound, ceiling))

        flow, start = self._flow(columns, base)
        if flow is None:
            prove(math.inf)
            return None
        settings = _FOR_LARGE if len(columns) > LARGE else _FOR_SMALL
        outcome = flow.solve(run, limit, start, run.over, settings, prove)
        self._offer(outcome, base)
        prove(outcome.bound)
        return outcome

    def confirm(self) -> None:
        """Look for a cheaper plan than one that is proven best. Finding one would show a fault."""
        if self._listing is not None:
            self._improve(self._columns[:CHECKED_COLUMNS], self._run.best, Limit(0.5, 1))

    def solve_neighbourhoods(self, limit: Limit, seed: int) -> None:
        """Keep most of the best plan, and let the MILP plan the rest, again and again."""
        run, until, done = self._run, time.monotonic() + limit.seconds, 0
        if self._listing is None or not run.valid:
            return
        neighbourhoods = Neighbourhoods(self._dual, self._columns, seed)
        while not run.over() and (done := done + STEPS_A_NEIGHBOURHOOD) <= limit.steps:
            base, seconds = run.best, min(until - time.monotonic(), NEIGHBOURHOOD_SECONDS)
            if seconds <= 0:
                return
            own = columns_of(self._dual, base)
            columns = neighbourhoods.draw(own, FREE_TASKS, COLUMNS_OF_A_FREE_TASK * FREE_TASKS)
            part = Limit(math.inf if run.counted else seconds, STEPS_A_NEIGHBOURHOOD)
            self._improve(columns, base, part)

    def _improve(self, columns: Array, base: Solution, limit: Limit) -> None:
        flow, start = self._flow(columns, base)
        if flow is not None:
            self._offer(flow.solve(self._run, limit, start, self._run.expired, _FOR_SMALL), base)

    def _cheapest(self, most: int) -> tuple[Array, float]:
        """At most so many useful columns, and the least reduced cost of all others."""
        assert self._listing is not None
        reduced = self._columns["reduced"]
        useful = self._dual.gap + 1e-6 * (1 + abs(self._run.best.cost))
        count = min(most, int(np.searchsorted(reduced, useful, "right")))
        dropped = reduced[count] if count < len(reduced) else math.inf
        return self._columns[:count], float(min(dropped, self._listing.threshold))

    def _flow(self, columns: Array, base: Solution) -> tuple[Flow | None, Array | None]:
        """The model, unless a task has no column; and a valid plan's columns, to start from."""
        own = columns_of(self._dual, base)
        columns, start = with_plan(columns, own[:0] if base.overrun else own)
        if len(np.unique(columns["task"])) < len(own):
            return None, None
        return Flow(self._dual, columns, self._multipliers), None if base.overrun else start

    def _offer(self, outcome: Outcome, base: Solution) -> None:
        if outcome.taken is not None:
            offer_columns(self._run, self._dual, outcome.taken, base)
            if self._dual.targets:
                offer_as_timed(self._run, self._dual, outcome.taken)


def affordable_columns(limit: Limit) -> int:
    return int(min(MOST_COLUMNS, COLUMNS_A_SECOND * limit.seconds, limit.steps / STEPS_A_COLUMN))
