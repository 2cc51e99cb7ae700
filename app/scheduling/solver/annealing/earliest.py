"""This module finds the best that each task could do if it had the studio to itself.

It is the critical path method on real calendars: a forward pass gives heads, and a backward pass
tails.
"""

import numpy as np

from app.scheduling.solver.annealing.calendar import part_day_end, solo_span
from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.model import NEVER, Model, Record


@kernel
def fill_earliest(model: Model) -> None:
    """Set each task's `head`, `soonest_end`, `tail` and `least_crew_price`."""
    tasks = model.tasks
    for number in range(len(tasks)):
        task = tasks[number]
        task.head = max(task.release, model.origin)
        for arc in range(task.first_before, task.first_after):
            task.head = max(task.head, tasks[model.arcs[arc]].soonest_end)
        task.soonest_end = _soonest_end(model, task)
        task.least_crew_price = _least_crew_price(model, task)
    for number in range(len(tasks) - 1, -1, -1):
        task = tasks[number]
        for arc in range(task.first_after, task.last_after):
            later = tasks[model.arcs[arc]]
            task.tail = max(task.tail, later.shortest + later.tail)


@inlined
def _soonest_end(model: Model, task: Record) -> int:
    """Return a lower bound on the task's end: no crew ends sooner than its members would alone."""
    end = task.head + task.shortest
    for need in model.needs[task.first_need : task.last_need]:
        soonest = NEVER if need.last_option > need.first_option else end
        for option in model.options[need.first_option : need.last_option]:
            duration = task.shortest if task.shared else max(task.shortest, option.duration)
            if task.daily_limit and not need.is_resource:
                alone = part_day_end(model, option.person, task.head, duration, task.daily_limit)
            else:
                alone = solo_span(model, option.person, task.head, duration)[1]
            soonest = min(soonest, alone)
        end = max(end, soonest)
    return int(end)


@inlined
def _least_crew_price(model: Model, task: Record) -> float:
    """Return a lower bound on the price of the task's crew, which is exact for one seat."""
    seats = task.last_seat - task.first_seat
    alone, profit, performance = np.inf, -np.inf, 0.0
    for option in model.options[task.first_option : task.last_option]:
        alone = min(alone, option.price)
        profit, performance = max(profit, option.profit), max(performance, option.performance)
    if alone == np.inf:
        return 0.0
    if seats == 1:
        return alone
    price = -profit
    for need in model.needs[task.first_need : task.last_need]:
        cheapest = np.inf
        for option in model.options[need.first_option : need.last_option]:
            cheapest = min(cheapest, option.fixed + option.rate * task.shortest)
        price += need.required * cheapest
    comfort = 1.0
    for row in range(len(model.comfort)):
        for column in range(len(model.comfort)):
            comfort = max(comfort, model.comfort[row, column])
    return float(price + model.quality_weight * seats * min(0.0, 1 - performance * comfort))
