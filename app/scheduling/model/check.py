"""Every plan passes this checker before it is used. It shares no code with any search."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise

from app.scheduling.model.availability import FOREVER, Availability, Window, shared_windows
from app.scheduling.model.crew import duration, qualifies
from app.scheduling.model.plan import Crew, Placement
from app.scheduling.model.problem import Need, Problem, Task, Ticket
from app.scheduling.model.quality import final_quality, meets_floor
from app.scheduling.model.worked import WorkedTime

Placed = Mapping[str, Placement]


class InvalidPlanError(ValueError):
    """This is raised when a plan breaks a rule of its problem."""


def check(
    problem: Problem, placements: Iterable[Placement], only: Collection[str] | None = None
) -> None:
    """Raise InvalidPlanError at the first broken rule.

    With `only`, just those tickets must be placed in full and are checked in themselves. Any other
    placements are their neighbours: they count for clashes, resources and dependencies.
    """
    placed = _index(problem, placements)
    tickets = [ticket for ticket in problem.tickets if only is None or ticket.id in only]
    worked = WorkedTime(problem, placed.values())
    for ticket in tickets:
        for task in ticket.tasks:
            _require(task.id in placed, f"{task.id} is not in the plan")
            check_crew(problem, task, placed[task.id].crew)
            _check_borrowing(ticket, placed[task.id])
            _check_work(problem, task, placed[task.id], worked)
            _check_limits(problem, ticket, task, placed[task.id])
        for task in ticket.tasks:
            _check_pinned_start(problem, ticket, task, placed)
        _check_not_by(ticket, placed)
        _check_quality(problem, ticket, placed)
        _check_overstay(problem, ticket, placed)
    _check_dependencies(problem, placed)
    _check_people(problem, placed)
    _check_running_goes_first(problem, tickets, placed)
    _check_resources(problem, placed)


def is_valid(problem: Problem, placements: Iterable[Placement]) -> bool:
    """Say whether the placements are a plan that keeps every rule of the problem."""
    try:
        check(problem, placements)
    except InvalidPlanError:
        return False
    return True


def _require(condition: object, message: str) -> None:
    if not condition:
        raise InvalidPlanError(message)


def _index(problem: Problem, placements: Iterable[Placement]) -> Placed:
    placed: dict[str, Placement] = {}
    for placement in placements:
        name = placement.id
        _require(name in problem.tasks, f"{name} is not a task of the problem")
        _require(name not in placed, f"{name} is placed twice")
        for seat in placement.crew:
            _require(seat.programmer in problem.people, f"{name}: {seat.programmer} is unknown")
        placed[name] = placement
    return placed


def check_crew(problem: Problem, task: Task, crew: Crew) -> None:
    """Raise InvalidPlanError unless the crew meets the task's needs and its pin."""
    name = task.id
    needs = {need.skill: need for need in task.needs}
    seats = Counter(seat.skill for seat in crew)
    if task.max_crew > 1:
        matches = seats.keys() == needs.keys() and len(crew) <= task.max_crew
    else:
        matches = dict(seats) == {skill: need.count for skill, need in needs.items()}
    _require(matches, f"{name}: the crew does not match the needs")
    _require(
        len({seat.programmer for seat in crew}) == len(crew), f"{name}: one person fills two seats"
    )
    for seat in crew:
        # A pin overrules the level: it is a manager's decision, or work that has already begun.
        need = needs[seat.skill] if task.pin is None else Need(seat.skill, level=-FOREVER)
        able = qualifies(problem.people[seat.programmer], task, need)
        _require(able, f"{name}: {seat.programmer} does not qualify for {seat.skill}")
    if task.pin is not None:
        _require(set(crew) == set(task.pin.crew), f"{name}: the crew is not the pinned one")


def _check_borrowing(ticket: Ticket, placement: Placement) -> None:
    """Raise InvalidPlanError if a task borrows priced time that its ticket may not use."""
    if forbidden := placement.borrows - ticket.borrowable:
        raise InvalidPlanError(f"{placement.id}: may not borrow {', '.join(sorted(forbidden))}")


def _check_not_by(ticket: Ticket, placed: Placed) -> None:
    """Raise InvalidPlanError if somebody does both a task and one in its `not_by`.

    Two tasks that are both pinned are exempt.
    """
    for task in ticket.tasks:
        for other in ticket.tasks if task.not_by else ():
            if other.id not in task.not_by or (task.pin and other.pin):
                continue
            if both := placed[task.id].people & placed[other.id].people:
                raise InvalidPlanError(f"{task.id}: may not be by {min(both)}, who does {other.id}")


def _check_work(problem: Problem, task: Task, placement: Placement, worked: WorkedTime) -> None:
    """Raise InvalidPlanError unless the task is worked for exactly its duration.

    It must also start and end on a unit of work, and only a task that interleaves may have parts.
    """
    name, start = task.id, placement.start
    needed = duration(task, placement.crew, problem.people)
    if task.interleaves:
        _require(placement.parts or not needed, f"{name}: its parts are not stated")
        _check_parts(problem, task, placement)
    else:
        _require(not placement.parts, f"{name}: only timed pins and part-day tasks have parts")
    windows = worked.windows(placement)
    units = _units(windows)
    _require(units == needed, f"{name}: {units} units worked, {needed} needed")
    span = (windows[0][0], windows[-1][1]) if windows else (start, start)
    _require(span == (start, placement.end), f"{name}: starts or ends outside working time")


def _check_parts(problem: Problem, task: Task, placement: Placement) -> None:
    """Raise InvalidPlanError unless a task's parts are valid.

    They must be in order, lie in its crew's working time, and keep to its daily limit.
    """
    name, parts = task.id, placement.parts
    crew = [problem.people[seat.programmer] for seat in placement.crew]
    hours = [person.hours(placement.borrows) for person in crew]
    in_order = all(end <= start for (_, end), (start, _) in pairwise(parts))
    _require(in_order and all(start < end for start, end in parts), f"{name}: parts out of order")
    for start, end in parts:
        present = all(each.worked(start, end) == end - start for each in hours)
        _require(present, f"{name}: a part lies outside working time")
    if task.daily_limit is not None:
        for day_start in {person.day_start for person in crew} or {0}:
            most = _busiest_day(parts, day_start, problem.day_length)
            _require(most <= task.daily_limit, f"{name}: takes {most} units of one day")


def _busiest_day(parts: Iterable[Window], day_start: int, day_length: int) -> int:
    """Return the most units that the parts take of any one day."""
    days: Counter[int] = Counter()
    for start, end in parts:
        for midnight in range(start - (start - day_start) % day_length, end, day_length):
            days[midnight] += min(end, midnight + day_length) - max(start, midnight)
    return max(days.values(), default=0)


def _check_limits(problem: Problem, ticket: Ticket, task: Task, placement: Placement) -> None:
    """Raise InvalidPlanError if a task starts before its release or ends too late.

    It must end by its own hard deadline, its ticket's, and the problem's horizon.
    """
    name, release = task.id, ticket.release_of(task)
    _require(placement.start >= release, f"{name}: starts before its release")
    for limit in (task.deadline, ticket.deadline, problem.horizon):
        _require(limit is None or placement.end <= limit, f"{name}: ends after {limit}")


def _check_pinned_start(problem: Problem, ticket: Ticket, task: Task, placed: Placed) -> None:
    """Raise InvalidPlanError if a task that is pinned to a time is early or is put off.

    A timed pin takes every unit from its time on, unless other work is entitled to delay it.
    """
    if task.pinned_start is None:
        return
    placement, pinned = placed[task.id], max(task.pinned_start, ticket.release_of(task))
    _require(placement.start >= pinned, f"{task.id}: starts before its pinned time {pinned}")
    if task.resources or any(placed[n].end > pinned for n in task.waits_for if n in placed):
        return
    crew = [problem.people[name].hours(placement.borrows) for name in placement.people]
    until = placement.end if task.daily_limit is None else placement.start
    taken = [
        part
        for other in placed.values()
        if other.parts and (other is placement or other.people & placement.people)
        for part in other.parts
    ]
    missed = Availability(shared_windows(crew, pinned, until)).without(taken)
    _require(not missed.starts, f"{task.id}: is pinned to {pinned}, but is put off")


def _check_quality(problem: Problem, ticket: Ticket, placed: Placed) -> None:
    """Raise InvalidPlanError unless a ticket's crews reach its minimum quality."""
    if ticket.min_quality is None:
        return
    crews = {task.id: placed[task.id].crew for task in ticket.tasks}
    if not meets_floor(ticket, crews, problem.people):
        quality = final_quality(ticket, crews, problem.people)
        raise InvalidPlanError(f"{ticket.id}: quality {quality:g} is below {ticket.min_quality:g}")


def _check_overstay(problem: Problem, ticket: Ticket, placed: Placed) -> None:
    """Raise InvalidPlanError if a finished task waits too long for its successor.

    The limit is the ticket's `max_overstay`.
    """
    if ticket.max_overstay is None:
        return
    for task in ticket.tasks:
        for name in ticket.overstay_arcs(task):
            earlier = placed[name]
            waited = _shared_units(problem, earlier, earlier.end, placed[task.id].start)
            _require(waited <= ticket.max_overstay, f"{task.id}: waits {waited} units after {name}")


def _check_dependencies(problem: Problem, placed: Placed) -> None:
    """Raise InvalidPlanError if a task starts before one that it waits for has ended."""
    for name, placement in placed.items():
        for earlier in problem.tasks[name].waits_for:
            if earlier in placed and placement.start < placed[earlier].end:
                raise InvalidPlanError(f"{name}: starts before {earlier} ends")


def _check_people(problem: Problem, placed: Placed) -> None:
    """Raise InvalidPlanError if somebody holds two ordinary tasks, or two parts, at once."""
    held: dict[tuple[str, bool], list[tuple[int, int, str]]] = defaultdict(list)
    for name, placement in placed.items():
        spans = placement.parts or ((placement.start, placement.end),)
        for seat in placement.crew:
            key = seat.programmer, problem.tasks[name].interleaves
            held[key] += [(start, end, name) for start, end in spans if start < end]
    for (person, _), bookings in held.items():
        for (_, end, first), (start, _, second) in pairwise(sorted(bookings)):
            if start < end:
                raise InvalidPlanError(f"{person} holds {first} and {second} at once")


def _check_running_goes_first(problem: Problem, tickets: list[Ticket], placed: Placed) -> None:
    """Raise InvalidPlanError if somebody does unstarted work before their running task."""
    running = {
        task.id: task.release for ticket in tickets for task in ticket.tasks if task.goes_first
    }
    waiting = {
        person: (name, release)
        for name, release in sorted(running.items(), key=lambda item: placed[item[0]].start)
        for person in placed[name].people
    }
    if not waiting:
        return
    for other in placed.values():
        task = problem.tasks[other.id]
        if task.running or task.interleaves or other.start == other.end:
            continue
        for person in waiting.keys() & other.people:
            name, release = waiting[person]
            ahead = release <= other.start < placed[name].start
            _require(not ahead, f"{name} is running, but {person} does {other.id} first")


def _check_resources(problem: Problem, placed: Placed) -> None:
    """Raise InvalidPlanError if a resource is unknown or is used beyond its capacity."""
    changes: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for name, placement in placed.items():
        for resource, units in problem.tasks[name].resources.items():
            changes[resource] += [(placement.start, units), (placement.end, -units)]
    for resource, steps in changes.items():
        _require(resource in problem.resources, f"resource {resource} is unknown")
        in_use, capacity = 0, problem.resources[resource].capacity
        for time, units in sorted(steps):
            in_use += units
            _require(in_use <= capacity, f"more than {capacity} of {resource} in use at {time}")


def _shared_units(problem: Problem, placement: Placement, start: int, end: int) -> int:
    crew = [problem.people[seat.programmer].available for seat in placement.crew]
    return _units(shared_windows(crew, start, end))


def _units(windows: Iterable[Window]) -> int:
    return sum(end - start for start, end in windows)
