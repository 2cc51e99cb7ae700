"""The problem that a run solves: the placed work, with time counted from now.

Whatever the day guarantees is restated as a rule of the problem, so that no solver can break it:

- Firm work keeps its crew.
- An urgent or critical ticket is not made late, nor later if it is late or has no SLA.
- Work that borrows priced time stays as it is, and no other work may use such time.
"""

from collections.abc import Iterable
from dataclasses import replace

from app.domain.policy import Escalation
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.verify import as_checked
from app.scheduling.model.availability import Availability
from app.scheduling.model.borrowing import loans, with_borrowing_fixed
from app.scheduling.model.objective import Score, score
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Overrun, Pin, Problem, Target, Task, Team, Ticket
from app.scheduling.model.ticket_curves import with_curves
from app.scheduling.model.validate import GREATEST_MEDIAN, LEAST_MEDIAN
from app.scheduling.timetable.timetable import Booking, Timetable

SPARE_DAYS = 28
"""A snapshot's calendars run for twice the current plan's length, and this much more."""


class Snapshot:
    """The real plan at one moment, and the problem that stands for it.

    Waiting and lateness that have already happened are left out, as no plan can change them.
    With `holds_firm`, as in a short run, each person's next firm task keeps its time as well.
    """

    def __init__(self, real: Timetable, costs: Costs, *, holds_firm: bool = False) -> None:
        self.real, self.costs, self.origin, self.holds_firm = real, costs, costs.now, holds_firm
        current = valid_from_now(real, costs)
        held = _next_and_firm(current) if holds_firm else set()
        placed = filter(None, (as_checked(each, costs.now) for each in current.tickets.values()))
        tickets = tuple(_for_the_solver(current, each, held, costs) for each in placed)
        problem = with_borrowing_fixed(replace(current.studio, tickets=tickets))
        if not costs.guard_slas:
            problem = replace(problem, objective=replace(problem.objective, breach=0.0))
        self.problem = _problem_from(problem, costs.now)
        self._scored = with_curves(self.problem)
        self.before = score(self._scored, placements_of(self.problem))
        self._current = {name: booking.placement for name, booking in current.by_task.items()}
        people = current.studio.people
        self._held = held | {name for name, at in self._current.items() if loans(people, at)}

    def gain_percent(self, solved: Iterable[Placement]) -> float:
        """Return the share of the current plan's points that a solver's plan saves."""
        before, after = self.before.total, score(self._scored, solved).total
        return 100 * (before - after) / max(abs(before), 1e-9)

    def is_worth_the_moves(self, solved: Iterable[Placement], min_gain_percent: float) -> bool:
        return self.gain_percent(solved) > min_gain_percent

    def in_real_time(self, solved: Iterable[Placement]) -> dict[str, Placement]:
        """Convert a solver's plan back. Work that is held or has not moved stays just as it is."""
        placed = {}
        for solved_at in solved:
            at, current = _placement_from(solved_at, -self.origin), self._current[solved_at.id]
            stays = at.id in self._held or replace(at, borrows=current.borrows) == current
            placed[at.id] = current if stays else at
        return placed

    def score_of(self, plan: Timetable, solved: Iterable[Placement]) -> Score:
        """Score a plan in real time. Work that has begun or gone since counts as it was solved."""

        def as_stored(at: Placement) -> Placement:
            booking = plan.by_task.get(at.id)
            if booking is None or booking.task.running or not self._knows(booking):
                return at
            return _placement_from(booking.placement, self.origin)

        return score(self._scored, map(as_stored, solved))

    def _knows(self, booking: Booking) -> bool:
        """Tell whether the snapshot's task has the booking's needs, and could have its crew."""
        people, task = self.problem.people, self.problem.tasks[booking.task.id]
        allowed = task.durations or people
        return booking.task.needs == task.needs and all(
            seat.programmer in allowed and seat.skill in people[seat.programmer].skills
            for seat in booking.placement.crew
        )


def valid_from_now(real: Timetable, costs: Costs) -> Timetable:
    """Return the plan with nothing left in the past, less the hard limits that it has lost."""
    change = Change(
        real.tickets,
        repairs_only=True,
        placing_steps=float("inf"),
        skipped=real.unplaced,
        may_interrupt=False,
    )
    return dispatch(real, change, costs).timetable


def placements_of(problem: Problem) -> list[Placement]:
    """Return the problem's announced plan."""
    return [task.announced for task in problem.tasks.values() if task.announced is not None]


def _next_and_firm(timetable: Timetable) -> set[str]:
    """Return the firm tasks that wait for nothing, and are first in the queues of their crew."""
    names = set()
    for person in timetable.timelines:
        for _, task, at in timetable.queue(person, 1):
            waits = any(name in timetable.by_task for name in task.after)
            if task.running or waits or not task.settled:
                continue
            if all(timetable.timelines[each].intervals[0].task == task.id for each in at.people):
                names.add(task.id)
    return names


def _for_the_solver(timetable: Timetable, ticket: Ticket, held: set[str], costs: Costs) -> Ticket:
    """Restate a placed ticket in the terms of the problem file."""
    own = {task.id for task in ticket.tasks}
    tasks = tuple(_task_for_the_solver(timetable, task, own, held) for task in ticket.tasks)
    respond_by = ticket.respond_by
    if any(task.running for task in tasks) or (respond_by or 0) < costs.now:
        respond_by = None
    spread = costs.spread.of_ticket(ticket)
    median = min(max(spread.median, LEAST_MEDIAN), GREATEST_MEDIAN)
    return replace(
        ticket,
        tasks=tasks,
        deadline=_guaranteed_finish(ticket),
        respond_by=respond_by,
        escalation=Escalation.OFF,
        overrun=Overrun(round(median, 4), round(spread.steepness, 4)),
    )


def _guaranteed_finish(ticket: Ticket) -> int | None:
    """Return the ticket's hard deadline, or for a pressing one the latest finish that it allows."""
    if not ticket.urgent:
        return ticket.deadline
    finish = max(task.announced.end for task in ticket.tasks if task.announced)
    latest = finish if ticket.due is None else max(finish, ticket.due)
    return latest if ticket.deadline is None else min(latest, ticket.deadline)


def _task_for_the_solver(timetable: Timetable, task: Task, own: set[str], held: set[str]) -> Task:
    assert task.announced is not None
    start, pin = task.announced.start, None
    if task.pin:
        pin = Pin(task.pin.crew, task.pin.start)
    elif task.settled:
        pin = Pin(task.announced.crew)
    if not task.needs and task.daily_limit is not None:
        task = _as_one_wait(task)
    if task.id in held:
        task = replace(task, running=True, release=start)
    return replace(
        task,
        pin=pin,
        after=tuple(name for name in task.after if name in timetable.by_task),
        not_by=tuple(name for name in task.not_by if name in own),
        presumed=False,
        progress=None,
        settled=None,
    )


def _as_one_wait(task: Task) -> Task:
    """Restate a part-day task without a crew as one plain wait, since days begin with a crew's."""
    assert task.announced is not None
    start, end = task.announced.start, task.announced.end
    at = Placement(
        task.id, start, end, (), ((start, end),) if task.pinned_start is not None else ()
    )
    return replace(task, effort=end - start, daily_limit=None, announced=at)


def _problem_from(studio: Problem, now: int) -> Problem:
    """Shift the problem so that `now` is time 0, and cut its calendars to a useful length."""
    length = max((at.end for at in placements_of(studio)), default=now) - now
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
