"""The Lagrangian heuristic: list scheduling in the relaxation's order, at its prices.

Each task takes the crew that costs least once their time is paid for at the multipliers. The time
that they would stand idle before it is paid for too, so nobody waits long for a colleague, and no
favourite of the relaxation gets more work than they can do.
"""

from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.calendar import crew_span
from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.listing import respect_dependencies
from app.scheduling.solver.annealing.model import (
    NO_RISK,
    NOBODY,
    Array,
    Model,
    Record,
)
from app.scheduling.solver.annealing.prices import end_price, start_price
from app.scheduling.solver.annealing.rivals import rival_seat
from app.scheduling.solver.annealing.schedule import new_schedule
from app.scheduling.solver.lagrangian.modes import Modes


class Listed(NamedTuple):
    """This holds the order and the crews that the heuristic chose."""

    times: Array
    """By task: a time that gives its place in the list."""
    chosen: Array
    """The option in each seat. A task whose crews are too many to list has none."""


class _Partial(NamedTuple):
    """This holds the schedule of the tasks that have been listed so far."""

    paid_before: Array
    """By person and time from the origin: the sum of their earlier multipliers."""
    surcharges: Array
    free: Array
    """By person."""
    ends: Array
    seats: Array
    """The crews chosen so far, and the one that is being tried."""


def list_at_prices(
    model: Model, modes: Modes, multipliers: Array, starts: Array, surcharges: Array
) -> Listed:
    """Choose each task's crew at these multipliers, taking the tasks in the order of `starts`.

    `starts` are the tasks' mean starts in the relaxation, and `surcharges` are by option.
    """
    times, people = starts.copy(), len(model.people)
    respect_dependencies(model, times)
    partial = _Partial(
        paid_before=np.pad(multipliers[:people].cumsum(axis=1), ((0, 0), (1, 0))),
        surcharges=surcharges,
        free=np.full(people, model.origin),
        ends=np.zeros(len(times), np.int64),
        seats=new_schedule(model, 0).seats,
    )
    priced = _with_ticket_prices(model, starts)
    _choose_crews(priced, modes, np.argsort(times, kind="stable"), partial)
    return Listed(times, partial.seats["option"][: model.tasks["last_seat"][-1]].copy())


def _with_ticket_prices(model: Model, starts: Array) -> Model:
    """Give every task its ticket's curve, brought forward by the work that follows the task."""
    tasks, numbers = model.tasks, np.arange(len(model.tasks))
    last_of_ticket = np.zeros(tasks["ticket"].max() + 1, int)
    np.maximum.at(last_of_ticket, tasks["ticket"], numbers)
    last = last_of_ticket[tasks["ticket"]]
    ends, priced = starts + tasks["shortest"], tasks.copy()
    priced["waiting"], priced["lateness"] = tasks["waiting"][last], tasks["lateness"][last]
    priced["due"] = tasks["due"][last] - (ends[last] - ends)
    risks = model.risks[tasks["finish_risk"][last]]
    risks["since"] -= tasks["tail"] - tasks["tail"][last]
    priced["finish_risk"] = np.where(risks["price"] > 0, len(model.risks) + numbers, NO_RISK)
    all_risks = np.concatenate([model.risks, risks], dtype=model.risks.dtype)
    return model._replace(tasks=priced, risks=all_risks)


@kernel
def _choose_crews(model: Model, modes: Modes, order: Array, partial: _Partial) -> None:
    for number in order:
        task, best, least = model.tasks[number], NOBODY, (np.inf, np.inf)
        for mode in range(modes.first[number], modes.first[number + 1]):
            start, end = _span(model, modes, partial, task, mode)
            overrun = float(max(0, end - modes.modes[mode].limit))
            for option in modes.crews[mode]:
                if rival_seat(model, partial.seats, task, option) != NOBODY:
                    overrun = np.inf
            price = modes.modes[mode].price + start_price(model, task, start)
            price += end_price(model, task, end)
            price += _price_of_crew(model, partial, modes.crews[mode], end)
            if (overrun, price) < least:
                best, least = mode, (overrun, price)
        if best != NOBODY:
            _hold_crew(model, modes, partial, number, best)


@inlined
def _span(
    model: Model, modes: Modes, partial: _Partial, task: Record, mode: int
) -> tuple[int, int]:
    """Seat the mode's crew, and return when they would start and end the task."""
    crew, ready = modes.crews[mode], task.head
    for earlier in model.arcs[task.first_before : task.first_after]:
        ready = max(ready, partial.ends[earlier])
    size = min(len(crew), task.last_seat - task.first_seat)
    seats = partial.seats[task.first_seat : task.first_seat + size]
    for seat in range(size):
        seats[seat].option = crew[seat]
        if crew[seat] != NOBODY:
            ready = max(ready, partial.free[model.options[crew[seat]].person])
    return crew_span(model, seats, ready, modes.modes[mode].duration)


@inlined
def _price_of_crew(model: Model, partial: _Partial, crew: Array, end: int) -> float:
    """Return the members' surcharges, plus the price of their time from when they are
    free until `end`.
    """
    price, horizon = 0.0, partial.paid_before.shape[1] - 1
    for option in crew:
        if option != NOBODY:
            person = model.options[option].person
            paid = partial.paid_before[person]
            price += partial.surcharges[option] + paid[min(end - model.origin, horizon)]
            price -= paid[min(partial.free[person] - model.origin, horizon)]
    return price


@inlined
def _hold_crew(model: Model, modes: Modes, partial: _Partial, number: int, mode: int) -> None:
    task, crew = model.tasks[number], modes.crews[mode]
    partial.ends[number] = _span(model, modes, partial, task, mode)[1]
    for seat in range(min(len(crew), task.last_seat - task.first_seat)):
        if crew[seat] != NOBODY and modes.modes[mode].duration:
            partial.free[model.options[crew[seat]].person] = partial.ends[number]
