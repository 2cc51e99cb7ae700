"""List scheduling: take the tasks in some order and start each as early as its crew allows."""

import numpy as np

from app.scheduling.solver.annealing.calendar import solo_span
from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.matching import Roster, seat_crew
from app.scheduling.solver.annealing.model import NOBODY, Array, Model, Record, end_price
from app.scheduling.solver.annealing.queues import forget_move, ring_of
from app.scheduling.solver.annealing.schedule import (
    Schedule,
    inputs_ready,
    is_best,
    keep_as_best,
    key_at,
    start_when_ready,
    take_crew,
)


@kernel
def lay_out(model: Model, schedule: Schedule, roster: Roster, haste: float, first: int) -> int:
    """Place the tasks of `roster.order` from position `first`, and staff those with empty seats.

    `haste` is the bias worth paying to end one unit sooner. Returns a task that no crew can do,
    or NOBODY.
    """
    state = schedule.state[0]
    state.cost = state.energy = 0.0
    state.overrun = 0
    for person in range(len(roster.people)):
        roster.people[person].free = 0
    for position in range(len(roster.order)):
        task, slot = model.tasks[roster.order[position]], schedule.slots[roster.order[position]]
        if position >= first and not _place(model, schedule, roster, task, slot, haste):
            return int(slot.task)
        for seat in schedule.seats[task.first_seat : task.last_seat]:
            if slot.duration and seat.option != NOBODY:
                roster.people[model.options[seat.option].person].free = slot.end
        state.cost += slot.cost
        state.energy += slot.energy
        state.overrun += max(0, slot.end - slot.limit)
    if is_best(state):
        keep_as_best(schedule)
    return NOBODY


@kernel
def form_queues(model: Model, schedule: Schedule, order: Array) -> None:
    """Link the seats of a schedule just laid out in this order."""
    seats = schedule.seats
    for person in range(len(model.people)):
        ring = seats[ring_of(schedule, person)]
        ring.person, ring.previous, ring.next = person, ring.number, ring.number
    for number in order:
        task, slot = model.tasks[number], schedule.slots[number]
        slot.key = key_at(2 * slot.start, number)
        for seat in seats[task.first_seat : task.last_seat]:
            seat.person = NOBODY
            if slot.duration and seat.option != NOBODY:
                seat.person = model.options[seat.option].person
                ring = seats[ring_of(schedule, seat.person)]
                seat.previous, seat.next = ring.previous, ring.number
                seats[ring.previous].next = seat.number
                ring.previous = seat.number
    forget_move(schedule.state[0])


@kernel
def respect_dependencies(model: Model, times: Array) -> None:
    """Raise wished-for start times until each task follows those that it waits for."""
    for number in range(len(model.tasks)):
        task = model.tasks[number]
        times[number] = max(times[number], task.head)
        for earlier in model.arcs[task.first_before : task.first_after]:
            times[number] = max(times[number], times[earlier] + model.tasks[earlier].shortest)


@inlined
def _place(
    model: Model, schedule: Schedule, roster: Roster, task: Record, slot: Record, haste: float
) -> bool:
    ready = inputs_ready(model, schedule, task)
    crew = schedule.seats[task.first_seat : task.last_seat]
    if len(crew) and crew[0].option == NOBODY:
        if task.last_need - task.first_need == 1 and model.needs[task.first_need].required == 1:
            crew[0].option = _best_alone(model, schedule, roster, task, ready, haste)
            if crew[0].option == NOBODY:
                return False
        elif not seat_crew(model, schedule, roster, task, ready):
            return False
    take_crew(model, schedule, task, slot)
    for seat in crew:
        if slot.duration and seat.option != NOBODY:
            ready = max(ready, roster.people[model.options[seat.option].person].free)
    slot.ready = ready
    start_when_ready(model, schedule, task, slot)
    return True


@inlined
def _best_alone(
    model: Model, schedule: Schedule, roster: Roster, task: Record, ready: int, haste: float
) -> int:
    best, least = NOBODY, np.inf
    for number in range(task.first_option, task.last_option):
        option = model.options[number]
        free = max(ready, roster.people[option.person].free)
        end = solo_span(model, option.person, free, option.duration)[1]
        overrun = max(0, end - min(task.deadline, model.people[option.person].closes))
        price = schedule.bias[number] + haste * end + end_price(task, end) - task.waiting * end
        price += schedule.state[0].penalty * overrun
        if best == NOBODY or price < least:
            best, least = number, price
    return best
