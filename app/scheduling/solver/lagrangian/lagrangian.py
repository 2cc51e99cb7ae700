"""Runs the market: a proven bound, and advice on who should do each task and when."""

import math
import time
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.model import Array, Model
from app.scheduling.solver.annealing.run import Budget, Run
from app.scheduling.solver.annealing.starts import above_best
from app.scheduling.solver.lagrangian.buying import buy_all
from app.scheduling.solver.lagrangian.market import Market, open_market
from app.scheduling.solver.lagrangian.modes import Modes, list_modes
from app.scheduling.solver.lagrangian.pricing import move_prices, post_prices
from app.scheduling.solver.lagrangian.simple import unhindered_cost

FIRST_STEP, LAST_STEP = 0.04, 0.0004
"""As parts of a unit's likely price."""
MAX_ROUNDS = 3_000
MAX_CELLS = 4_000_000
TRIALS_PER_SECOND = 2e8
"""A cautious rate of starts tried, by which the closing thorough round is given its time."""
MAX_TRIALS = 2e9
NEVER_BOUGHT = 0.01


class Advice(NamedTuple):
    times: Array
    """By task: the mean start that it bought."""
    bias: Array
    """By option: the logarithm of how much less often it was bought than the need's favourite."""


def price_time(run: Run, budget: Budget) -> Advice | None:
    """Prove a bound to the run. None if there is no time for it, or nothing to advise."""
    model, began = run.model, time.monotonic()
    modes = list_modes(model)
    market = open_market(model, modes, _horizon(run, modes))
    closing = len(modes.modes) * market.units_before[:-1, -1].mean() / TRIALS_PER_SECOND
    seconds = budget.seconds - (time.monotonic() - began) - closing
    if seconds < closing or not _open_bidding(run, modes, market):
        return None
    rounds = _haggle(run, modes, market, Budget(seconds, min(budget.steps, MAX_ROUNDS)))
    if run.over():
        return None
    advice = _advice(model, market)
    market.prices[:] = market.mean_prices
    all_time = post_prices(market, 0.0)
    run.prove(buy_all(model, modes, market, rounds, True, 0.0) - all_time, "bound")
    return advice


def _horizon(run: Run, modes: Modes) -> int:
    """A little past the best plan's end, if the tables allow. Any horizon gives a true bound."""
    model = run.model
    rows = max(len(model.people), np.bincount(model.tasks["ticket"]).max())
    wanted = 1.1 * (run.best.ends.max() - model.origin) + 2
    return max(1, int(min(wanted, MAX_CELLS / rows, MAX_TRIALS / len(modes.modes))))


def _open_bidding(run: Run, modes: Modes, market: Market) -> bool:
    """Give each task a first mode, without trying them all if its quickest will do."""
    quickest = np.lexsort((modes.modes["duration"], modes.modes["task"]))[modes.first[:-1]]
    market.last_bought[quickest] = 0
    for thorough in (False, True):
        market.demand[:] = 0
        if buy_all(run.model, modes, market, 0, thorough, 1.0) < math.inf:
            return True
    run.prove(math.inf, "bound")
    return False


def _haggle(run: Run, modes: Modes, market: Market, budget: Budget) -> int:
    """Move the prices by ever smaller steps, and return the number of rounds."""
    model, rounds, used = run.model, 0, 0.0
    work = max(1, model.tasks["shortest"][model.needs["task"]].sum())
    likely_price = (run.best.cost - unhindered_cost(model)) / work
    for progress, count in run.slices(budget):
        pace, used = max((progress - used) / count, 1 / budget.steps), progress
        market.shares[:] *= math.exp(-6 * pace * count)
        for _ in range(count):
            rounds += 1
            move_prices(market, likely_price * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress)
            post_prices(market, min(1.0, 20 * pace))
            buy_all(model, modes, market, rounds, False, min(1.0, 8 * pace))
    return rounds


def _advice(model: Model, market: Market) -> Advice:
    times = np.empty(len(model.tasks))
    times[market.nodes["task"]] = model.origin + market.nodes["mean_start"]
    bought = np.bincount(model.options["need"], market.shares)[model.options["need"]]
    return Advice(times, above_best(model, -np.log(market.shares / (bought + 1e-9) + NEVER_BOUGHT)))
