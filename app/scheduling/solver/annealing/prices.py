"""What a task's start and end cost: the curves of `model.finish_cost`, compiled.

The search, the relaxation and the MILP's columns all take their prices from here. The chance of a
breach is rearranged so that its power can be read from a table:

    1 / (1 + (allowed / (median x planned)) ^ k)  =  1 / (1 + scale x planned ^ -k)
"""

import math

import numpy as np

from app.scheduling.solver.annealing.calendar import usual_units_before
from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import NO_RISK, Array, Model, Record


@inlined
def start_price(model: Model, task: Record, start: int) -> float:
    """Return the points for starting later than announced, and for a late first response."""
    price = task.delay * max(0, start - task.announced_start)
    if task.response_risk != NO_RISK:
        risk = model.risks[task.response_risk]
        if start > risk.respond_by:
            return float(price + risk.price)
        wait = usual_units_before(model, start) - risk.since
        if wait > 0:
            price += risk.price * _chance(model, risk, wait)
    return float(price)


@inlined
def end_price(model: Model, task: Record, end: int) -> float:
    """Return the points for waiting, lateness and the risk of a breach, if the task ends then."""
    price = task.waiting * (end - task.since) + task.lateness * max(0, end - task.due)
    if task.finish_risk != NO_RISK:
        risk = model.risks[task.finish_risk]
        price += risk.price * _chance(model, risk, usual_units_before(model, end) - risk.since)
    return float(price)


@inlined
def _chance(model: Model, risk: Record, planned: int) -> float:
    judged = max(1, planned + min(risk.margin, max(0, planned - risk.own_work)))
    if judged < model.powers.shape[1]:
        power = model.powers[risk.powers_row, np.uint64(judged)]
    else:
        power = math.pow(judged, -risk.steepness)
    return float(max(0.0, 1 / (1 + risk.scale * power) - risk.tolerated))


def time_prices(model: Model, tasks: Array, starts: Array, ends: Array) -> Array:
    """Return the price of each start plus that of each end. The three arrays are broadcast."""
    shape = np.broadcast(tasks, starts, ends).shape
    flat = np.empty((3, *shape), np.int64)
    flat[0], flat[1], flat[2] = tasks, starts, ends
    prices = np.empty(shape)
    _fill_time_prices(model, flat.reshape(3, prices.size), prices.reshape(-1))
    return prices


@kernel
def _fill_time_prices(model: Model, asked: Array, prices: Array) -> None:
    for index in range(len(prices)):
        task, start, end = model.tasks[asked[0, index]], asked[1, index], asked[2, index]
        prices[index] = start_price(model, task, start) + end_price(model, task, end)
