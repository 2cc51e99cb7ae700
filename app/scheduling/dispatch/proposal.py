"""The nightly run's two ends: the problem that it solves, and how its plan takes effect."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from app.scheduling.dispatch import Rescheduling, repair
from app.scheduling.model.availability import Availability
from app.scheduling.model.objective import Score, score
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Target, Task, Team, Ticket

SPARE_DAYS = 28
"""A snapshot's calendars run for twice the current plan's length, and this much more."""


class Proposal(NamedTuple):
    """Placements for the tickets of `problem`, with time counted from `origin`."""

    problem: Problem
    origin: int
    placements: tuple[Placement, ...]


def placements_of(problem: Problem) -> list[Placement]:
    return [task.announced for task in problem.tasks.values() if task.announced is not None]


def placed_only(problem: Problem) -> Problem:
    """The problem without the work that nobody can do."""
    tickets = []
    for ticket in problem.tickets:
        placed = tuple(task for task in ticket.tasks if task.announced is not None)
        if len(placed) == len(ticket.tasks):
            tickets.append(ticket)
        elif placed:
            tickets.append(replace(ticket, tasks=placed, min_quality=None))
    return replace(problem, tickets=tuple(tickets))


def snapshot(problem: Problem, now: int) -> Problem:
    """The placed work of a repaired problem, with time counted from `now`.

    Waiting and lateness that have already happened are left out, since no plan can change them.
    """
    problem = placed_only(problem)
    length = max((placement.end for placement in placements_of(problem)), default=now) - now
    end = now + 2 * length + SPARE_DAYS * problem.day_length
    programmers = (
        replace(
            person,
            available=Availability(_earlier(person.available.between(now, end), now)),
            day_start=(person.day_start - now) % problem.day_length,
        )
        for person in problem.programmers
    )
    return replace(
        problem,
        programmers=tuple(programmers),
        tickets=tuple(_ticket_from(ticket, now) for ticket in problem.tickets),
        teams=tuple(_team_from(team, now, end) for team in problem.teams),
        demand={},
    )


def is_worth_the_moves(before: Score, after: Score, min_gain_percent: float) -> bool:
    return before.total - after.total > abs(before.total) * min_gain_percent / 100


def unchanged_since(current: Problem, proposal: Proposal) -> set[str]:
    """The tickets for which the proposal still holds."""
    placed = {placement.id for placement in proposal.placements}
    known = {ticket.id: ticket for ticket in proposal.problem.tickets}
    return {
        ticket.id
        for ticket in current.tickets
        if (before := known.get(ticket.id)) is not None
        and (before is ticket or _as_stated(before) == _as_stated(ticket))
        and all(task.id in placed for task in ticket.tasks)
    }


def brought_up_to_date(current: Problem, now: int, proposal: Proposal) -> Proposal:
    """The proposal with the tickets that arrived or changed fitted in, if it still leads."""
    result = adopt(current, now, proposal)
    return Proposal(current, 0, tuple(placements_of(result.problem))) if result else proposal


def adopt(current: Problem, now: int, proposal: Proposal) -> Rescheduling | None:
    """Put the proposal into effect; None unless it beats the current plan.

    A ticket that arrived or changed meanwhile yields nothing that a person decided. It either
    keeps its time or is fitted in anew, whichever makes the better plan.
    """
    placed = {p.id: _placement_from(p, -proposal.origin) for p in proposal.placements}
    unchanged = unchanged_since(current, proposal)

    def candidate(others_stay: bool) -> Rescheduling:
        tickets = (
            _announcing(ticket, placed)
            if ticket.id in unchanged
            else (ticket if others_stay else _announcing(ticket, {}))
            for ticket in current.tickets
        )
        return repair(replace(current, tickets=tuple(tickets)), now)

    judged = snapshot(current, now)
    best, lowest = None, score(judged, placements_of(judged)).total
    for others_stay in (False,) if len(unchanged) == len(current.tickets) else (False, True):
        result = candidate(others_stay)
        found = [p for p in placements_of(result.problem) if p.id in judged.tasks]
        if len(found) == len(judged.tasks):
            total = score(judged, [_placement_from(placement, now) for placement in found]).total
            if total < lowest:
                best, lowest = result, total
    return best


def _announcing(ticket: Ticket, placed: Mapping[str, Placement]) -> Ticket:
    tasks = (replace(task, announced=placed.get(task.id)) for task in ticket.tasks)
    return replace(ticket, tasks=tuple(tasks))


def _as_stated(ticket: Ticket) -> Ticket:
    """The ticket without what the mere passing of time changes."""
    tasks = (
        replace(task, announced=None, release=0, effort=0, durations=None)
        if task.running
        else replace(task, announced=None, release=0)
        for task in ticket.tasks
    )
    return replace(ticket, tasks=tuple(tasks), release=0)


def _ticket_from(ticket: Ticket, origin: int) -> Ticket:
    return replace(
        ticket,
        tasks=tuple(_task_from(task, origin) for task in ticket.tasks),
        release=max(0, ticket.release - origin),
        due=_time_from(ticket.due, origin),
        deadline=_time_from(ticket.deadline, origin),
    )


def _task_from(task: Task, origin: int) -> Task:
    return replace(
        task,
        release=max(0, task.release - origin),
        deadline=_time_from(task.deadline, origin),
        pin=task.pin and replace(task.pin, start=_time_from(task.pin.start, origin)),
        announced=task.announced and _placement_from(task.announced, origin),
    )


def _placement_from(placement: Placement, origin: int) -> Placement:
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
    return None if time is None else max(0, time - origin)


def _earlier(windows: Iterable[tuple[int, int]], by: int) -> tuple[tuple[int, int], ...]:
    return tuple((start - by, end - by) for start, end in windows)
