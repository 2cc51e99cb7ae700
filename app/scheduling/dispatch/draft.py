"""A plan being changed, with the reason for each change."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace

from app.scheduling.dispatch.choices import Choice
from app.scheduling.dispatch.fitting import ticket_price
from app.scheduling.dispatch.insertion import announce
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Task, Ticket
from app.scheduling.timetable.timetable import Booking, Bookings


@dataclass(frozen=True, slots=True)
class Move:
    """`before` is None for a task that had no booking, and `after` for one that has lost it."""

    task: str
    before: Placement | None
    after: Placement | None
    reason: str


@dataclass(frozen=True, slots=True)
class Rescheduling:
    problem: Problem
    """Every ticket, with the new plan announced. Of an unplaced one, only running work and timed
    pins keep their bookings."""
    unplaced: dict[str, str]
    """The reason, by ticket id."""
    moves: tuple[Move, ...]
    choices: dict[str, Choice]
    """For each task whose crew was chosen anew."""
    interrupted: frozenset[str] = frozenset()
    """Tasks that were running and no longer are."""


class DraftPlan:
    """Mutable. Fork it to try a change out."""

    def __init__(self, problem: Problem, now: int, bookings: Iterable[Booking]) -> None:
        self.problem, self.now = problem, now
        self.bookings = Bookings(problem, bookings)
        self.tickets = {ticket.id: ticket for ticket in problem.tickets}
        self.followers: dict[str, list[str]] = defaultdict(list)
        for task in problem.tasks.values():
            for earlier in task.after:
                self.followers[earlier].append(task.id)
        self.pinned = [task.id for task in problem.tasks.values() if task.pin is not None]
        self.reasons: dict[str, str] = {}
        """Every task that has been touched, and why."""
        self.choices: dict[str, Choice] = {}
        self.waiting: set[str] = set()
        """Tickets with a task that has no booking."""
        self.unplaced: dict[str, str] = {}
        self.interrupted: set[str] = set()

    def fork(self) -> "DraftPlan":
        fork = copy(self)
        fork.bookings = self.bookings.fork()
        for name in ("tickets", "reasons", "choices", "waiting", "unplaced", "interrupted"):
            setattr(fork, name, getattr(self, name).copy())
        return fork

    def adopt(self, fork: "DraftPlan") -> None:
        vars(self).update(vars(fork))

    def ticket_of(self, task: str) -> Ticket:
        return self.tickets[self.problem.ticket_of[task].id]

    def touched(self) -> list[Ticket]:
        names = dict.fromkeys(self.problem.ticket_of[task].id for task in self.reasons)
        return [self.tickets[name] for name in names]

    def amend(self, ticket: Ticket) -> None:
        """Change a ticket's terms, and leave its bookings where they are."""
        self.tickets[ticket.id] = ticket
        for task in ticket.tasks:
            if task.id in self.bookings.by_task:
                self.bookings.book(Booking(ticket, task, self.bookings.lift(task.id).placement))

    def interrupt(self, task: Task) -> Task:
        """Record that a running task stops; `task` is how it goes on."""
        stopped, ticket = replace(task, running=False), self.ticket_of(task.id)
        tasks = tuple(stopped if other.id == task.id else other for other in ticket.tasks)
        self.amend(replace(ticket, tasks=tasks))
        self.interrupted.add(task.id)
        return stopped

    def price(self, ticket: Ticket) -> float:
        return ticket_price(self.bookings.studio, ticket, self.bookings.placements(ticket))

    def harm_since(self, earlier: "DraftPlan", apart_from: str) -> float:
        """How much more the objective charges for the other tickets than in an earlier state."""
        then, booked = earlier.bookings.by_task, self.bookings.by_task
        owners = self.problem.ticket_of
        moved = dict.fromkeys(
            owners[task].id for task in self.reasons if then.get(task) is not booked.get(task)
        )
        tickets = [self.tickets[name] for name in moved if name != apart_from]
        return sum(self.price(ticket) - earlier.price(ticket) for ticket in tickets)

    def result(self) -> Rescheduling:
        tickets = self.tickets | {
            ticket.id: announce(ticket, self.bookings.placements(ticket))
            for ticket in self.touched()
        }
        moves = tuple(move for task in self.reasons if (move := self._move(task)))
        return Rescheduling(
            replace(self.problem, tickets=tuple(tickets.values())),
            self.unplaced,
            moves,
            {m.task: self.choices[m.task] for m in moves if m.after and m.task in self.choices},
            frozenset(self.interrupted),
        )

    def _move(self, task: str) -> Move | None:
        before, booking = self.problem.tasks[task].announced, self.bookings.by_task.get(task)
        after = booking.placement if booking else None
        if booking and before and booking.task.running:
            # What remains of running work starts now, and that alone is no news.
            same = (before.end, before.people) == (booking.placement.end, booking.placement.people)
        else:
            same = before == after
        return None if same else Move(task, before, after, self.reasons[task])
