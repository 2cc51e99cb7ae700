"""The problem that a run solves: the placed work, with time counted from now."""

from collections.abc import Iterable
from dataclasses import replace

from app.domain.policy import Escalation
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.verify import as_checked
from app.scheduling.model.availability import Availability
from app.scheduling.model.objective import Score, score
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Pin, Problem, Target, Task, Team, Ticket
from app.scheduling.timetable.timetable import Timetable

SPARE_DAYS = 28
"""A snapshot's calendars run for twice the current plan's length, and this much more."""


class Snapshot:
    """Waiting and lateness that have already happened are left out, as no plan can change them.

    Firm work keeps its crew. With `holds_firm`, what is next for somebody keeps its time as well.
    """

    def __init__(self, real: Timetable, costs: Costs, *, holds_firm: bool = False) -> None:
        self.real, self.origin = real, costs.now
        current = valid_from_now(real, costs)
        held = _next_and_firm(current) if holds_firm else set()
        tickets = filter(None, (as_checked(each, costs.now) for each in current.tickets.values()))
        self.problem = _problem_from(
            current, [_as_solved(current, t, held) for t in tickets], costs.now
        )
        self.before = score(self.problem, placements_of(self.problem))
        self._held = {name: current.by_task[name].placement for name in held}

    def is_worth_the_moves(self, solved: Iterable[Placement], min_gain_percent: float) -> bool:
        before, after = self.before.total, score(self.problem, solved).total
        return before - after > abs(before) * min_gain_percent / 100

    def in_real_time(self, solved: Iterable[Placement]) -> dict[str, Placement]:
        return {at.id: _placement_from(at, -self.origin) for at in solved} | self._held

    def score_of(self, plan: Timetable, solved: Iterable[Placement]) -> Score:
        """Of a plan in real time. Work that has begun or gone since counts as the solver had it."""

        def as_stored(at: Placement) -> Placement:
            booking = plan.by_task.get(at.id)
            is_same = booking and booking.task.needs == self.problem.tasks[at.id].needs
            if (
                not booking
                or not is_same
                or booking.task.running
                or not self._knows(booking.placement)
            ):
                return at
            return _placement_from(booking.placement, self.origin)

        return score(self.problem, map(as_stored, solved))

    def _knows(self, at: Placement) -> bool:
        people, named = self.problem.people, self.problem.tasks[at.id].durations
        return all(
            seat.programmer in (named or people) and seat.skill in people[seat.programmer].skills
            for seat in at.crew
        )


def valid_from_now(real: Timetable, costs: Costs) -> Timetable:
    """The plan with nothing left in the past, and without the hard limits that it has lost."""
    change = Change(
        real.tickets,
        repairs_only=True,
        placing_steps=float("inf"),
        skipped=real.unplaced,
        may_interrupt=False,
    )
    return dispatch(real, change, costs).timetable


def placements_of(problem: Problem) -> list[Placement]:
    return [task.announced for task in problem.tasks.values() if task.announced is not None]


def _next_and_firm(timetable: Timetable) -> set[str]:
    heads = (booking for person in timetable.timelines for booking in timetable.queue(person, 1))
    return {
        task.id
        for _, task, at in heads
        if task.settled
        and not task.running
        and not any(name in timetable.by_task for name in task.after)
        if all(timetable.timelines[person].intervals[0].task == task.id for person in at.people)
    }


def _as_solved(timetable: Timetable, ticket: Ticket, held: set[str]) -> Ticket:
    """The ticket in the terms of the problem file."""

    def plain(task: Task) -> Task:
        assert task.announced is not None
        pin = (
            Pin(task.pin.crew, task.pin.start)
            if task.pin
            else task.settled and Pin(task.announced.crew)
        )
        after = tuple(name for name in task.after if name in timetable.by_task)
        task = task if task.needs or task.daily_limit is None else _as_one_wait(task)
        task = replace(
            task, pin=pin or None, after=after, presumed=False, progress=None, settled=None
        )
        return (
            replace(task, running=True, release=task.announced.start)
            if task.id in held and task.announced
            else task
        )

    tasks = tuple(map(plain, ticket.tasks))
    return replace(ticket, tasks=tasks, respond_by=None, escalation=Escalation.OFF)


def _as_one_wait(task: Task) -> Task:
    """A snapshot's days begin with its crews', so a task without a crew cannot count in days."""
    assert task.announced is not None
    start, end = task.announced.start, task.announced.end
    at = Placement(
        task.id, start, end, (), ((start, end),) if task.pinned_start is not None else ()
    )
    return replace(task, effort=end - start, daily_limit=None, announced=at)


def _problem_from(timetable: Timetable, tickets: list[Ticket], now: int) -> Problem:
    studio = timetable.studio
    length = max((each.placement.end for each in timetable.by_task.values()), default=now) - now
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
        tickets=tuple(_ticket_from(ticket, now) for ticket in tickets),
        teams=tuple(_team_from(team, now, end) for team in studio.teams),
        demand={},
        objective=replace(studio.objective, breach=0.0),
    )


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
