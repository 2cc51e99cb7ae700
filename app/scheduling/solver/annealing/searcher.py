"""This module drives the annealing kernels on one thread, in slices between which it cools."""

import math
from dataclasses import dataclass

import numpy as np

from app.scheduling.solver.annealing.anneal import anneal
from app.scheduling.solver.annealing.listing import form_queues, list_schedule, respect_dependencies
from app.scheduling.solver.annealing.matching import new_task_list
from app.scheduling.solver.annealing.model import NEVER, NOBODY, Array, Model
from app.scheduling.solver.annealing.reorder import RANKS, reorder
from app.scheduling.solver.annealing.rivals import separate_rivals
from app.scheduling.solver.annealing.schedule import Solution, best_solution, new_schedule
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch

PENALTY_RANGE = 1e6


class NoCrewError(Exception):
    """This error says that too few people qualify for the task with this number."""

    def __init__(self, task: int) -> None:
        super().__init__(task)
        self.task = task


@dataclass(frozen=True, slots=True)
class Cooling:
    """This says how to anneal. The temperature falls geometrically from `hot` to `cold`."""

    hot: float
    cold: float
    penalty: float
    """The least price of a unit of overrun. It rises for as long as there is any."""
    tolerance: float = math.inf
    pruning_margin: float = math.inf
    """In temperatures; see `anneal`."""
    bias_weight: float = 0.0
    makespan_penalty: float = 0.0
    """The price of each unit by which a task stands in the way of a shorter plan than the best."""
    penalty_growth: float = 1.2
    ticket_moves: int = 0
    """The percentage of moves that move a whole ticket."""

    def temperature(self, progress: float) -> float:
        return float(self.hot * (self.cold / self.hot) ** progress)


class Searcher:
    """This builds plans by list scheduling and improves them, with a random stream of its own."""

    def __init__(self, model: Model, seed: int, bias: Array) -> None:
        self.model = model
        self._schedule, self._task_list = new_schedule(model, seed), new_task_list(model)
        self._schedule.bias[:] = bias
        self._state = self._schedule.state[0]
        self._random = np.random.default_rng(seed % 2**64)

    def build(
        self, times: Array, chosen: Array | int = NOBODY, time_weight: float = 1.0
    ) -> Solution:
        """Start tasks in the order of wished-for times, and staff those with no crew chosen."""
        self._state["best_overrun"], self._state["penalty"] = 2**63 - 1, PENALTY_RANGE * time_weight
        self._schedule.seats["option"][: len(self._schedule.best_chosen)] = chosen
        self._list_schedule(times, time_weight)
        if separate_rivals(self.model, self._schedule.seats):
            self._state["best_overrun"] = 2**63 - 1
            self._list_schedule(times, time_weight)
        return best_solution(self._schedule)

    def anneal(self, core: CoreSearch, start: Solution, cooling: Cooling, limit: Limit) -> Solution:
        """Anneal the people's queues from `start`, offer each better plan, and return the best."""
        if not len(start.chosen):
            return start
        self._begin(start, cooling)
        tolerance = float(cooling.tolerance)
        for progress, moves in core.slices(limit, least=64):
            if self._adapt(cooling):
                self._list_schedule(self._schedule.slots["start"][:-1])
            heat = cooling.temperature(progress)
            anneal(
                self.model, self._schedule, moves, heat, tolerance, cooling.pruning_margin * heat
            )
            self._offer(core)
        return best_solution(self._schedule)

    def reorder(
        self, core: CoreSearch, start: Solution, cooling: Cooling, limit: Limit
    ) -> Solution:
        """Anneal the task list from the start's order and random ranks, and return the
        best plan.
        """
        self._begin(start, cooling)
        options = self.model.options
        ranks = self._random.integers(RANKS, size=len(self.model.people))
        self._schedule.bias[:] = ranks[options["person"]]
        for progress, moves in core.slices(limit, least=8):
            self._adapt(cooling)
            reorder(
                self.model, self._schedule, self._task_list, moves, cooling.temperature(progress)
            )
            self._offer(core)
        return best_solution(self._schedule)

    def _begin(self, start: Solution, cooling: Cooling) -> None:
        self.build(start.starts, start.chosen)
        state = self._state
        state["penalty"], state["target"] = cooling.penalty, NEVER
        state["makespan_penalty"], state["bias_weight"] = (
            cooling.makespan_penalty,
            cooling.bias_weight,
        )
        state["ticket_moves"] = cooling.ticket_moves
        self._list_schedule(start.starts)

    def _adapt(self, cooling: Cooling) -> bool:
        """Steer toward valid and shorter plans.

        Returns True if energies must be worked out again.
        """
        state = self._state
        before = state["penalty"], state["target"]
        penalty = state["penalty"] * cooling.penalty_growth ** (1 if state["overrun"] else -1)
        state["penalty"] = min(max(penalty, cooling.penalty), cooling.penalty * PENALTY_RANGE)
        if cooling.makespan_penalty:
            state["target"] = self._schedule.best_slots[:, 1].max() - 1
        return bool(before != (state["penalty"], state["target"]))

    def _list_schedule(self, times: Array, time_weight: float = 1.0) -> None:
        wished = times.astype(float)
        respect_dependencies(self.model, wished)
        self._task_list.order[:] = np.argsort(wished, kind="stable")
        stuck = list_schedule(self.model, self._schedule, self._task_list, float(time_weight), 0)
        if stuck != NOBODY:
            raise NoCrewError(stuck)
        form_queues(self.model, self._schedule, self._task_list.order)

    def _offer(self, core: CoreSearch) -> None:
        if (self._state["best_overrun"], self._state["best_cost"]) < (
            core.best.overrun,
            core.best.cost,
        ):
            core.offer(best_solution(self._schedule))
