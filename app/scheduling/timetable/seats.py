"""This module fills a task's seats with different people."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations, product

from app.scheduling.model.crew import People, qualifies
from app.scheduling.model.plan import Crew, Seat
from app.scheduling.model.problem import Task


class UnstaffableError(ValueError):
    """This is raised when no crew can be formed. The message says for what."""


def qualified(task: Task, people: People) -> list[list[Seat]]:
    """List, for each need of a task, the seats that could be part of its crew."""
    return [
        [Seat(name, need.skill) for name, person in people.items() if qualifies(person, task, need)]
        for need in task.needs
    ]


def count_crews(task: Task, people: People) -> int:
    """Return an upper bound on the number of a task's crews, without listing them."""
    if task.pin is not None:
        return 1
    return math.prod(
        sum(math.comb(len(seats), size) for size in _sizes(task, need.count, len(seats)))
        for need, seats in zip(task.needs, qualified(task, people), strict=True)
    )


def all_crews(task: Task, people: People) -> Iterator[Crew]:
    """Yield every crew that may do the task."""
    if task.pin is not None:
        yield task.pin.crew
        return
    groups = [
        [
            crew
            for size in _sizes(task, need.count, len(seats))
            for crew in combinations(seats, size)
        ]
        for need, seats in zip(task.needs, qualified(task, people), strict=True)
    ]
    for choice in product(*groups):
        crew = tuple(chain.from_iterable(choice))
        if len({seat.programmer for seat in crew}) == len(crew):
            yield crew


def preferred_crew(
    task: Task, options: Sequence[Sequence[Seat]], rank: Callable[[Seat], float], size: int = 1
) -> Crew | None:
    """Pick a crew from the `qualified` options, lowest rank first. `size` is for a shared task."""
    if task.pin is not None:
        return task.pin.crew
    wishes: list[Sequence[Seat]] = []
    for need, seats in zip(task.needs, options, strict=True):
        count = min(size, task.max_crew, len(seats) or 1) if task.max_crew > 1 else need.count
        if count > len(seats):
            return None
        wishes += [sorted(seats, key=rank)] * count
    return match_seats(wishes)


def match_seats(wishes: Sequence[Sequence[Seat]]) -> Crew | None:
    """Pick one seat from each list and nobody twice, by augmenting paths, or return None if that
    fails.
    """
    holder: dict[str, int] = {}
    chosen: dict[int, Seat] = {}

    def fill(place: int, asked: set[str]) -> bool:
        free = (seat for seat in wishes[place] if seat.programmer not in holder)
        for seat in chain(free, wishes[place]):
            if seat.programmer in asked:
                continue
            asked.add(seat.programmer)
            if seat.programmer not in holder or fill(holder[seat.programmer], asked):
                holder[seat.programmer], chosen[place] = place, seat
                return True
        return False

    if all(fill(place, set()) for place in range(len(wishes))):
        return tuple(chosen[place] for place in range(len(wishes)))
    return None


def _sizes(task: Task, count: int, candidates: int) -> range:
    """Return the numbers of people that may fill one need."""
    if task.max_crew > 1:
        return range(1, min(task.max_crew, candidates) + 1)
    return range(count, min(count, candidates) + 1)
