"""The Lagrangian dual: a proven bound, and advice on who should do each task and when."""

import math
import time
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import Array, Model
from app.scheduling.solver.annealing.run import Limit, Run
from app.scheduling.solver.annealing.starts import above_best
from app.scheduling.solver.lagrangian.modes import Modes, list_modes
from app.scheduling.solver.lagrangian.relaxation import Relaxation, new_relaxation
from app.scheduling.solver.lagrangian.simple import unhindered_cost
from app.scheduling.solver.lagrangian.subgradient import step_multipliers, sum_multipliers
from app.scheduling.solver.lagrangian.subproblems import solve_subproblems

FIRST_STEP, LAST_STEP = 0.04, 0.0004
"""As parts of a multiplier's likely size."""
MAX_ROUNDS = 3_000
MAX_CELLS = 4_000_000
TRIALS_PER_SECOND = 2e8
"""A cautious rate of starts tried, by which the closing thorough round is given its time."""
MAX_TRIALS = 2e9
NEVER_CHOSEN = 0.01


class Advice(NamedTuple):
    times: Array
    """By task: its mean start in the subproblems."""
    bias: Array
    """By option: the logarithm of how much less often it was chosen than the need's favourite."""


def lagrangian_bound(run: Run, limit: Limit) -> Advice | None:
    """Prove a bound to the run. None if there is no time for it, or nothing to advise."""
    model, began = run.model, time.monotonic()
    modes = list_modes(model)
    relaxation = new_relaxation(model, modes, _horizon(run, modes))
    closing = len(modes.modes) * relaxation.units_before[:-1, -1].mean() / TRIALS_PER_SECOND
    seconds = limit.seconds - (time.monotonic() - began) - closing
    if seconds < closing or not _first_round(run, modes, relaxation):
        return None
    rounds = _ascend(run, modes, relaxation, Limit(seconds, min(limit.steps, MAX_ROUNDS)))
    if run.over():
        return None
    advice = _advice(model, relaxation)
    relaxation.multipliers[:] = relaxation.mean_multipliers
    all_time = sum_multipliers(relaxation, 0.0)
    run.prove(solve_subproblems(model, modes, relaxation, rounds, True, 0.0) - all_time, "bound")
    return advice


def _horizon(run: Run, modes: Modes) -> int:
    """A little past the best plan's end, if the tables allow. Any horizon gives a true bound."""
    model = run.model
    rows = max(len(model.people), np.bincount(model.tasks["ticket"]).max())
    wanted = 1.1 * (run.best.ends.max() - model.origin) + 2
    return max(1, int(min(wanted, MAX_CELLS / rows, MAX_TRIALS / len(modes.modes))))


def _first_round(run: Run, modes: Modes, relaxation: Relaxation) -> bool:
    """Give each task a first mode, without trying them all if its quickest will do."""
    quickest = np.lexsort((modes.modes["duration"], modes.modes["task"]))[modes.first[:-1]]
    relaxation.last_chosen[quickest] = 0
    for thorough in (False, True):
        relaxation.demand[:] = 0
        if solve_subproblems(run.model, modes, relaxation, 0, thorough, 1.0) < math.inf:
            return True
    run.prove(math.inf, "bound")
    return False


def _ascend(run: Run, modes: Modes, relaxation: Relaxation, limit: Limit) -> int:
    """Move the multipliers by ever smaller steps, and return the number of rounds."""
    model, rounds, used = run.model, 0, 0.0
    work = max(1, model.tasks["shortest"][model.needs["task"]].sum())
    likely_multiplier = (run.best.cost - unhindered_cost(model)) / work
    for progress, count in run.slices(limit):
        pace, used = max((progress - used) / count, 1 / limit.steps), progress
        relaxation.shares[:] *= math.exp(-6 * pace * count)
        for _ in range(count):
            rounds += 1
            step_multipliers(
                relaxation, likely_multiplier * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress
            )
            sum_multipliers(relaxation, min(1.0, 20 * pace))
            solve_subproblems(model, modes, relaxation, rounds, False, min(1.0, 8 * pace))
    return rounds


def _advice(model: Model, relaxation: Relaxation) -> Advice:
    times = np.empty(len(model.tasks))
    times[relaxation.nodes["task"]] = model.origin + relaxation.nodes["mean_start"]
    chosen = np.bincount(model.options["need"], relaxation.shares)[model.options["need"]]
    return Advice(
        times, above_best(model, -np.log(relaxation.shares / (chosen + 1e-9) + NEVER_CHOSEN))
    )
