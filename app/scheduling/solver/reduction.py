"""This module restates a problem as a core problem, which the compiled search can hold.

A task whose time is fixed becomes a stand-in that needs nobody, and its time is cut out of its
crew's availability. Floors, overstay and the targets of resources are dropped. If nothing is fixed
that was open to choice, the result is a relaxation, and its bound holds for the whole problem.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from app.scheduling.model.availability import FOREVER, Window
from app.scheduling.model.crew import duration
from app.scheduling.model.objective import crew_price, start_price
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Pin, Problem, Programmer, Task, Team, Ticket
from app.scheduling.model.ticket_curves import with_curves
from app.scheduling.solver.annealing.builder import encodable_resources, scarce_resources
from app.scheduling.solver.generation.bookings import PartialSchedule
from app.scheduling.solver.generation.fitness import Placed
from app.scheduling.solver.levelling.load_profile import has_targets
from app.scheduling.solver.separation import apart_from


@dataclass(frozen=True, slots=True)
class Reduction:
    """This holds a core problem, and the cost of what was taken out of it."""

    problem: Problem
    offset: float
    """Add this to a bound of `problem`."""


def is_anchored(task: Task) -> bool:
    """Tell whether the task's timing follows rules that the core search does not know."""
    return task.running or task.interleaves


def has_side_rules(problem: Problem) -> bool:
    """Tell whether a reduction loses anything besides the timing of anchored tasks."""
    floors = any(ticket.min_quality is not None for ticket in problem.tickets)
    return floors or has_targets(problem) or bool(entangled(problem))


def forced_placements(problem: Problem) -> Placed | None:
    """Return where running and timed tasks stand in some best plan, or None if that
    takes a search.
    """
    anchored = [task for task in problem.tasks.values() if is_anchored(task)]
    if not anchored:
        return {}
    running = [task for task in anchored if task.goes_first]
    first = min(problem.ticket_of[name].release_of(task) for name, task in problem.tasks.items())
    seats = Counter(seat.programmer for task in running if task.pin for seat in task.pin.crew)
    if any(task.release > first for task in running) or any(n > 1 for n in seats.values()):
        return None
    schedule, empty = PartialSchedule(problem), PartialSchedule(problem)
    for task in sorted(anchored, key=lambda task: task.goes_first):
        if task.pin is None or task.waits_for or task.resources or task.daily_limit is not None:
            return None
        ready = schedule.ready_at(task)
        placement = schedule.fit(task, task.pin.crew, ready)
        collides = task.interleaves and placement != empty.fit(task, task.pin.crew, ready)
        if placement is None or collides:
            return None
        schedule.book(placement)
    return schedule.placed


def entangled(problem: Problem) -> set[str]:
    """Return the tasks that are tied to the times of others by a rule that the core
    does not keep.
    """
    scarce = scarce_resources(problem)
    anchored = (task for task in problem.tasks.values() if is_anchored(task))
    kept = encodable_resources(problem).difference(*(task.resources for task in anchored))
    return {
        task.id
        for ticket in problem.tickets
        for task in ticket.tasks
        if task.resources.keys() & (scarce - kept)
        or (ticket.max_overstay is not None and len(ticket.tasks) > 1)
    }


def continuing(problem: Problem, placed: Placed) -> Problem:
    """Return the problem in which entangled tasks keep the crew and time that they have here."""
    tied = entangled(problem) & placed.keys()

    def continued(task: Task) -> Task:
        if task.id not in tied or is_anchored(task):
            return task
        at = placed[task.id]
        return replace(task, pin=Pin(at.crew), release=at.start, deadline=at.end)

    tickets = (replace(each, tasks=tuple(map(continued, each.tasks))) for each in problem.tickets)
    return replace(problem, tickets=tuple(tickets))


def reduce(problem: Problem, fixed: Placed, crews: Mapping[str, Crew]) -> Reduction:
    """Return the core problem in which the `fixed` tasks stay put, and some get given `crews`."""
    problem = with_curves(problem)
    tickets, offset = [], 0.0
    for ticket in problem.tickets:
        tasks = []
        for task in ticket.tasks:
            reduced, price = _reduce_task(problem, ticket, task, fixed, crews)
            tasks.append(reduced)
            offset += price
        # A running task may have begun before its ticket's release.
        release = min([ticket.release, *(task.release for task in ticket.tasks if task.running)])
        tickets.append(
            replace(
                ticket, tasks=tuple(tasks), release=release, min_quality=None, max_overstay=None
            )
        )
    core = replace(
        problem,
        objective=replace(problem.objective, levelling=0.0),
        programmers=_carved(problem, fixed),
        tickets=tuple(tickets),
        teams=tuple(map(_without_targets, problem.teams)),
    )
    return Reduction(core, offset)


def _reduce_task(
    problem: Problem, ticket: Ticket, task: Task, fixed: Placed, crews: Mapping[str, Crew]
) -> tuple[Task, float]:
    """Return the task as the core sees it, and the part of its price that the core will not see."""
    if task.id in fixed:
        placement = fixed[task.id]
        price = crew_price(problem, ticket, task, placement.crew)
        return _fixed_stand_in(task, placement), price + start_price(problem, task, placement.start)
    if task.pinned_start is not None:
        return _optimistic_stand_in(problem, ticket, task)
    crew = task.pin.crew if task.pin else crews.get(task.id)
    needs = task.needs
    if crew:
        levels = [problem.people[seat.programmer].skills[seat.skill].level for seat in crew]
        needs = tuple(replace(need, level=min(need.level, *levels)) for need in needs)
    # A stand-in has no crew that its rivals could be kept apart from.
    standing = {other.id: fixed[other.id].crew for other in ticket.tasks if other.id in fixed}
    reduced = replace(
        apart_from(ticket, task, standing),
        needs=needs,
        after=task.waits_for,
        release=ticket.release_of(task),
        pin=Pin(crew) if crew else None,
        running=False,
        influence={},
    )
    return reduced, 0.0


def _fixed_stand_in(task: Task, placement: Placement) -> Task:
    start, end = placement.start, placement.end
    deadline = task.deadline
    if task.pinned_start is not None and task.waits_for:
        deadline = end
    return Task(
        task.id,
        effort=end - start,
        after=task.waits_for,
        release=start,
        deadline=deadline,
        announced=Placement(task.id, start, end),
    )


def _optimistic_stand_in(problem: Problem, ticket: Ticket, task: Task) -> tuple[Task, float]:
    """Return a stand-in for a timed pin that is as quick as it could be, and its crew's price."""
    assert task.pin is not None
    units = duration(task, task.pin.crew, problem.people)
    price = crew_price(problem, ticket, task, task.pin.crew)
    if task.daily_limit is not None:
        whole_days = math.ceil(units / task.daily_limit) - 2
        units = max(units, whole_days * problem.day_length)
    known = task.announced
    stand_in = Task(
        task.id,
        effort=units,
        after=task.waits_for,
        release=max(ticket.release_of(task), task.pinned_start or 0),
        deadline=task.deadline,
        announced=known and Placement(task.id, known.start, known.start + units),
    )
    return stand_in, price


def _without_targets(team: Team) -> Team:
    return Team(team.id, resources=tuple(replace(each, targets=()) for each in team.resources))


def _carved(problem: Problem, fixed: Placed) -> tuple[Programmer, ...]:
    """Return the programmers without the time that the fixed tasks take."""
    taken: dict[str, list[Window]] = defaultdict(list)
    for placement in fixed.values():
        if placement.start == placement.end:
            continue
        for person in placement.people:
            taken[person] += placement.parts or [(-FOREVER, placement.end)]
    return tuple(
        replace(person, team=None, available=person.available.without(taken[person.id]))
        for person in problem.programmers
    )
