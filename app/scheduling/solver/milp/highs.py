"""Solves a PuLP model with HiGHS, within a run's time and its stop signal."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import highspy
import pulp

from app.scheduling.solver.annealing.run import OPTIMALITY_GAP, Limit, Run

Variable: TypeAlias = Any
Terms: TypeAlias = Iterable[tuple[Variable, float]]

STEPS_PER_NODE = 1_000
"""What one node of branch and bound counts for in an iteration limit."""

_NO_SOLUTION = (
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kUnboundedOrInfeasible,
)


@dataclass(frozen=True, slots=True)
class Answer:
    bound: float
    """Infinity if the model has no solution."""
    values: list[float] | None

    def of(self, variable: Variable) -> float:
        return self.values[variable.index] if self.values else 0.0


class Milp:
    """A minimisation. Every variable is bounded below, and no price is unbounded."""

    def __init__(self, name: str) -> None:
        self._problem = pulp.LpProblem(name, pulp.LpMinimize)
        self._prices: list[tuple[Variable, float]] = []
        self._solves = 0

    def binary(self, price: float = 0.0) -> Variable:
        return self.variable(0, 1, price, whole=True)

    def variable(
        self, least: float, most: float | None, price: float = 0.0, *, whole: bool = False
    ) -> Variable:
        kind = pulp.LpInteger if whole else pulp.LpContinuous
        variable = self._problem.add_variable(f"x{len(self._prices):07}", least, most, kind)
        self._prices.append((variable, price))
        return variable

    def at_most(self, terms: Terms, limit: float) -> None:
        self._problem += pulp.LpAffineExpression(terms) <= limit

    def equal(self, terms: Terms, value: float) -> None:
        self._problem += pulp.LpAffineExpression(terms) == value

    def solve(self, run: Run, limit: Limit, constant: float = 0.0) -> Answer:
        """PuLP's own `solve` cannot be stopped, and reports a search cut short as optimal."""
        began = time.monotonic()
        self._problem.setObjective(pulp.LpAffineExpression(self._prices))
        solver = pulp.HiGHS(msg=False, gapRel=OPTIMALITY_GAP / 2, gapAbs=0.0)
        solver.createAndConfigureSolver(self._problem)
        solver.buildSolverModel(self._problem)
        highs = self._problem.solverModel
        seconds = limit.seconds - (time.monotonic() - began)
        if seconds <= 0 or run.over():
            return Answer(-math.inf, None)
        highs.changeObjectiveOffset(constant)
        highs.setOptionValue("time_limit", seconds)
        highs.setOptionValue("random_seed", (run.options.seed + 1_009 * self._solves) % 2**31)
        self._solves += 1  # So that asking again may give another of several best answers.
        if limit.steps < math.inf:
            highs.setOptionValue(
                "mip_max_nodes", min(2**30, 1 + int(limit.steps // STEPS_PER_NODE))
            )
        for event in (highs.cbMipInterrupt, highs.cbSimplexInterrupt):
            event.subscribe(lambda event_kind: event_kind.interrupt(run.over()))
        highs.run()
        return _answer(highs)


def _answer(highs: Any) -> Answer:
    if highs.getModelStatus() in _NO_SOLUTION:
        return Answer(math.inf, None)
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    proven = info.valid and math.isfinite(info.mip_dual_bound)
    values = list(highs.getSolution().col_value) if found else None
    return Answer(info.mip_dual_bound if proven else -math.inf, values)
