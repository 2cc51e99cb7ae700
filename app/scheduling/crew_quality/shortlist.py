"""This module lists the crews worth considering for one task, the best result first."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.scheduling.model.crew import People, result
from app.scheduling.model.plan import Crew, Seat
from app.scheduling.model.problem import Task
from app.scheduling.timetable.seats import all_crews, count_crews, preferred_crew, qualified

MAX_CLIMBS = 20


class Rated(NamedTuple):
    """This holds a crew with its result, which is the quality that it adds."""

    result: float
    people: frozenset[str]
    crew: Crew


class Shortlist(NamedTuple):
    """This holds one task's crews, best first, and says whether they are all that it has."""

    crews: list[Rated]
    complete: bool


def rate(crew: Crew, people: People) -> Rated:
    return Rated(result(crew, people), frozenset(seat.programmer for seat in crew), crew)


def shortlist(task: Task, people: People, limit: int) -> Shortlist:
    """List every crew if there are at most `limit`, and else a local optimum and its neighbours."""
    complete = count_crews(task, people) <= limit
    crews = all_crews(task, people) if complete else _around_the_best(task, people)
    rated = [rate(crew, people) for crew in crews]
    return Shortlist(sorted(rated, key=lambda option: -option.result), complete)


def _around_the_best(task: Task, people: People) -> Iterator[Crew]:
    options = qualified(task, people)
    crew = preferred_crew(
        task,
        options,
        rank=lambda seat: -people[seat.programmer].skills[seat.skill].performance,
        size=task.max_crew,
    )
    if crew is None:
        return
    for _ in range(MAX_CLIMBS):
        best = max([crew, *_swaps(crew, options)], key=lambda other: result(other, people))
        if best is crew:
            break
        crew = best
    yield crew
    yield from _swaps(crew, options)


def _swaps(crew: Crew, options: Sequence[Sequence[Seat]]) -> Iterator[Crew]:
    inside = {seat.programmer for seat in crew}
    outside = [seat for seats in options for seat in seats if seat.programmer not in inside]
    for place, leaving in enumerate(crew):
        for seat in outside:
            if seat.skill == leaving.skill:
                yield (*crew[:place], seat, *crew[place + 1 :])
