"""A plan under search: each person's queue of seats, and each task's times.

Every task has a key, and every dependency and every queue runs from lower keys to higher. So the
order can never form a cycle, and visiting tasks by key visits causes before effects. A key is
twice the task's start, which leaves odd values to move a task between two others, with the task's
number in the low bits.
"""

from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.calendar import crew_span, part_day_end, solo_span
from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.crews import crew_terms
from app.scheduling.solver.annealing.model import (
    NOBODY,
    Array,
    Model,
    Record,
    record,
)
from app.scheduling.solver.annealing.prices import end_price, start_price

TASK_BITS = 17
MAX_TASKS = 1 << TASK_BITS
LAST_KEY = 2**63 - 1
MAX_MOVED = 12
EPSILON = 1e-7

SLOT = record(
    # `ready` is when its predecessors and its crew let it start; `limit` its latest allowed end.
    # Its crew is `freed` at its end, or sooner if it is a part-day task.
    integer="start end freed ready key duration limit counted",
    real="crew_price bias energy cost",
    index="task",
)
SEAT = record(integer="option person", index="number task need previous next")
"""`person` is whose queue the seat is in. A task of no duration is in none."""
STATE = record(
    real="cost energy penalty makespan_penalty bias_weight best_cost",
    integer="overrun target best_overrun saved_slots saved_seats moved waiting stamp ticket_moves",
    bits="random",
)
"""What the search minimises is `energy`: the objective, plus `penalty` for each unit of overrun,
`makespan_penalty` for each unit that a task forces the plan past `target`, and the options'
weighted bias. `ticket_moves` is the percentage of moves that move a whole ticket.
"""
PLACE = record(integer="option ready end", index="task")
"""Where a move means to put a task. Its `option` is NOBODY if it keeps its crew."""


class Solution(NamedTuple):
    """This holds a crew and a time for every task of a model, and what that plan costs."""

    chosen: Array
    """The option in each seat."""
    starts: Array
    ends: Array
    cost: float
    overrun: int
    """Units past hard limits, summed over tasks. A valid plan has none."""

    def beats(self, other: "Solution") -> bool:
        return (self.overrun, self.cost) < (other.overrun, other.cost - EPSILON)


class SearchSchedule(NamedTuple):
    """This holds one thread's current plan, its best plan, and the journal of the move in hand."""

    slots: Array
    """By task, and one more that stands before and after every queue."""
    seats: Array
    """The tasks' seats, then one for each person that closes their queue into a ring."""
    state: Array
    bias: Array
    """By option: how much worse than the task's best it looks."""
    cursors: Array
    """By person: a seat lately visited, from which the next look-up starts."""
    stamps: Array
    """By person: equal to `state.stamp` if the present move changed their queue."""
    moved: Array
    layout: Array
    saved_slots: Array
    saved_seats: Array
    heap: Array
    best_slots: Array
    best_chosen: Array


def new_schedule(model: Model, seed: int) -> SearchSchedule:
    tasks, people = len(model.tasks), len(model.people)
    needs = np.repeat(
        np.arange(len(model.needs)), model.needs["last_seat"] - model.needs["first_seat"]
    )
    slots, seats = np.zeros(tasks + 1, SLOT), np.zeros(len(needs) + people, SEAT)
    slots["task"], slots["key"][-1] = np.arange(tasks + 1), LAST_KEY
    seats["number"], seats["option"] = np.arange(len(seats)), NOBODY
    seats["need"][: len(needs)] = needs
    seats["task"] = np.append(model.needs["task"][needs], np.full(people, tasks))
    state = np.zeros(1, STATE)
    state["random"] = np.random.SeedSequence(seed % 2**64).generate_state(1, np.uint64)
    largest_crew = int((model.tasks["last_seat"] - model.tasks["first_seat"]).max(initial=0))
    return SearchSchedule(
        slots=slots,
        seats=seats,
        state=state,
        bias=np.zeros(len(model.options)),
        cursors=np.arange(len(needs), len(seats), dtype=np.uint32),
        stamps=np.zeros(people, np.int64),
        moved=np.zeros(MAX_MOVED, np.uint32),
        layout=np.zeros(MAX_MOVED, PLACE),
        # A task is retimed at most twice in a move, and each time wakes each neighbour once.
        saved_slots=np.zeros(2 * tasks + 4 * MAX_MOVED, SLOT),
        saved_seats=np.zeros(8 * MAX_MOVED * (largest_crew + 1), SEAT),
        heap=np.zeros(len(model.arcs) + 2 * len(seats) + MAX_MOVED * (largest_crew + 1), np.int64),
        best_slots=np.zeros((tasks, 2), np.int64),
        best_chosen=np.zeros(len(needs), np.int64),
    )


def best_solution(schedule: SearchSchedule) -> Solution:
    state, (starts, ends) = schedule.state[0], schedule.best_slots.T.copy()
    chosen = schedule.best_chosen.copy()
    return Solution(chosen, starts, ends, float(state["best_cost"]), int(state["best_overrun"]))


@inlined
def key_at(moment: int, task: int) -> int:
    """Return the key that sorts a task at this moment, which counts half units."""
    return (moment << TASK_BITS) + task


@inlined
def take_crew(model: Model, schedule: SearchSchedule, task: Record, slot: Record) -> None:
    """Set the slot's duration, price, limit and bias from the options now in the task's seats."""
    crew = schedule.seats[task.first_seat : task.last_seat]
    slot.duration, slot.crew_price, slot.limit = crew_terms(model, task, crew)
    slot.bias = 0.0
    for seat in range(len(crew)):
        if crew[seat].option != NOBODY:
            slot.bias += schedule.bias[crew[seat].option]


@inlined
def inputs_ready(model: Model, schedule: SearchSchedule, task: Record) -> int:
    """Return the time at which the task's release and its predecessors let it start."""
    ready = task.head
    for arc in range(task.first_before, task.first_after):
        ready = max(ready, schedule.slots[model.arcs[arc]].end)
    return int(ready)


@inlined
def start_when_ready(model: Model, schedule: SearchSchedule, task: Record, slot: Record) -> None:
    """Give the task its earliest times from `slot.ready`, and the energy of those."""
    if task.last_seat - task.first_seat == 1:
        person = model.options[schedule.seats[task.first_seat].option].person
        slot.start, slot.end = solo_span(model, person, slot.ready, slot.duration)
    else:
        crew = schedule.seats[task.first_seat : task.last_seat]
        slot.start, slot.end = crew_span(model, crew, slot.ready, slot.duration)
    slot.freed = slot.end
    if task.daily_limit:
        leader = model.options[schedule.seats[task.first_seat].option].person
        rationed = part_day_end(model, leader, slot.start, slot.duration, task.daily_limit)
        slot.end = max(slot.end, rationed)
    state = schedule.state[0]
    slot.cost = slot.crew_price + start_price(model, task, slot.start)
    slot.cost += end_price(model, task, slot.end)
    slot.energy = (
        slot.cost
        + state.penalty * max(0, slot.end - slot.limit)
        + state.makespan_penalty * max(0, slot.end + task.tail - state.target)
        + state.bias_weight * slot.bias
    )


@inlined
def is_best(state: Record) -> bool:
    """Tell whether the current plan beats the best one: first by overrun, and then by cost."""
    if state.overrun != state.best_overrun:
        return bool(state.overrun < state.best_overrun)
    return bool(state.cost < state.best_cost - EPSILON)


@inlined
def keep_as_best(schedule: SearchSchedule) -> None:
    state = schedule.state[0]
    state.best_cost, state.best_overrun = state.cost, state.overrun
    for task in range(len(schedule.best_slots)):
        schedule.best_slots[task, 0] = schedule.slots[task].start
        schedule.best_slots[task, 1] = schedule.slots[task].end
    for seat in range(len(schedule.best_chosen)):
        schedule.best_chosen[seat] = schedule.seats[seat].option
