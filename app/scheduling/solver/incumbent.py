"""This module chooses among the plans that a solve's stages produce."""

from typing import NamedTuple

from app.scheduling.model.check import InvalidPlanError, check
from app.scheduling.model.plan import Plan, Status
from app.scheduling.model.problem import Problem
from app.scheduling.solver.generation.fitness import Fitness, Placed, fitness

OPTIMALITY_GAP = 1e-4
"""A plan that is within this share of the bound counts as optimal."""


class _Entry(NamedTuple):
    fault: str | None
    fitness: Fitness
    placed: Placed


class Incumbent:
    """This ranks the schedules found so far.

    A valid announced plan is the first, and nothing worse can win.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._entries: list[_Entry] = []
        self._to_beat: float | None = None
        announced = {name: task.announced for name, task in problem.tasks.items() if task.announced}
        if len(announced) == len(problem.tasks) and self._fault(announced) is None:
            self._entries.append(_Entry(None, fitness(problem, announced), announced))
            self._to_beat = self.objective

    @property
    def entries(self) -> list[Placed]:
        return [entry.placed for entry in self._entries]

    @property
    def best(self) -> Placed:
        """The best valid plan or, without one, the schedule that comes nearest to being valid."""
        return self._entries[0].placed if self._entries else {}

    @property
    def is_valid(self) -> bool:
        return bool(self._entries) and self._entries[0].fault is None

    @property
    def objective(self) -> float | None:
        return self._entries[0].fitness.objective if self.is_valid else None

    def enter(self, placed: Placed) -> bool:
        """Let a schedule compete, and return whether it is valid."""
        entry = _Entry(self._fault(placed), fitness(self._problem, placed), placed)
        self._entries = sorted([*self._entries, entry], key=self._rank)
        return entry.fault is None

    def reaches(self, bound: float | None) -> bool:
        """Tell whether the best plan is close enough to the bound to count as optimal."""
        if self.objective is None or bound is None:
            return False
        return self.objective - bound <= OPTIMALITY_GAP * abs(self.objective) + 1e-9

    def plan(self, bound: float | None) -> Plan:
        """Return the best plan as the solver's answer, or say what the nearest one gets wrong."""
        if self.objective is None:
            lost = [name for name in self._problem.tasks if name not in self.best]
            fault = (
                f"{lost[0]} lacks working time or a resource" if lost else self._entries[0].fault
            )
            reason = f"no valid plan was found; in the nearest, {fault}"
            return Plan(Status.UNKNOWN, bound=bound, reason=reason)
        return Plan(
            Status.OPTIMAL if self.reaches(bound) else Status.FEASIBLE,
            self.objective,
            None if bound is None else min(bound, self.objective),
            tuple(self.best[name] for name in self._problem.tasks),
        )

    def _rank(self, entry: _Entry) -> tuple[bool, bool, Fitness]:
        loses = self._to_beat is not None and entry.fitness.objective > self._to_beat
        return entry.fault is not None, loses, entry.fitness

    def _fault(self, placed: Placed) -> str | None:
        try:
            check(self._problem, placed.values())
        except InvalidPlanError as error:
            return str(error)
        return None
