"""Solves a PuLP model with HiGHS, within a run's time and its stop signal."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import highspy
import numpy as np
import pulp

from app.scheduling.solver.annealing.model import Array
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.incumbent import OPTIMALITY_GAP

Variable: TypeAlias = Any
Terms: TypeAlias = Iterable[tuple[Variable, float]]
Values: TypeAlias = Mapping[Variable, float]

STEPS_PER_NODE = 1_000
"""What one node of branch and bound counts for in an iteration limit."""

_NO_SOLUTION = (
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kUnboundedOrInfeasible,
)


@dataclass(frozen=True, slots=True)
class Answer:
    """This holds what HiGHS has found when it returns or reports."""

    bound: float
    """Infinity if the model has no solution."""
    values: list[float] | None
    solved: bool = False
    """Whether the search came to its end."""
    reduced_costs: list[float] | None = None
    """Only a linear relaxation has them."""

    def of(self, variable: Variable) -> float:
        return self.values[variable.index] if self.values else 0.0


@dataclass(frozen=True, slots=True)
class Steering:
    """This lets a caller set up one solve, stop it, and hear of its progress."""

    should_stop: Callable[[], bool]
    settings: Mapping[str, object] = field(default_factory=dict)
    """Options of HiGHS."""
    start: Values | None = None
    """The whole variables of a known solution."""
    on_bound: Callable[[float], None] = lambda bound: None
    on_solution: Callable[[Answer], None] = lambda answer: None


class Milp:
    """This is a minimisation problem in which every variable is bounded below, and so is the
    objective.
    """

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

    def solve(
        self,
        core: CoreSearch,
        limit: Limit,
        constant: float = 0.0,
        steering: Steering | None = None,
    ) -> Answer:
        """Solve the MILP within the limit, with `constant` added to its objective.

        PuLP's own `solve` is not used: it cannot be stopped, and reports a search cut short as
        optimal.
        """
        began, steering = time.monotonic(), steering or Steering(core.over)
        if steering.should_stop():
            return Answer(-math.inf, None)
        highs = self._handed_over(steering.settings)
        seconds = limit.seconds - (time.monotonic() - began)
        if seconds <= 0 or steering.should_stop():
            return Answer(-math.inf, None)
        highs.changeObjectiveOffset(constant)
        highs.setOptionValue("time_limit", seconds)
        highs.setOptionValue(
            "random_seed", (core.budget.options.seed + 1_009 * self._solves) % 2**31
        )
        self._solves += 1  # So that asking again may give another of several best answers.
        if limit.steps < math.inf:
            nodes = min(2**30, 1 + int(limit.steps // STEPS_PER_NODE))
            highs.setOptionValue("mip_max_nodes", nodes)
        _listen(highs, steering)
        if (start := steering.start) is not None:
            highs.setSolution(len(start), *_arrays(start.items()))
        highs.run()
        return _answer(highs)

    def relax(
        self, constant: float, steering: Steering, separate: Callable[[Answer], Sequence[Terms]]
    ) -> Answer | None:
        """Solve the linear relaxation, or return None if its optimum was not reached.

        `separate` gives the cuts that an answer breaks. Each cut's terms sum to at most 0.
        """
        highs = self._handed_over({"solve_relaxation": True, "presolve": "off"})
        highs.changeObjectiveOffset(constant)
        _listen(highs, steering)
        while not steering.should_stop():
            highs.run()
            if highs.getModelStatus() in _NO_SOLUTION:
                steering.on_bound(math.inf)
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            bound, solution = highs.getInfo().objective_function_value, highs.getSolution()
            steering.on_bound(bound)
            answer = Answer(bound, solution.col_value, True, solution.col_dual)
            if not (cuts := separate(answer)):
                return answer
            for indexes, factors in map(_arrays, cuts):
                highs.addRow(-math.inf, 0, len(indexes), indexes, factors)
        return None

    def _handed_over(self, settings: Mapping[str, object]) -> Any:
        self._problem.setObjective(pulp.LpAffineExpression(self._prices))
        solver = pulp.HiGHS(msg=False, gapRel=OPTIMALITY_GAP / 2, gapAbs=0.0, threads=1, **settings)
        solver.createAndConfigureSolver(self._problem)
        solver.buildSolverModel(self._problem)
        return self._problem.solverModel


def _listen(highs: Any, steering: Steering) -> None:
    def poll(event: Any) -> None:
        event.interrupt(steering.should_stop())

    def poll_with_bound(event: Any) -> None:
        if math.isfinite(bound := event.data_out.mip_dual_bound):
            steering.on_bound(bound)
        poll(event)

    def pass_on(event: Any) -> None:
        steering.on_solution(Answer(-math.inf, list(event.data_out.mip_solution)))

    highs.cbMipInterrupt.subscribe(poll_with_bound)
    highs.cbSimplexInterrupt.subscribe(poll)
    highs.cbMipImprovingSolution.subscribe(pass_on)


def _arrays(terms: Terms) -> tuple[Array, Array]:
    variables, factors = zip(*terms, strict=True)
    return np.array([each.index for each in variables], np.int32), np.array(factors, float)


def _answer(highs: Any) -> Answer:
    if highs.getModelStatus() in _NO_SOLUTION:
        return Answer(math.inf, None, solved=True)
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    proven = info.valid and math.isfinite(info.mip_dual_bound)
    values = list(highs.getSolution().col_value) if found else None
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Answer(info.mip_dual_bound if proven else -math.inf, values, solved)
