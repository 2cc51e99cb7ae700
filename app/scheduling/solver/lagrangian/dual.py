"""The Lagrangian dual, max L(m), which gives a proven bound, advice for the search, and
MILP columns.
"""

import math
import time
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import NEVER, NO_RISK, Array, Model
from app.scheduling.solver.annealing.prices import time_prices
from app.scheduling.solver.annealing.starts import above_best
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.lagrangian.ascent import Ascent, Fractional, Listing, Subproblems
from app.scheduling.solver.lagrangian.capacity import new_capacity, target_horizon
from app.scheduling.solver.lagrangian.heuristic import Listed, list_at_prices
from app.scheduling.solver.lagrangian.modes import Modes, list_modes
from app.scheduling.solver.lagrangian.relaxation import new_relaxation
from app.scheduling.solver.lagrangian.simple import unhindered_cost
from app.scheduling.solver.lagrangian.subgradient import step_multipliers, sum_multipliers
from app.scheduling.solver.lagrangian.subproblems import solve_subproblems

FIRST_STEP, LAST_STEP = 0.04, 0.0004
"""Of the subgradient method, as parts of a multiplier's likely size."""
MAX_ROUNDS = 1_000
MAX_CELLS = 4_000_000
MAX_TRIALS = 2e9
NEVER_CHOSEN = 0.01
TRUST = 0.3, 3.0, 1.0
"""The heuristic's surcharge for a unit of bias, as parts of what a task's waiting for others costs.
Which gives the search its best start differs from problem to problem."""

FIRST_TEMPERATURE, ADVISING_TEMPERATURE, LAST_TEMPERATURE = 0.02, 0.003, 5e-5
"""As parts of what a task's waiting for others costs. The bound loses about the last."""
COOLING = 0.7
LEAST_GAIN, LEAST_GAIN_IF_SHORT_OF_TIME = 0.02, 0.1
"""A climb that gains less than this, in temperatures for each task, has reached the top. The higher
threshold mistakes some short climbs for the top. That can cost 4% of the bound, but saves time."""
AMPLE_CLIMBS = 300
"""The lower threshold applies while so many more climbs fit into the limit, and then the higher."""


class Advice(NamedTuple):
    """This holds what the relaxation's solutions suggest to the search."""

    times: Array
    """By task: its mean start in the subproblems."""
    bias: Array
    """By option: the logarithm of how much less often it was chosen than the need's favourite."""


class Dual:
    """This maximises the dual: by subgradient steps at first, and then by climbing a
    smoothed form of it.
    """

    def __init__(self, core: CoreSearch, horizon: int = 0, modes: Modes | None = None) -> None:
        """Set up the Lagrangian relaxation of a core problem, with all multipliers at zero.

        By default the horizon lies a little past the best plan. Any horizon gives a true bound.
        """
        encoding, targets = core.encoding, core.targets
        self.encoding, self.targets, self._core = encoding, targets, core
        self.modes = modes or list_modes(core.model)
        self.horizon = self._horizon(horizon)
        self.capacity = new_capacity(encoding, targets, self.horizon)
        self.advice: Advice | None = None
        self.relaxation = new_relaxation(core.model, self.modes, self.horizon)
        self.subproblems = Subproblems(
            self._paused_model() if encoding.preemptive else core.model,
            self.modes,
            self.relaxation,
            self.capacity,
            core.expired,
        )
        self._best, self.bound = np.zeros((self.capacity.levels > 0).sum()), -math.inf
        self._ascent: Ascent | None = None
        self._cold, self._is_whole, self._trust = False, True, cycle(TRUST)

    @property
    def fractional(self) -> Fractional | None:
        """The relaxation's fractional plan, or None until the multipliers are near their best."""
        ascent, warmest = self._ascent, ADVISING_TEMPERATURE * self.waiting_cost
        return ascent.fractional if ascent and ascent.temperature < warmest else None

    @property
    def gap(self) -> float:
        """The best valid plan's cost, less the bound of the best multipliers."""
        return self._core.best.cost - self.bound if self._core.valid else math.inf

    @property
    def is_beaten(self) -> bool:
        """Whether every plan of this branch costs more than the best one known."""
        return self.gap < -1e-5 * (1 + abs(self._core.best.cost))

    @property
    def waiting_cost(self) -> float:
        """An estimate of what one task pays for sharing the studio. It scales all temperatures."""
        model = self._core.model
        alone = unhindered_cost(model)
        return max(self.bound - alone, (self._core.best.cost - alone) / 10, 1e-6) / len(model.tasks)

    def next_start(self, advice: Advice) -> Listed:
        """Return a plan of the Lagrangian heuristic. Each call trusts the advice differently."""
        surcharges = next(self._trust) * self.waiting_cost * advice.bias
        multipliers = self.subproblems.multipliers(self._best)
        return list_at_prices(self._core.model, self.modes, multipliers, advice.times, surcharges)

    def widened(self) -> "Dual | None":
        """Return a dual with twice the horizon and the same multipliers, or None if it
        cannot grow.
        """
        wider = Dual(self._core, 2 * self.horizon, self.modes)
        if wider.horizon <= self.horizon:
            return None
        multipliers = np.zeros(wider.capacity.levels.shape)
        multipliers[:, : self.horizon] = self.subproblems.multipliers(self._best)
        wider._best = multipliers[wider.capacity.levels > 0]
        wider.list_columns()
        return wider

    def split(self, task: int, end: int) -> Iterator["Dual"]:
        """Yield a dual for the plans in which the task ends by `end`, and one for all others.

        Both start from these multipliers. Their bounds hold only for their own branch.
        """
        for ends in ((0, end), (end + 1, NEVER)):
            side = copy(self)
            side.modes = self.modes.ending(task, *ends)
            side.subproblems = replace(self.subproblems, modes=side.modes)
            side._ascent, side._is_whole = None, False
            side.list_columns()
            yield side

    def as_whole(self) -> "Dual":
        """Let this branch's bound count for the whole problem, as every other branch is beaten."""
        self._is_whole = True
        return self

    def ascend(self, limit: Limit) -> None:
        """Take subgradient steps, which try only the likely columns, and prove their bound."""
        if limit.seconds > self.subproblems.pass_seconds / 2 and self._first_round():
            self._take_steps(limit)
        self.list_columns()

    def _take_steps(self, limit: Limit) -> None:
        core, relaxation, model = self._core, self.relaxation, self._core.model
        work = max(1, model.tasks["shortest"][model.needs["task"]].sum())
        likely = (core.best.cost - unhindered_cost(model)) / work
        limit, rounds, used = limit.at_most(MAX_ROUNDS), 0, 0.0
        for progress, count in core.slices(limit):
            pace, used = max((progress - used) / count, 1 / limit.steps), progress
            relaxation.shares[:] *= math.exp(-6 * pace * count)
            step = likely * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress
            for _ in range(count):
                rounds += 1
                step_multipliers(relaxation, step)
                sum_multipliers(relaxation, min(1.0, 20 * pace))
                solve_subproblems(model, self.modes, relaxation, rounds, False, min(1.0, 8 * pace))
        counts = relaxation.units_before[: len(model.people), -1:]
        means = relaxation.mean_multipliers[np.arange(self.horizon) < counts]
        self._best[: len(means)] = means
        times = np.empty(len(model.tasks))
        times[relaxation.nodes["task"]] = relaxation.nodes["mean_start"]
        self.advice = self._advice(times, relaxation.shares)

    def list_columns(self, most: int = 0, threshold: float = 0.0) -> Listing | None:
        """Prove the bound of the best multipliers, and list at most so many cheap columns.

        Returns None if the time ran out.
        """
        return self._note(self.subproblems.solve(self._best, most, threshold))

    def refine(self, limit: Limit, coolest: float = LAST_TEMPERATURE) -> None:
        """Follow the top of the smoothed dual as it cools. A later call goes on from there."""
        core, until, climbs = self._core, time.monotonic() + limit.seconds, 0
        pace = 4 * self.subproblems.pass_seconds
        while climbs + 1 <= limit.steps and time.monotonic() + pace < until:
            if self._cold or core.over() or self.is_beaten:
                return
            if self._ascent is None:
                self._ascent = Ascent(
                    self.subproblems, self._best, FIRST_TEMPERATURE * self.waiting_cost
                )
                self._ascent.begin()
            ascent, began = self._ascent, time.monotonic()
            if ascent.temperature < coolest * self.waiting_cost:
                return
            listing, gain = ascent.step()
            self._cold = self._note(listing) is None
            climbs, pace = climbs + 1, time.monotonic() - began
            is_ample = limit.steps - climbs > AMPLE_CLIMBS and began + AMPLE_CLIMBS * pace < until
            if gain < (LEAST_GAIN if is_ample else LEAST_GAIN_IF_SHORT_OF_TIME):
                self._advise_from(ascent)
                ascent.temperature *= COOLING

    def _advise_from(self, ascent: Ascent) -> None:
        """Take advice from the fractional plan, unless it is so cold that it rules out
        good crews.
        """
        plan = ascent.fractional
        if plan is not None and ascent.temperature >= ADVISING_TEMPERATURE * self.waiting_cost:
            self.advice = self._advice(plan.starts(), plan.by_option(self._core.model, self.modes))

    def _paused_model(self) -> Model:
        """Return the model with each start at its least price, as paused work starts
        before its column.
        """
        model, modes = self._core.model, self.modes.modes
        tasks = model.tasks.copy()
        numbers, ends = np.arange(len(tasks)), tasks["soonest_end"]
        tasks["delay"], tasks["response_risk"] = 0, NO_RISK
        unpriced = time_prices(model._replace(tasks=tasks), numbers, tasks["head"], ends)
        least = time_prices(model, numbers, tasks["head"], ends) - unpriced
        modes["price"] += least[modes["task"]]
        return model._replace(tasks=tasks)

    def _note(self, listing: Listing | None) -> Listing | None:
        if listing is not None and listing.bound > self.bound:
            self._best, self.bound = listing.point, listing.bound
            if self._is_whole:
                self._core.prove(listing.bound)
        return listing

    def _horizon(self, least: int) -> int:
        model = self._core.model
        rows = max(len(model.people) + len(self.targets), np.bincount(model.tasks["ticket"]).max())
        wanted = max(least, 1.1 * (self._core.best.ends.max() - model.origin) + 2)
        # Idle time costs under these, so they count even where no task reaches.
        wanted = max(
            wanted, target_horizon(model, [t for t in self.targets if not t.target.ceiling])
        )
        return max(1, int(min(wanted, MAX_CELLS / rows, MAX_TRIALS / len(self.modes.modes))))

    def _first_round(self) -> bool:
        """Give each task a first mode, without trying them all if its quickest will do."""
        modes, relaxation = self.modes, self.relaxation
        quickest = np.lexsort((modes.modes["duration"], modes.modes["task"]))[modes.first[:-1]]
        relaxation.last_chosen[quickest] = 0
        for thorough in (False, True):
            relaxation.demand[:] = 0
            if solve_subproblems(self._core.model, modes, relaxation, 0, thorough, 1.0) < math.inf:
                return True
        return False

    def _advice(self, starts: Array, shares: Array) -> Advice:
        model = self._core.model
        chosen = np.bincount(model.options["need"], shares)[model.options["need"]]
        bias = above_best(model, -np.log(shares / (chosen + 1e-9) + NEVER_CHOSEN))
        return Advice(model.origin + starts, bias)
