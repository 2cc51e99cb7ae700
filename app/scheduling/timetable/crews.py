"""This module lists the crews that are worth trying for a task."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence, Set
from operator import attrgetter
from typing import NamedTuple

from app.scheduling.model.check import InvalidPlanError, check_crew
from app.scheduling.model.crew import duration, qualifies
from app.scheduling.model.objective import crew_price
from app.scheduling.model.plan import Crew, Seat
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Problem, Task, Ticket
from app.scheduling.timetable.not_by import barred_people
from app.scheduling.timetable.seats import all_crews, count_crews, match_seats
from app.scheduling.timetable.slots import first_span
from app.scheduling.timetable.timetable import Timetable

EXHAUSTIVE = 40
"""Up to this many possible crews, all are tried."""
STAND_INS = 3
"""Beyond that, this many other people are tried in each seat of the first crew."""


class Alone(NamedTuple):
    """The time at which somebody could finish a task if it needed nobody else."""

    end: int
    seat: Seat


def can_staff(task: Task, crew: Crew, studio: Problem) -> bool:
    """Say whether this crew may do the task today. A pin overrules the level, but not the skill."""
    people = studio.people
    if len(crew) == 1 and is_solo(task) and task.pin is None:
        person, need = people.get(crew[0].programmer), task.needs[0]
        return person is not None and crew[0].skill == need.skill and qualifies(person, task, need)
    if any(seat.programmer not in people for seat in crew):
        return False
    try:
        check_crew(studio, task, crew)
    except InvalidPlanError:
        return False
    return True


def is_solo(task: Task) -> bool:
    """Say whether a task is done by exactly one person."""
    return task.max_crew == 1 and len(task.needs) == 1 and task.needs[0].count == 1


def able_seats(timetable: Timetable, task: Task, barred: Set[str]) -> list[list[Seat]]:
    """List, for each need, everybody who qualifies and is not barred."""
    return [
        [
            Seat(person.id, need.skill)
            for person in timetable.skilled.get(need.skill, ())
            if qualifies(person, task, need) and person.id not in barred
        ]
        for need in task.needs
    ]


def soonest_alone(
    timetable: Timetable, task: Task, seats: list[Seat], ready: int, borrows: Keys
) -> list[Alone]:
    """List those of the seats whose people have the time, the soonest to finish first."""
    people, timelines = timetable.studio.people, timetable.timelines
    timetable.budget.spend(len(seats) / 2)
    found = []
    for seat in seats:
        units = duration(task, (seat,), people)
        # Part-day work is scattered over idle periods, so its first unit is all that must fit.
        needed = min(units, 1) if task.interleaves else units
        timeline = timelines[seat.programmer].borrowing(borrows)
        span = first_span([timeline], ready, needed) if units else (ready, ready)
        if span is not None:
            found.append(Alone(span[1], seat))
    return sorted(found, key=attrgetter("end"))


def candidates(
    timetable: Timetable, ticket: Ticket, task: Task, ready: int, borrows: Keys = NO_KEYS
) -> list[tuple[int, Crew]]:
    """List the crews worth trying, each after the soonest that it could finish, in that order."""
    if task.pin is not None:
        return [(ready, task.pin.crew)] if can_staff(task, task.pin.crew, timetable.studio) else []
    barred = barred_people(timetable, ticket, task)
    first = []
    if task.settled and not any(seat.programmer in barred for seat in task.settled):
        first.append((ready, task.settled))
        if task.progress:
            return first
    if not is_solo(task):
        crews = _group_crews(timetable, ticket, task, ready, borrows, barred)
        return first + [(ready, crew) for crew in crews]
    alone = soonest_alone(timetable, task, able_seats(timetable, task, barred)[0], ready, borrows)
    first += [(ready, (seat,)) for _, seat in alone if seat.programmer in ticket.preferred]
    return first + [(end, (seat,)) for end, seat in alone]


def _group_crews(
    timetable: Timetable, ticket: Ticket, task: Task, ready: int, borrows: Keys, barred: Set[str]
) -> list[Crew]:
    """List crews for a task of several seats, or for one that several people may share."""
    people = timetable.studio.people
    if barred:
        people = {name: person for name, person in people.items() if name not in barred}
    timetable.budget.spend(len(people) * len(task.needs) / 2)
    if count_crews(task, people) <= EXHAUSTIVE:
        return [tuple(sorted(crew)) for crew in all_crews(task, people)]
    rankings = _rankings(
        timetable, ticket, task, able_seats(timetable, task, barred), ready, borrows
    )
    shapes = [[need.count for need in task.needs]]
    shapes += [[size] for size in range(2, min(task.max_crew, len(people)) + 1)]
    crews = [crew for shape in shapes for ranked in rankings if (crew := _match(ranked, shape))]
    if crews:
        crews += _with_stand_ins(crews[0], rankings[0])
    return list(dict.fromkeys(crews))


def _rankings(
    timetable: Timetable,
    ticket: Ticket,
    task: Task,
    able: list[list[Seat]],
    ready: int,
    borrows: Keys,
) -> list[list[list[Seat]]]:
    """Rank each need's people in several ways, such as by speed or price.

    Each ranking suggests a crew.
    """
    timelines, studio = timetable.timelines, timetable.studio
    soonest = [
        [one.seat for one in soonest_alone(timetable, task, seats, ready, borrows)]
        for seats in able
    ]
    shifts = Counter(studio.people[seat.programmer].available for seats in able for seat in seats)
    orders: list[Callable[[Seat], float]] = [
        lambda seat: timelines[seat.programmer].booked_until,
        lambda seat: duration(task, (seat,), studio.people),
        lambda seat: crew_price(studio, ticket, task, (seat,)),
    ]
    rankings = [soonest, *([sorted(seats, key=order) for seats in soonest] for order in orders)]
    for shift, _ in shifts.most_common(STAND_INS) if len(shifts) > 1 else ():
        # People on opposite shifts never meet, however idle they are.
        opens = shift.next_working(ready) or ready
        off = {p.id for p in studio.programmers if p.available.next_working(opens) != opens}
        rankings.append([sorted(seats, key=lambda s: s.programmer in off) for seats in soonest])
    return rankings


def _match(ranked: list[list[Seat]], counts: Sequence[int]) -> Crew:
    """Fill so many seats of each need with different people, the best ranked first, or return no
    crew.
    """
    if any(count > len(seats) for seats, count in zip(ranked, counts, strict=True)):
        return ()
    wishes = [seats for seats, count in zip(ranked, counts, strict=True) for _ in range(count)]
    return tuple(sorted(match_seats(wishes) or ()))


def _with_stand_ins(crew: Crew, ranked: list[list[Seat]]) -> Iterator[Crew]:
    """Yield the crew with one member at a time replaced by one of the next best people."""
    names = {seat.programmer for seat in crew}
    for seats in ranked:
        for stand_in in [seat for seat in seats if seat.programmer not in names][:STAND_INS]:
            for seat in crew:
                if seat.skill == stand_in.skill:
                    yield tuple(sorted({*crew, stand_in} - {seat}))
