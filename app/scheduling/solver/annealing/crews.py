"""This module is the compiled form of `crew.duration` and `objective.crew_price`."""

import math

from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import NOBODY, Array, Model, Record

ROUNDING = 5e-10
"""As in `crew.duration`, a quotient this close above a whole number counts as that number."""


@inlined
def crew_terms(model: Model, task: Record, crew: Array) -> tuple[int, float, int]:
    """Return the duration, the price and the latest allowed end of a task with this crew."""
    size = announced = slowest = 0
    fixed = rate = profit = speed = 0.0
    closes = task.deadline
    for seat in range(len(crew)):
        if _is_person(model, crew[seat]):
            option = model.options[crew[seat].option]
            size, announced = size + 1, announced + option.announced
            slowest, speed = max(slowest, option.duration), speed + option.speed
            fixed, rate, profit = fixed + option.fixed, rate + option.rate, profit + option.profit
            closes = min(closes, model.people[option.person].closes)
    if size == 0:
        return task.shortest, 0.0, task.deadline
    duration = math.ceil(task.work / speed - ROUNDING) if task.shared and size > 1 else slowest
    price = fixed + rate * duration - profit / size
    if announced != size or announced != task.announced_size:
        price += task.reassignment
    if model.quality_weight:
        price += model.quality_weight * (size - _result(model, crew) / size**2)
    return duration, price, closes if duration else task.deadline


@inlined
def _is_person(model: Model, seat: Record) -> bool:
    return bool(seat.option != NOBODY and not model.options[seat.option].is_resource)


@inlined
def _result(model: Model, crew: Array) -> float:
    """Return the crew's summed performance times its comfort summed over ordered pairs."""
    performance = comfort = 0.0
    for seat in range(len(crew)):
        if _is_person(model, crew[seat]):
            option = model.options[crew[seat].option]
            performance += option.performance
            for other in range(len(crew)):
                if _is_person(model, crew[other]):
                    colleague = model.options[crew[other].option].person
                    comfort += model.comfort[option.person, colleague]
    return performance * comfort
