"""List scheduling takes the tasks in a given order, and starts each as early as its crew allows."""

import numpy as np

from app.scheduling.solver.annealing.calendar import solo_span
from app.scheduling.solver.annealing.compiled import inlined, kernel
from app.scheduling.solver.annealing.matching import TaskList, seat_crew
from app.scheduling.solver.annealing.model import NOBODY, Array, Model, Record
from app.scheduling.solver.annealing.prices import end_price
from app.scheduling.solver.annealing.queues import forget_move, ring_of
from app.scheduling.solver.annealing.rivals import rival_seat
from app.scheduling.solver.annealing.schedule import (
    SearchSchedule,
    inputs_ready,
    is_best,
    keep_as_best,
    key_at,
    start_when_ready,
    take_crew,
)


@kernel
def list_schedule(
    model: Model, schedule: SearchSchedule, task_list: TaskList, time_weight: float, first: int
) -> int:
    """Place the tasks of `task_list.order` from position `first`, and staff those with empty seats.

    `time_weight` is the bias worth paying to end one unit sooner. Returns a task that no crew
    can do, or NOBODY.
    """
    state = schedule.state[0]
    state.cost = state.energy = 0.0
    state.overrun = 0
    for person in range(len(task_list.people)):
        task_list.people[person].free = 0
    for position in range(len(task_list.order)):
        task, slot = (
            model.tasks[task_list.order[position]],
            schedule.slots[task_list.order[position]],
        )
        if position >= first and not _place(model, schedule, task_list, task, slot, time_weight):
            return int(slot.task)
        for seat in schedule.seats[task.first_seat : task.last_seat]:
            if slot.duration and seat.option != NOBODY:
                task_list.people[model.options[seat.option].person].free = slot.freed
        state.cost += slot.cost
        state.energy += slot.energy
        state.overrun += max(0, slot.end - slot.limit)
    if is_best(state):
        keep_as_best(schedule)
    return NOBODY


@kernel
def form_queues(model: Model, schedule: SearchSchedule, order: Array) -> None:
    """Link each person's seats into a queue, for a schedule that was just built in this order."""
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
    model: Model,
    schedule: SearchSchedule,
    task_list: TaskList,
    task: Record,
    slot: Record,
    time_weight: float,
) -> bool:
    """Give the task a crew if it has none, and its earliest times.

    Returns False if no crew exists.
    """
    ready = inputs_ready(model, schedule, task)
    crew = schedule.seats[task.first_seat : task.last_seat]
    if len(crew) and crew[0].option == NOBODY:
        if _needs_one_person(model, task):
            for seat in crew:
                seat.option = NOBODY
            crew[0].option = _best_alone(model, schedule, task_list, task, ready, time_weight)
            if crew[0].option == NOBODY:
                return False
        elif not seat_crew(model, schedule, task_list, task, ready):
            return False
    for need in model.needs[task.first_need : task.last_need]:
        if need.is_resource and schedule.seats[need.first_seat].option == NOBODY:
            _take_units(model, task_list, need, schedule.seats[need.first_seat : need.last_seat])
    take_crew(model, schedule, task, slot)
    for seat in crew:
        if slot.duration and seat.option != NOBODY:
            ready = max(ready, task_list.people[model.options[seat.option].person].free)
    slot.ready = ready
    start_when_ready(model, schedule, task, slot)
    return True


@inlined
def _needs_one_person(model: Model, task: Record) -> bool:
    people = 0
    for need in model.needs[task.first_need : task.last_need]:
        people += 0 if need.is_resource else need.required
    return people == 1


@inlined
def _take_units(model: Model, task_list: TaskList, need: Record, seats: Array) -> None:
    """Fill the seats with the units of a resource that are free soonest."""
    for filled in range(len(seats)):
        soonest = np.inf
        for option in range(need.first_option, need.last_option):
            free = task_list.people[model.options[option].person].free
            taken = False
            for seat in seats[:filled]:
                taken |= seat.option == option
            if free < soonest and not taken:
                seats[filled].option, soonest = option, free


@inlined
def _best_alone(
    model: Model,
    schedule: SearchSchedule,
    task_list: TaskList,
    task: Record,
    ready: int,
    time_weight: float,
) -> int:
    """Return the option that serves a one-person task best, by bias, end and price."""
    best, least = NOBODY, np.inf
    for number in range(task.first_option, model.needs[task.first_need].last_option):
        option = model.options[number]
        free = max(ready, task_list.people[option.person].free)
        end = solo_span(model, option.person, free, option.duration)[1]
        overrun = max(0, end - min(task.deadline, model.people[option.person].closes))
        price = schedule.bias[number] + (time_weight - task.waiting) * end
        price += end_price(model, task, end)
        if rival_seat(model, schedule.seats, task, number) != NOBODY:
            price = np.inf
        price += schedule.state[0].penalty * overrun
        if best == NOBODY or price < least:
            best, least = number, price
    return best
