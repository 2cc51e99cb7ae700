"""This module lists each task's modes: every crew that could do it, with its duration and price."""

import math
from functools import lru_cache
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np

from app.scheduling.solver.annealing.compiled import kernel
from app.scheduling.solver.annealing.crews import crew_terms
from app.scheduling.solver.annealing.model import NEVER, NOBODY, Array, Model, record
from app.scheduling.solver.annealing.schedule import new_schedule

MAX_CREWS_OF_A_TASK = 6_000
MAX_MODES = 1_000_000

MODE = record(real="price", integer="duration limit first_end last_end", small="task")
"""Branching confines its columns to those that end from `first_end` to `last_end`."""

Shape = tuple[tuple[int, int, int], ...]
"""For each need of a task: its options, its required seats and all its seats."""


class Modes(NamedTuple):
    """This holds the modes of all tasks, grouped by task."""

    modes: Array
    crews: Array
    """By mode, the option in each seat, then NOBODY."""
    first: Array
    """By task, with one more at the end: where its modes begin."""
    complete: bool
    """If not, a task with too many crews has one mode that holds nobody and is as good as any."""

    def ending(self, task: int, first: int, last: int) -> "Modes":
        """Return a copy in which the task may end only from `first` to `last`."""
        modes = self.modes.copy()
        own = modes[self.first[task] : self.first[task + 1]]
        own["first_end"] = np.maximum(own["first_end"], first)
        own["last_end"] = np.minimum(own["last_end"], last)
        return self._replace(modes=modes)


def list_modes(model: Model) -> Modes:
    needs = model.needs[["first_option", "last_option", "required", "first_seat", "last_seat"]]
    shapes = [
        (last - first, least, end - start) for first, last, least, start, end in needs.tolist()
    ]
    tables, room, complete = [], MAX_MODES, True
    for first, last, offset in model.tasks[["first_need", "last_need", "first_option"]].tolist():
        shape = tuple(shapes[first:last])
        if _count(shape) > min(room, MAX_CREWS_OF_A_TASK):
            shape, complete = (), False
        tables.append(_crews(model, shape, offset))
        room -= len(tables[-1])

    sizes = [len(table) for table in tables]
    starts = np.cumsum([0, *sizes])
    crews = np.full((starts[-1], max(1, *(table.shape[1] for table in tables))), NOBODY, np.int32)
    for start, table in zip(starts, tables, strict=False):
        crews[start : start + len(table), : table.shape[1]] = table
    modes = np.zeros(len(crews), MODE)
    modes["task"] = np.repeat(np.arange(len(tables)), sizes)
    modes["last_end"] = NEVER
    _price_modes(model, modes, crews, new_schedule(model, 0).seats)
    return Modes(modes, crews, starts, complete)


def _count(shape: Shape) -> int:
    return math.prod(
        sum(math.comb(options, size) for size in range(required, seats + 1))
        for options, required, seats in shape
    )


def _crews(model: Model, shape: Shape, first_option: int) -> Array:
    local = _choices(shape)
    crews = np.where(local == NOBODY, NOBODY, local + first_option)
    if len(shape) < 2:
        return crews
    persons = model.options["person"][crews].astype(int)
    people = np.sort(np.where(crews == NOBODY, NOBODY, persons))
    return crews[((people[:, 1:] != people[:, :-1]) | (people[:, 1:] == NOBODY)).all(axis=1)]


@lru_cache(maxsize=256)
def _choices(shape: Shape) -> Array:
    """Return every way to fill the seats, with the task's options numbered from 0."""
    by_need, first = [], 0
    for options, required, seats in shape:
        own, sizes = range(first, first + options), range(required, seats + 1)
        crews = chain.from_iterable(combinations(own, size) for size in sizes)
        by_need.append([crew + (NOBODY,) * (seats - len(crew)) for crew in crews])
        first += options
    rows = [list(chain.from_iterable(parts)) for parts in product(*by_need)]
    return np.array(rows, np.int32).reshape(len(rows), sum(seats for *_, seats in shape))


@kernel
def _price_modes(model: Model, modes: Array, crews: Array, seats: Array) -> None:
    for number in range(len(modes)):
        mode, task = modes[number], model.tasks[modes[number].task]
        size = min(task.last_seat - task.first_seat, crews.shape[1])
        for seat in range(size):
            seats[seat].option = crews[number, seat]
        mode.duration, mode.price, mode.limit = crew_terms(model, task, seats[:size])
        if crews[number, 0] == NOBODY:
            mode.price = task.least_crew_price
