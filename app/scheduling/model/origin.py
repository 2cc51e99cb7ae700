"""This module shifts a problem's times so that the present is time 0.

A run and its problem file need them that way.
"""

from collections.abc import Iterable
from dataclasses import replace

from app.scheduling.model.availability import Availability
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Target, Task, Team, Ticket

SPARE_DAYS = 28
"""The calendars are kept for twice the announced plan's length, and so many days more."""


def counted_from(studio: Problem, now: int) -> Problem:
    """Shift the problem so that `now` is time 0, and cut its calendars to a useful length."""
    ends = (task.announced.end for task in studio.tasks.values() if task.announced)
    length = max(ends, default=now) - now
    end = now + 2 * length + SPARE_DAYS * studio.day_length
    programmers = (
        replace(
            person,
            available=Availability(_earlier(person.available.between(now, end), now)),
            day_start=(person.day_start - now) % studio.day_length,
        )
        for person in studio.programmers
    )
    return replace(
        studio,
        programmers=tuple(programmers),
        tickets=tuple(_ticket_from(ticket, now) for ticket in studio.tickets),
        teams=tuple(_team_from(team, now, end) for team in studio.teams),
        demand={},
    )


def _ticket_from(ticket: Ticket, origin: int) -> Ticket:
    return replace(
        ticket,
        tasks=tuple(_task_from(task, origin) for task in ticket.tasks),
        release=max(0, ticket.release - origin),
        due=_time_from(ticket.due, origin),
        deadline=_time_from(ticket.deadline, origin),
        respond_by=_time_from(ticket.respond_by, origin),
    )


def _task_from(task: Task, origin: int) -> Task:
    return replace(
        task,
        release=max(0, task.release - origin),
        deadline=_time_from(task.deadline, origin),
        pin=task.pin and replace(task.pin, start=_time_from(task.pin.start, origin)),
        announced=task.announced and placement_from(task.announced, origin),
    )


def placement_from(placement: Placement, origin: int) -> Placement:
    """Return the placement with its times counted from `origin`."""
    start, end = placement.start - origin, placement.end - origin
    return Placement(placement.id, start, end, placement.crew, _earlier(placement.parts, origin))


def _team_from(team: Team, origin: int, end: int) -> Team:
    def cut(targets: Iterable[Target]) -> tuple[Target, ...]:
        return tuple(
            replace(target, start=max(0, target.start - origin), end=min(end, target.end) - origin)
            for target in targets
            if target.end > origin and target.start < end
        )

    resources = (replace(resource, targets=cut(resource.targets)) for resource in team.resources)
    return Team(team.id, cut(team.targets), tuple(resources))


def _time_from(time: int | None, origin: int) -> int | None:
    """Count a time from `origin`. One that has passed becomes 0."""
    return None if time is None else max(0, time - origin)


def _earlier(windows: Iterable[tuple[int, int]], by: int) -> tuple[tuple[int, int], ...]:
    return tuple((start - by, end - by) for start, end in windows)
