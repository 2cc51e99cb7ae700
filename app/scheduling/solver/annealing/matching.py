"""This module fills one task's seats with different people, by bipartite matching with
augmenting paths.
"""

from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import NEVER, NOBODY, Array, Model, Record, record
from app.scheduling.solver.annealing.schedule import SearchSchedule

_FILLING = record(integer="filled via visit queued")
"""By need. `via` is the seat whose holder would move to it; `queued` holds a search's queue."""
_PERSON = record(integer="free attempt")


class TaskList(NamedTuple):
    """This holds the order that list scheduling follows, and the scratch arrays of its matching."""

    order: Array
    """The tasks, each after those it waits for."""
    preference: Array
    """Each task's options, by rising bias."""
    people: Array
    needs: Array
    attempts: Array


def new_task_list(model: Model) -> TaskList:
    return TaskList(
        order=np.arange(len(model.tasks), dtype=np.uint32),
        preference=np.arange(len(model.options), dtype=np.uint32),
        people=np.zeros(len(model.people), _PERSON),
        needs=np.zeros(len(model.needs), _FILLING),
        attempts=np.zeros(1, np.int64),
    )


@inlined
def seat_crew(
    model: Model, schedule: SearchSchedule, task_list: TaskList, task: Record, ready: int
) -> bool:
    """Seat the most preferred of the crews that are free soonest; False if there is no crew."""
    _sort_by_bias(task_list.preference[task.first_option : task.last_option], schedule.bias)
    while ready < NEVER:
        ready = _seat_those_free(model, schedule, task_list, task, ready)
        if ready < 0:
            return True
    return False


@inlined
def _sort_by_bias(options: Array, bias: Array) -> None:
    """Sort the options by rising bias. Insertion sort suits, as they are nearly in order."""
    for end in range(1, len(options)):
        option, hole = options[end], end
        while hole and bias[options[hole - 1]] > bias[option]:
            options[hole] = options[hole - 1]
            hole -= 1
        options[hole] = option


@inlined
def _seat_those_free(
    model: Model, schedule: SearchSchedule, task_list: TaskList, task: Record, time: int
) -> int:
    """Return -1 if those free at `time` fill the seats, or else when the next one comes free."""
    task_list.attempts[0] += 1
    attempt, vacant, next_free = task_list.attempts[0], 0, NEVER
    for need in range(task.first_need, task.last_need):
        task_list.needs[need].filled = 0
        vacant += model.needs[need].required
    for seat in range(task.first_seat, task.last_seat):
        schedule.seats[seat].option = NOBODY
    for rank in range(task.first_option, task.last_option):
        option = task_list.preference[rank]
        person = task_list.people[model.options[option].person]
        if person.free > time:
            next_free = min(next_free, person.free)
        elif person.attempt != attempt and _make_room(model, schedule, task_list, task, option):
            person.attempt = attempt
            vacant -= 1
            if vacant == 0:
                return -1
    return next_free


@inlined
def _make_room(
    model: Model, schedule: SearchSchedule, task_list: TaskList, task: Record, option: int
) -> bool:
    """Seat the option, if need be by moving people already seated to other needs."""
    wanted = model.options[option].need
    need = _nearest_vacancy(model, schedule, task_list, task, wanted)
    if need == NOBODY:
        return False
    seat = schedule.seats[model.needs[need].first_seat + task_list.needs[need].filled]
    task_list.needs[need].filled += 1
    while seat.need != wanted:
        source = schedule.seats[task_list.needs[seat.need].via]
        seat.option = model.option_of[seat.need, model.options[source.option].person]
        seat = source
    seat.option = option
    return True


@inlined
def _nearest_vacancy(
    model: Model, schedule: SearchSchedule, task_list: TaskList, task: Record, wanted: int
) -> int:
    """Find a need with a vacant seat by breadth-first search from the wanted one.

    One need leads to another if a holder of its seats could move there. Returns NOBODY if none is
    found.
    """
    needs = task_list.needs
    if needs[wanted].filled < model.needs[wanted].required:
        return wanted
    task_list.attempts[0] += 1
    visit, head, tail = task_list.attempts[0], int(task.first_need), task.first_need + 1
    needs[wanted].visit, needs[head].queued = visit, wanted
    while head < tail:
        full = model.needs[needs[head].queued]
        head += 1
        for need in range(task.first_need, task.last_need):
            for seat in range(full.first_seat, full.first_seat + full.required):
                if needs[need].visit == visit:
                    break
                person = model.options[schedule.seats[seat].option].person
                if model.option_of[need, person] != NOBODY:
                    needs[need].visit, needs[need].via, needs[tail].queued = visit, seat, need
                    tail += 1
                    if needs[need].filled < model.needs[need].required:
                        return need
    return NOBODY
