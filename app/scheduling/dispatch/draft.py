"""A draft is a plan that is being changed, together with the reason for each change."""

from collections.abc import Container, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from app.scheduling.dispatch.cost import Costs, regard
from app.scheduling.dispatch.progress import rest_of, worked_by
from app.scheduling.dispatch.reasons import Choice, Reason
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys
from app.scheduling.model.problem import Progress, Task, Ticket
from app.scheduling.timetable.timetable import Booking, Timetable

_FORKED = ("reasons", "choices", "examined", "waiting", "unplaced", "interrupted", "overran")


@dataclass(frozen=True, slots=True)
class Move:
    """A task's change of place.

    `before` is None if it had no booking, and `after` if it has lost it.
    """

    task: str
    before: Placement | None
    after: Placement | None
    reason: Reason


@dataclass(frozen=True, slots=True)
class Rescheduling:
    """The dispatcher's result: the new plan, and how it differs from the old one."""

    timetable: Timetable
    """The whole new plan."""
    tickets: dict[str, Ticket]
    """Those that may differ from before. Of an unplaced one, only running work and timed pins
    keep their bookings."""
    unplaced: dict[str, Reason]
    """Of the tickets that were tried."""
    moves: tuple[Move, ...]
    choices: dict[str, Choice]
    """For each task whose crew was chosen anew."""
    interrupted: dict[str, Reason]
    """The tasks that were running and no longer are."""
    overran: frozenset[str]
    """The running tasks that were given more time."""


class DraftPlan:
    """A mutable plan. Fork it to try a change out, and adopt the fork to keep that."""

    def __init__(self, timetable: Timetable, costs: Costs) -> None:
        self.timetable, self.costs, self.now = timetable, costs, costs.now
        self.reasons: dict[str, Reason] = {}
        """Every task that has been lifted or booked, and why."""
        self.choices: dict[str, Choice] = {}
        self.examined: dict[str, None] = {}
        """The tickets that must be checked and saved, in the order in which they came up."""
        self.waiting: set[str] = set()
        """The tickets that lack a booking, and are to be tried."""
        self.unplaced: dict[str, Reason] = {}
        self.interrupted: dict[str, Reason] = {}
        self.overran: set[str] = set()
        self.protected: Container[str] = ()
        """The tickets whose running work nothing may interrupt, such as those just taken up."""
        self.changed: set[str] = set()
        """The tasks that have been lifted or booked since this draft was forked."""

    def fork(self) -> "DraftPlan":
        """Return a copy on which a change can be tried."""
        self.timetable.budget.spend(2 + len(self.timetable.by_task) / 500)
        fork = copy(self)
        fork.timetable, fork.changed = self.timetable.fork(), set()
        for name in _FORKED:
            setattr(fork, name, getattr(self, name).copy())
        return fork

    def adopt(self, fork: "DraftPlan") -> None:
        """Take over the state of a fork of this draft."""
        vars(self).update(vars(fork), changed=self.changed | fork.changed)

    def current(self, task: str) -> tuple[Ticket, Task]:
        """Return a task and its ticket as they now stand in the draft."""
        ticket = self.timetable.ticket_of(task)
        return ticket, next(each for each in ticket.tasks if each.id == task)

    def note(self, task: str, reason: Reason) -> None:
        """Record that a task is lifted or booked. Its first reason stands."""
        self.reasons.setdefault(task, reason)
        self.examined[self.timetable.owners[task]] = None
        self.changed.add(task)

    def amend(self, ticket: Ticket) -> None:
        """Change a ticket's terms, and leave its bookings where they are."""
        booked = self.timetable.by_task
        self.timetable.tickets[ticket.id] = ticket
        self.examined[ticket.id] = None
        for task in ticket.tasks:
            if (booking := booked.get(task.id)) is None:
                continue
            if booking.task.goes_first == task.goes_first:
                booked[task.id] = Booking(ticket, task, booking.placement)
            else:
                self.timetable.book(Booking(ticket, task, self.timetable.lift(task.id).placement))

    def amend_task(self, name: str, **changes: Any) -> Task:
        """Change some fields of a task, leave its booking where it is, and return the new task."""
        ticket, task = self.current(name)
        return self._put(ticket, replace(task, **changes))

    def count_from_now(self, name: str) -> None:
        """Cut a booked task that is running down to what is left of it."""
        ticket, task, at = self.timetable.by_task[name]
        if not task.running or at.start >= self.now:
            return
        rest, has_overrun = rest_of(self.timetable, task, at, self.now)
        self.timetable.lift(name)
        self._put(ticket, rest)
        assert rest.announced is not None
        self.timetable.book(Booking(self.timetable.tickets[ticket.id], rest, rest.announced))
        if has_overrun:
            self.overran.add(name)

    def interrupt(self, name: str, reason: Reason) -> None:
        """Record that a running task stops. It stays with its crew, as work that has begun."""
        if name in self.timetable.by_task:
            self.count_from_now(name)
        _, task = self.current(name)
        borrows = task.announced.borrows if task.announced else NO_KEYS
        progress, worked = task.progress, worked_by(self.timetable, task, self.now, borrows)
        self.amend_task(
            name,
            running=False,
            presumed=False,
            pin=task.pin if task.pin and task.pin.by_manager else None,
            settled=task.pin and task.pin.crew,
            progress=Progress(progress.planned, worked) if progress and worked else None,
        )
        self.interrupted[name] = reason

    def restart_stint(self, name: str, borrowed: Keys) -> None:
        """Count the work done so far on a running task, whose calendar is about to change.

        `borrowed` are the keys of the calendar in which that work was done.
        """
        _, task = self.current(name)
        progress = task.progress
        if progress is None or progress.since is None or progress.since >= self.now - 1:
            return
        worked = worked_by(self.timetable, task, self.now, borrowed)
        self.amend_task(name, progress=replace(progress, worked=worked, since=self.now))

    def cost(self, ticket: str) -> float:
        """Return what a ticket costs where it is now booked."""
        current = self.timetable.tickets[ticket]
        return self.costs.of_ticket(self.timetable, current, self.timetable.placements(current))

    def harms_since(self, parent: "DraftPlan", apart_from: str) -> dict[str, float]:
        """Return by how much each other ticket's cost has risen since this draft was forked.

        Each rise is weighted by the regard that the ticket `apart_from` must have for it.
        """
        tickets = self.timetable.tickets
        placed = self.timetable.placements(tickets[apart_from])
        end = max((at.end for at in placed.values()), default=self.now)
        names = sorted({self.timetable.owners[task] for task in self.changed} - {apart_from})
        self.timetable.budget.spend(2 * len(names))
        return {
            name: regard(tickets[apart_from], end, tickets[name])
            * (self.cost(name) - parent.cost(name))
            for name in names
        }

    def moves(self) -> list[Move]:
        """List the tasks whose place differs from the announced one."""
        return [move for task in self.reasons if (move := self._move(task))]

    def result(self) -> Rescheduling:
        """Make the draft's places the announced ones, and return the result.

        This uses the draft up.
        """
        moves, timetable = self.moves(), self.timetable
        for name in self.examined:
            ticket = timetable.tickets[name]
            self.amend(announce(ticket, timetable.placements(ticket)))
            is_whole = all(task.announced for task in timetable.tickets[name].tasks)
            (timetable.unplaced.discard if is_whole else timetable.unplaced.add)(name)
        return Rescheduling(
            timetable,
            {name: timetable.tickets[name] for name in self.examined},
            self.unplaced,
            tuple(moves),
            {m.task: self.choices[m.task] for m in moves if m.after and m.task in self.choices},
            self.interrupted,
            frozenset(self.overran),
        )

    def _put(self, ticket: Ticket, task: Task) -> Task:
        self.amend(with_tasks(ticket, [task]))
        return task

    def _move(self, name: str) -> Move | None:
        """Return how a task has moved from its announced place, or None if that is no news."""
        (_, task), booking = self.current(name), self.timetable.by_task.get(name)
        before, after = task.announced, booking.placement if booking else None
        if before and after and task.running:
            # What remains of running work starts now, and that alone is no news.
            is_as_before = before.end == after.end and before.people == after.people
            same = is_as_before and name not in self.overran
        else:
            same = before == after
        return None if same else Move(name, before, after, self.reasons[name])


def with_tasks(ticket: Ticket, tasks: Iterable[Task]) -> Ticket:
    """Return the ticket with these in place of its tasks of the same ids."""
    new = {task.id: task for task in tasks}
    return replace(ticket, tasks=tuple(new.get(task.id, task) for task in ticket.tasks))


def announce(ticket: Ticket, placements: Mapping[str, Placement]) -> Ticket:
    """Return the ticket with these as its tasks' announced places. Other tasks then have none."""
    moved = [task for task in ticket.tasks if task.announced != placements.get(task.id)]
    tasks = [replace(task, announced=placements.get(task.id)) for task in moved]
    return with_tasks(ticket, tasks) if tasks else ticket
