"""The open plan, as one process remembers it between transactions."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from app.domain.grid import unit_after
from app.domain.life_cycle import Status
from app.live_plan.naming import crew_from, task_id
from app.live_plan.roster import Roster
from app.live_plan.studio import studio_problem
from app.live_plan.work import booked_windows, planned_ticket, with_time_left
from app.scheduling.dispatch import Timetable
from app.scheduling.model.availability import Window
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Problem, Ticket
from app.store.tables.tickets import TicketRow


class Stored(NamedTuple):
    """What the tables say of one task, so that a replan writes only what differs."""

    crew: Crew
    windows: tuple[Window, ...]
    unplaced_because: str | None


class LivePlan:
    """A mirror of the open tickets' rows. Use it only under `lock_plan`."""

    def __init__(self, roster: Roster, rows: Iterable[TicketRow], now: datetime) -> None:
        self.roster = roster
        self.today = now.date()
        self.now = unit_after(now)
        """The first unit that can still be booked."""
        self.version = 0
        """What this transaction stamps on the tickets that it changes."""
        self.unsure: set[int] = set()
        """Tickets mirrored from a transaction that is not known to have committed."""
        self.studio = studio_problem(roster, self.today)
        self.stored: dict[str, Stored] = {}
        self.timetable = Timetable(replace(self.studio, tickets=self._read(rows)))

    def planned(self, row: TicketRow) -> Ticket | None:
        return planned_ticket(row, self.roster, self.studio, self.now)

    def mirror(self, rows: list[TicketRow]) -> None:
        """Take over what the rows say now."""
        ids = [row.id for row in rows]
        self.unsure.update(ids)
        self.forget(ids)
        for ticket in self._read(rows):
            self.timetable.add(ticket)

    def hold(self, ticket: Ticket) -> None:
        """Enter a new ticket's placements ahead of its rows, which are written from them."""
        self.unsure.add(int(ticket.id))
        self.timetable.add(ticket)

    def forget(self, ticket_ids: Iterable[int]) -> None:
        for name in map(str, ticket_ids):
            if (ticket := self.timetable.tickets.get(name)) is not None:
                self.timetable.remove(name)
                for task in ticket.tasks:
                    self.stored.pop(task.id, None)

    def problem(self) -> Problem:
        """All open work, with running tasks cut down to what remains of them."""
        tickets = map(self._as_of_now, self.timetable.tickets.values())
        return replace(self.studio, tickets=tuple(sorted(tickets, key=lambda t: int(t.id))))

    def ticket(self, ticket_id: int) -> Ticket:
        return self._as_of_now(self.timetable.tickets[str(ticket_id)])

    def _as_of_now(self, ticket: Ticket) -> Ticket:
        if not any(task.running and task.announced for task in ticket.tasks):
            return ticket
        tasks = (
            with_time_left(task, self.stored[task.id].windows, self.now)
            if task.running and task.announced
            else task
            for task in ticket.tasks
        )
        return replace(ticket, tasks=tuple(tasks))

    def _read(self, rows: Iterable[TicketRow]) -> tuple[Ticket, ...]:
        tickets = []
        for row in rows:
            if (ticket := self.planned(row)) is None:
                continue
            tickets.append(ticket)
            in_plan = {task.id for task in ticket.tasks}
            for task in row.tasks:
                if (name := task_id(row.id, task.key)) in in_plan:
                    reason = task.reason if task.status is Status.UNASSIGNED else None
                    self.stored[name] = Stored(crew_from(task.crew), booked_windows(task), reason)
        return tuple(tickets)
