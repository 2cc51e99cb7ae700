"""This module checks that a problem makes sense. One that merely cannot be solved is valid."""

import math
from collections import Counter
from collections.abc import Iterable

from app.scheduling.model.availability import FOREVER
from app.scheduling.model.graph import CycleError, topological_order
from app.scheduling.model.objective import TERMS
from app.scheduling.model.problem import Problem, Programmer, Target, Task, Team, Ticket

SLOWEST = 1e-6
LARGEST = 1e15
"""No weight or amount is above this, so that their products stay finite."""
LEAST_MEDIAN, GREATEST_MEDIAN, STEEPEST = 0.01, 100, 16
"""Within these limits on a ticket's overrun, the powers in its chance of a breach stay finite."""


class InvalidProblemError(ValueError):
    """The problem contradicts itself, or names something that it does not contain."""


def validate(problem: Problem) -> None:
    """Raise InvalidProblemError at the first fault, naming where it is."""
    for term in TERMS:
        _not_negative(f"objective: {term}", getattr(problem.objective, term))
    _require(problem.day_length >= 1, "day_length must be at least 1")
    _in_time("the problem", horizon=problem.horizon, day_length=problem.day_length)
    _unique("programmer", (person.id for person in problem.programmers))
    _unique("ticket", (ticket.id for ticket in problem.tickets))
    _unique("task", (task.id for ticket in problem.tickets for task in ticket.tasks))
    _unique("team", (team.id for team in problem.teams))
    _unique("resource", (resource.id for team in problem.teams for resource in team.resources))
    for team in problem.teams:
        _validate_team(team)
    for person in problem.programmers:
        _validate_programmer(problem, person)
    for ticket in problem.tickets:
        _validate_ticket(ticket)
        for task in ticket.tasks:
            _validate_task(problem, task)
            _validate_extras(problem, task)
    try:
        topological_order(problem.tasks.values())
    except CycleError as error:
        raise InvalidProblemError(str(error)) from error


def _validate_team(team: Team) -> None:
    _validate_targets(f"team {team.id}", team.targets)
    for resource in team.resources:
        _not_negative(f"resource {resource.id}: capacity", resource.capacity)
        _validate_targets(f"resource {resource.id}", resource.targets)


def _validate_targets(owner: str, targets: Iterable[Target]) -> None:
    for target in targets:
        _in_time(f"{owner}: a target", start=target.start, end=target.end)
        _require(target.start <= target.end, f"{owner}: a target ends before it starts")
        _not_negative(f"{owner}: a target's weight", target.weight)
        _require(0 <= target.share <= 1, f"{owner}: a target's share must be from 0 to 1")


def _validate_programmer(problem: Problem, person: Programmer) -> None:
    where = f"programmer {person.id}"
    known = person.team is None or any(team.id == person.team for team in problem.teams)
    _require(known, f"{where}: team {person.team} is unknown")
    for name, skill in person.skills.items():
        positive = SLOWEST <= skill.productivity <= LARGEST
        _require(positive, f"{where}: productivity in {name} must be from {SLOWEST} to {LARGEST:g}")
        _not_negative(f"{where}: cost in {name}", skill.cost)
        _not_negative(f"{where}: risk in {name}", skill.risk)
        _not_negative(f"{where}: performance in {name}", skill.performance)
    for colleague, comfort in person.comfort.items():
        _not_negative(f"{where}: comfort with {colleague}", comfort)


def _validate_ticket(ticket: Ticket) -> None:
    where = f"ticket {ticket.id}"
    _require(ticket.tasks, f"{where} has no tasks")
    _in_time(where, release=ticket.release, due=ticket.due, deadline=ticket.deadline)
    _not_negative(f"{where}: weight", ticket.weight)
    _not_negative(f"{where}: penalty", ticket.penalty)
    _not_negative(f"{where}: max_overstay", ticket.max_overstay or 0)
    _require(math.isfinite(ticket.min_quality or 0), f"{where}: min_quality must be a number")
    _in_time(where, respond_by=ticket.respond_by)
    _require(
        LEAST_MEDIAN <= ticket.overrun.median <= GREATEST_MEDIAN,
        f"{where}: the overrun's median must be from {LEAST_MEDIAN} to {GREATEST_MEDIAN}",
    )
    _require(
        0 < ticket.overrun.steepness <= STEEPEST,
        f"{where}: the overrun's steepness must be above 0, and at most {STEEPEST}",
    )
    own = {task.id for task in ticket.tasks}
    for task in ticket.tasks:
        for name in task.not_by:
            is_other = name in own and name != task.id
            _require(is_other, f"task {task.id}: not_by names {name}, no other task of its ticket")


def _validate_task(problem: Problem, task: Task) -> None:
    where = f"task {task.id}"
    _not_negative(f"{where}: effort", task.effort)
    _in_time(where, effort=task.effort, release=task.release, deadline=task.deadline)
    _in_time(f"{where}: its pin", start=task.pinned_start)
    if task.announced is not None:
        _in_time(f"{where}: announced", start=task.announced.start, end=task.announced.end)
        _require(task.announced.id == task.id, f"{where}: announced has another task's id")
    _unique(f"{where}: skill", (need.skill for need in task.needs))
    for need in task.needs:
        _require(need.count >= 1, f"{where}: the count of {need.skill} must be at least 1")
    for earlier in task.after:
        _require(earlier in problem.tasks, f"{where} waits for {earlier}, which is unknown")
    for person, units in (task.durations or {}).items():
        _not_negative(f"{where}: the duration for {person}", units)


def _validate_extras(problem: Problem, task: Task) -> None:
    where = f"task {task.id}"
    _require(task.max_crew >= 1, f"{where}: max_crew must be at least 1")
    one_seat = sum(need.count for need in task.needs) == 1
    _require(task.max_crew == 1 or one_seat, f"{where}: only a task with one seat can be shared")
    limited = task.daily_limit is None or task.daily_limit >= 1
    _require(limited, f"{where}: daily_limit must be at least 1")
    _require(task.pin is not None or not task.running, f"{where} is running, so it needs a pin")
    for seat in task.pin.crew if task.pin else ():
        known = seat.programmer in problem.people
        _require(known, f"{where} is pinned to {seat.programmer}, who is unknown")
    for resource, units in task.resources.items():
        _require(resource in problem.resources, f"{where}: resource {resource} is unknown")
        _not_negative(f"{where}: units of {resource}", units)
    for earlier, share in task.influence.items():
        _require(earlier in task.after, f"{where}: {earlier} has influence but is not in after")
        _not_negative(f"{where}: the influence of {earlier}", share)
    _require(all(map(math.isfinite, task.profit.values())), f"{where}: profit must be a number")
    if task.optimistic is not None and task.pessimistic is not None:
        ordered = 0 <= task.optimistic <= task.effort <= task.pessimistic
        _require(ordered, f"{where}: effort must lie between optimistic and pessimistic")
    else:
        neither = task.optimistic is None and task.pessimistic is None
        _require(neither, f"{where}: give both optimistic and pessimistic, or neither")


def _require(condition: object, message: str) -> None:
    if not condition:
        raise InvalidProblemError(message)


def _not_negative(what: str, value: float) -> None:
    _require(value >= 0, f"{what} must be 0 or more")
    _require(value <= LARGEST, f"{what} must be at most {LARGEST:g}")


def _in_time(where: str, **times: int | None) -> None:
    for name, time in times.items():
        _require(abs(time or 0) <= FOREVER, f"{where}: {name} must be within {FOREVER} of 0")


def _unique(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        _require(count == 1, f"{kind} {name} appears {count} times")
