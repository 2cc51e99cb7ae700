"""This module holds the open plan as one process remembers it between transactions."""

from collections.abc import Iterable
from copy import copy
from datetime import datetime, timedelta
from heapq import nsmallest
from typing import NamedTuple

from sqlalchemy import ColumnElement, or_, select
from sqlalchemy.orm import Session

from app.domain.grid import unit_after, unit_before
from app.domain.life_cycle import ACTIVE, Status
from app.live_plan.loading.dependencies import load_cancelled_links, through_cancelled
from app.live_plan.loading.naming import crew_from, task_id
from app.live_plan.loading.reading import read_tickets
from app.live_plan.loading.returning import returning_ticket
from app.live_plan.loading.roster import Roster, load_roster
from app.live_plan.loading.studio import studio_problem
from app.live_plan.loading.work import booked_windows, planned_ticket
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.dispatcher import Change
from app.scheduling.dispatch.draft import with_tasks
from app.scheduling.dispatch.progress import rest_of
from app.scheduling.model.availability import Window
from app.scheduling.model.plan import Crew
from app.scheduling.model.priced_time import Keys
from app.scheduling.model.problem import Problem, Ticket
from app.scheduling.timetable.timetable import Timetable
from app.store.tables.tickets import TaskRow, TicketRow

LONG_ABSENCE = timedelta(hours=4)
"""Work waits out a shorter absence. In a longer one, others may take it over."""

_OPEN = TicketRow.closed_at.is_(None)


class Stored(NamedTuple):
    """Mirrors what the tables say of one task's booking, so that only what differs is written."""

    crew: Crew
    windows: tuple[Window, ...]
    borrows: Keys
    unplaced_because: str | None
    firm: bool
    presumed: bool

    def has_place_of(self, other: "Stored") -> bool:
        """Say whether both have the same booking, or lack one for the same reason."""
        return self._replace(firm=other.firm, presumed=other.presumed) == other


class LivePlan:
    """Mirrors the open tickets' rows as the dispatcher's timetable.

    Use it only under `lock_plan`, or use a `fork` of it.
    """

    def __init__(self, session: Session, now: datetime) -> None:
        self.roster = self.roster_before = load_roster(session, now)
        """The roster as it is. `roster_before` is the one that deadlines and balances went by."""
        self.studio = studio_problem(self.roster, now.date())
        self.now = unit_after(now)
        """The first unit that can still be booked."""
        self.version = 0
        """What this transaction stamps on the tickets that it changes."""
        self.unsure: set[int] = set()
        """Tickets mirrored from a transaction that is not known to have committed."""
        self.stored: dict[str, Stored] = {}
        self.deferred: set[str] = set()
        """The tickets that are left for the worker to place."""
        self.returning: dict[str, Ticket] = {}
        """Paused work that will resume by itself, which only forecasts count."""
        self.timetable = Timetable(self.studio)
        self._cancelled_links: dict[int, list[int]] = {}
        """The `blocked_by` of cancelled tickets. Forks share it, so it is never changed."""
        self._changed: dict[str, Ticket | None] = {}
        """The tickets that the dispatcher has yet to hear of, as they were before."""
        self._changed_people: set[str] = set()
        self._absences: tuple[Roster, dict[int, list[tuple[datetime, datetime]]]] | None = None
        self.read(session, _OPEN)

    def fork(self) -> "LivePlan":
        """Return a copy that can be changed without affecting this plan."""
        fork = copy(self)
        fork.timetable = self.timetable.fork()
        for name in ("unsure", "stored", "deferred", "returning", "_changed", "_changed_people"):
            setattr(fork, name, getattr(self, name).copy())
        return fork

    @property
    def costs(self) -> Costs:
        """The figures by which the dispatcher compares plans at this moment."""
        return Costs(self.now, self.roster.spread, self.roster.policy.guard_slas)

    def planned(self, row: TicketRow) -> Ticket | None:
        """Read a ticket's rows as the dispatcher would see them, without entering them."""
        return planned_ticket(row, self.roster, self.studio, self.now, self._awaited(row, {}))

    def ticket(self, ticket_id: int) -> Ticket:
        """Return a ticket of the plan, with its running tasks cut down to what remains."""
        ticket = self.timetable.tickets[str(ticket_id)]
        begun = [(t, t.announced) for t in ticket.tasks if t.running and t.announced]
        rest = [
            rest_of(self.timetable, t, at, self.now)[0] for t, at in begun if at.start < self.now
        ]
        return with_tasks(ticket, rest)

    def urgency(self, name: str) -> tuple[float, int, int]:
        """Return a sort key that puts tickets in order of priority, and then of age."""
        ticket = self.timetable.tickets[name]
        return -ticket.weight, ticket.release, int(name)

    def mirror(self, rows: list[TicketRow]) -> None:
        """Copy changed rows into the plan. The next `take_change` tells the dispatcher of them."""
        for row in rows:
            self._changed.setdefault(str(row.id), self.timetable.tickets.get(str(row.id)))
        self.mirror_saved(rows)

    def mirror_saved(self, rows: list[TicketRow]) -> None:
        """Copy into the plan rows that already hold what the dispatcher decided."""
        self.unsure.update(row.id for row in rows)
        self._enter(rows)

    def read(
        self, session: Session, condition: ColumnElement[bool], gone: Iterable[int] = ()
    ) -> None:
        """Read the stored tickets that meet a condition, and forget those that are `gone`."""
        self._forget(map(str, gone))
        self._cancelled_links = load_cancelled_links(session)
        self._enter(read_tickets(session, condition))

    def read_roster(self, session: Session, now: datetime) -> None:
        """Read the people, clients and settings again, and the tickets that depend on them."""
        self.take_roster(session, load_roster(session, now))

    def take_roster(self, session: Session, new: Roster) -> None:
        """Put a new roster into effect, and note whose hours or skills it changes."""
        roster, studio = self.roster, self.studio
        self.roster, self.studio = new, studio_problem(new, new.today)
        self.timetable.change_studio(self.studio)
        before, after = studio.people, self.studio.people
        self._changed_people |= {
            name
            for name in before.keys() | after.keys()
            if before.get(name) != after.get(name) or studio.teams != self.studio.teams
        }
        if (stale := _stale_tickets(roster, studio, self.roster, self.studio)) is not None:
            self.read(session, _OPEN & stale)
        # Tickets are deleted only together with a change of the roster.
        kept = session.scalars(select(TicketRow.id).where(_OPEN)).all()
        for name in self.timetable.tickets.keys() - map(str, kept):
            self._changed.setdefault(name, self.timetable.tickets[name])
            self.unsure.add(int(name))
            self._forget([name])

    def take_change(self, now: datetime, *, may_interrupt: bool = True) -> Change:
        """Return all that has changed since the dispatcher was last asked, and forget it."""
        previous = {name: was for name, was in self._changed.items() if was is not None}
        tickets = {name: self.timetable.tickets.get(name) for name in self._changed}
        people, skipped = self._changed_people, self.deferred - tickets.keys()
        self.drop_change()
        return Change(
            tickets, previous, people, self._away(now), may_interrupt=may_interrupt, skipped=skipped
        )

    def drop_change(self) -> None:
        """Forget what has changed, because another process has repaired the plan for it."""
        self._changed, self._changed_people = {}, set()

    def _away(self, now: datetime) -> dict[str, int]:
        """Return, by programmer, the unit at which their present or next long absence begins."""
        starts = {}
        for who, periods in self._long_absences().items():
            still_long = [start for start, end in periods if end - max(start, now) > LONG_ABSENCE]
            if still_long:
                starts[str(who)] = unit_before(min(still_long))
        return starts

    def _long_absences(self) -> dict[int, list[tuple[datetime, datetime]]]:
        """Return each person's next few long absences. They are worked out once for a roster."""
        if self._absences is None or self._absences[0] is not self.roster:
            yesterday, found = self.roster.today - timedelta(days=1), {}
            for who, periods in self.roster.time_away().items():
                ahead = ((start, end) for start, end in periods if end.date() >= yesterday)
                found[who] = nsmallest(5, (p for p in ahead if p[1] - p[0] > LONG_ABSENCE))
            self._absences = self.roster, found
        return self._absences[1]

    def _enter(self, rows: list[TicketRow]) -> None:
        """Replace these tickets in the timetable by what their rows say."""
        self._forget(str(row.id) for row in rows)
        self._note_cancelled_links(rows)
        batch = {row.id: row for row in rows}
        for row in rows:
            if returning := returning_ticket(row, self.roster):
                self.returning[str(row.id)] = returning
            awaited = self._awaited(row, batch)
            if (ticket := planned_ticket(row, self.roster, self.studio, self.now, awaited)) is None:
                continue
            self.timetable.add(ticket)
            if row.being_planned:
                self.deferred.add(ticket.id)
            for task in row.tasks:
                if task.status in ACTIVE:
                    self.stored[task_id(row.id, task.key)] = stored_of(task)

    def _note_cancelled_links(self, rows: list[TicketRow]) -> None:
        """Bring `_cancelled_links` up to date for these rows."""
        links = {r.id: r.blocked_by for r in rows if r.blocked_by and r.status is Status.CANCELLED}
        outdated = self._cancelled_links.keys() & (row.id for row in rows)
        if links or outdated:
            kept = {key: ids for key, ids in self._cancelled_links.items() if key not in outdated}
            self._cancelled_links = kept | links

    def _forget(self, names: Iterable[str]) -> None:
        for name in names:
            self.returning.pop(name, None)
            if (ticket := self.timetable.tickets.get(name)) is not None:
                self.timetable.remove(name)
                self.deferred.discard(name)
                for task in ticket.tasks:
                    self.stored.pop(task.id, None)

    def _awaited(self, row: TicketRow, batch: dict[int, TicketRow]) -> tuple[str, ...]:
        """List the active tasks of the tickets that this one waits for."""
        names: list[str] = []
        for other in through_cancelled(row.blocked_by or (), self._cancelled_links):
            if other in batch:
                names += [task_id(other, t.key) for t in batch[other].tasks if t.status in ACTIVE]
            elif ticket := self.timetable.tickets.get(str(other)):
                names += [task.id for task in ticket.tasks]
        return tuple(names)


def stored_of(task: TaskRow) -> Stored:
    """Sum up what a task's row says of its booking."""
    reason = task.reason if task.status is Status.UNASSIGNED else None
    return Stored(
        crew=crew_from(task.crew),
        windows=booked_windows(task),
        borrows=frozenset(task.borrows or ()),
        unplaced_because=reason,
        firm=bool(task.firm),
        presumed=task.presumed_since is not None,
    )


def _stale_tickets(
    old: Roster, was: Problem, new: Roster, studio: Problem
) -> ColumnElement[bool] | None:
    """Return the condition for the tickets that a new roster makes `planned_ticket`
    read differently, or None if there are none.
    """
    if was.people.keys() != studio.people.keys() or was.resources.keys() != studio.resources.keys():
        return _OPEN
    if old.policy != new.policy:
        return _OPEN
    has_new_slas = old.settings.default_sla != new.settings.default_sla
    if old.on_call_priorities != new.on_call_priorities or has_new_slas:
        return _OPEN
    clients = [
        who
        for who, before in old.clients.items()
        if (after := new.clients.get(who)) and before.version != after.version
    ]
    conditions: list[ColumnElement[bool]] = []
    if clients:
        conditions.append(TicketRow.client_id.in_(clients))
    if was.programmers != studio.programmers:
        conditions.append(TicketRow.min_quality.is_not(None))
    if any(p.skills != studio.people[p.id].skills for p in was.programmers):
        begun = TaskRow.started_at.is_not(None) | TaskRow.presumed_since.is_not(None)
        conditions.append(TicketRow.tasks.any(begun))
    return or_(*conditions) if conditions else None
