"""Incremental evaluation: after a move, retime only the tasks whose inputs changed.

The queues that the move touched, and the tickets in them, come first: that is where its gains
lie. What spreads to other people is nearly all delay, so a move that is losing by then is dropped.
"""

import numpy as np

from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import NOBODY, Model, Record
from app.scheduling.solver.annealing.queues import forget_move, link, save_seat, save_slot, unlink
from app.scheduling.solver.annealing.schedule import (
    MAX_TASKS,
    SearchSchedule,
    inputs_ready,
    key_at,
    start_when_ready,
    take_crew,
)

_LATER = 2**61
"""Added to a key, it puts the task behind all that the move touched directly."""


@inlined
def relink_moved(model: Model, schedule: SearchSchedule) -> None:
    """Put the moved tasks in the queues that their options and keys now call for."""
    moved = schedule.moved[: schedule.state[0].moved]
    for number in moved:
        task = model.tasks[number]
        for index in range(task.first_seat, task.last_seat):
            seat = schedule.seats[index]
            save_seat(schedule, seat)
            if seat.person != NOBODY:
                unlink(schedule, seat)
                _wake(schedule, schedule.seats[seat.next].task, 0)
    for number in moved:
        task, slot = model.tasks[number], schedule.slots[number]
        take_crew(model, schedule, task, slot)
        slot.ready = -1
        _wake(schedule, number, 0)
        for index in range(task.first_seat, task.last_seat):
            seat = schedule.seats[index]
            if slot.duration and seat.option != NOBODY and seat.person == NOBODY:
                link(model, schedule, seat)


@inlined
def propagate(model: Model, schedule: SearchSchedule, give_up: float) -> float:
    """Retime all that the move affects, and return the change of energy.

    Returns infinity if the change is above `give_up` once the move spreads to other people.
    """
    state, change, previous = schedule.state[0], 0.0, -_LATER
    while state.waiting:
        key = _pop(schedule)
        spreading = key >= _LATER // 2
        if spreading and change > give_up:
            return np.inf
        if key != previous:
            change += _retime(model, schedule, key & (MAX_TASKS - 1), _LATER if spreading else 0)
        previous = key
    return change


@inlined
def accept_move(schedule: SearchSchedule) -> None:
    """Add the present move to the schedule's totals, and empty the journal."""
    state = schedule.state[0]
    for entry in range(state.saved_slots):
        before = schedule.saved_slots[entry]
        slot = schedule.slots[before.task]
        # A task may be saved more than once; only its first entry holds what the totals counted.
        if slot.counted != state.stamp:
            slot.counted, slot.key = state.stamp, key_at(2 * slot.start, before.task)
            state.cost += slot.cost - before.cost
            state.overrun += max(0, slot.end - slot.limit) - max(0, before.end - before.limit)
    forget_move(state)


@inlined
def _retime(model: Model, schedule: SearchSchedule, number: int, postponed: int) -> float:
    """Work out one task's times again, wake what follows it, and return the change of energy."""
    task, slot = model.tasks[number], schedule.slots[number]
    ready = inputs_ready(model, schedule, task)
    for index in range(task.first_seat, task.last_seat):
        seat = schedule.seats[index]
        if seat.person != NOBODY:
            ready = max(ready, schedule.slots[schedule.seats[seat.previous].task].freed)
    if ready == slot.ready:
        return 0.0
    save_slot(schedule, slot)
    moved, end, freed, energy = slot.ready < 0, slot.end, slot.freed, slot.energy
    slot.ready = ready
    start_when_ready(model, schedule, task, slot)
    if moved or slot.end != end or slot.freed != freed:
        _wake_followers(model, schedule, task, end, slot.end, postponed)
    return float(slot.energy - energy)


@inlined
def _wake_followers(
    model: Model, schedule: SearchSchedule, task: Record, old_end: int, end: int, postponed: int
) -> None:
    for arc in range(task.first_after, task.last_after):
        if max(old_end, end) >= schedule.slots[model.arcs[arc]].ready:
            _wake(schedule, model.arcs[arc], postponed)
    for index in range(task.first_seat, task.last_seat):
        seat = schedule.seats[index]
        if seat.person != NOBODY:
            touched = schedule.stamps[seat.person] == schedule.state[0].stamp
            _wake(schedule, schedule.seats[seat.next].task, postponed if touched else _LATER)


@inlined
def _wake(schedule: SearchSchedule, task: int, postponed: int) -> None:
    """Push the task on a binary heap of keys."""
    if task == len(schedule.best_slots):
        return
    state, heap = schedule.state[0], schedule.heap
    key, hole = schedule.slots[task].key + postponed, np.uint64(state.waiting + 1)
    state.waiting += 1
    while hole > 1 and heap[hole >> np.uint64(1)] > key:
        heap[hole] = heap[hole >> np.uint64(1)]
        hole >>= np.uint64(1)
    heap[hole] = key


@inlined
def _pop(schedule: SearchSchedule) -> int:
    state, heap = schedule.state[0], schedule.heap
    first, last = heap[1], heap[state.waiting]
    state.waiting -= 1
    hole = 1
    while 2 * hole <= state.waiting:
        child = 2 * hole + (heap[2 * hole + 1] < heap[2 * hole])
        if heap[child] >= last:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = last
    return int(first)
