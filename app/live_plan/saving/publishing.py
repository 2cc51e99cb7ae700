"""Saving a plan in which nearly everything moves: prepared without the lock, applied in bulk.

The rows are worked out by the same code as any other move, on copies. They wait in temporary
tables, from which a few statements put them into effect.
"""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

from sqlalchemy import text
from sqlalchemy.orm import Session
from sqlalchemy.orm.attributes import instance_state

from app.context import Context
from app.live_plan.forecasting.stand_ins import set_stand_ins
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving.booking import Decisions, book
from app.live_plan.saving.outbox import post
from app.scheduling.model.problem import Ticket
from app.store.bulk import copy_rows
from app.store.queries import load_tickets
from app.store.tables.base import Base, Json
from app.store.tables.history import EventRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow

_TABLES: tuple[type[Base], ...] = (TicketRow, TaskRow, BookingRow, EventRow)
_UNCHANGING = {"description", "title", "labels", "triage", "needs", "options"}


class Staging:
    """This holds the writes that would turn the stored plan into another.

    It lasts for one transaction.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._session = context, context.session
        self._staged: dict[str, tuple[Ticket, Ticket]] = {}
        """By id: the stored ticket and the wanted one from which its writes were worked out."""
        self._events: dict[int, list[EventRow]] = {}
        self._stints: dict[int, list[Base]] = {}
        """By ticket id, the rows of work that the staged writes bring to an end."""
        self._changed: dict[type[Base], set[str]] = {TicketRow: set(), TaskRow: set()}
        for table in _TABLES:
            name = table.__tablename__
            shape = f"SELECT {_names(_columns(table))} FROM {name} LIMIT 0"
            self._run(f"CREATE TEMPORARY TABLE staged_{name} ON COMMIT DROP AS {shape}")

    @property
    def moved(self) -> int:
        """The number of tickets whose staged writes move a task."""
        return sum(
            any("moves" in each.details for each in events) for events in self._events.values()
        )

    def prepare(self, live: LivePlan, decisions: Decisions) -> int:
        """Stage what has changed on either side since the last call. Returns how many tickets."""
        real, wanted = live.timetable.tickets, decisions.timetable.tickets
        pairs = {name: (real[name], wanted[name]) for name in real.keys() & wanted.keys()}
        stale = [
            name
            for name in self._staged.keys() | pairs.keys()
            if not _is_same(self._staged.get(name), pairs.get(name))
        ]
        self._drop([int(name) for name in stale if name in self._staged])
        self._staged = pairs
        ids = [int(n) for n in stale if n in pairs and decisions.changes(live, wanted[n])]
        with Session(self._session.connection()) as copies:
            rows = load_tickets(
                copies, TicketRow.id.in_(ids), TicketRow.schedule_version <= live.version
            )
            copies.expunge_all()
        for row in rows:
            events = self._events[row.id] = []
            stints = self._stints[row.id] = []
            trial = replace(self._context, dry_run_events=events, staged_rows=stints)
            book(trial, _stamping(live), row, wanted[str(row.id)], decisions)
        after = _stamping(live)
        after.timetable = decisions.timetable
        set_stand_ins(after, rows)
        self._add(rows)
        return len(stale)

    def apply(self, live: LivePlan) -> None:
        """Put the staged writes into effect. Call it under the lock, straight after `prepare`."""
        self._run("DELETE FROM bookings USING staged_tasks WHERE task_id = staged_tasks.id")
        columns = _names(_columns(BookingRow))
        self._run(f"INSERT INTO bookings ({columns}) SELECT {columns} FROM staged_bookings")
        for table, changed in self._changed.items():
            name, names = table.__tablename__, changed - {"schedule_version"}
            values = [f'"{each}" = staged."{each}"' for each in _columns(table) if each in names]
            if table is TicketRow:
                values.append(f"schedule_version = {live.version}")
            if values:
                self._run(
                    f"UPDATE {name} SET {', '.join(values)}"
                    f" FROM staged_{name} AS staged WHERE {name}.id = staged.id"
                )
        columns = _names(_columns(EventRow))
        self._run(f"INSERT INTO events ({columns}) SELECT {columns} FROM staged_events")
        self._session.add_all(row for rows in self._stints.values() for row in rows)
        post(self._context, [each for events in self._events.values() for each in events])

    def _add(self, tickets: list[TicketRow]) -> None:
        tasks = [task for ticket in tickets for task in ticket.tasks]
        for row in [*tickets, *tasks]:
            self._changed[type(row)] |= instance_state(row).committed_state.keys()
        self._copy(TicketRow, map(vars, tickets))
        self._copy(TaskRow, map(vars, tasks))
        self._copy(BookingRow, (vars(b) | {"task_id": t.id} for t in tasks for b in t.bookings))
        self._copy(EventRow, (vars(each) for t in tickets for each in self._events[t.id]))

    def _copy(self, table: type[Base], rows: Iterable[Json]) -> None:
        copy_rows(self._session, table, _columns(table), rows, into=f"staged_{table.__tablename__}")

    def _drop(self, ids: list[int]) -> None:
        for ticket_id in ids:
            self._events.pop(ticket_id, None)
            self._stints.pop(ticket_id, None)
        if ids:
            own = "SELECT id FROM staged_tasks WHERE ticket_id = ANY(:ids)"
            self._run(f"DELETE FROM staged_bookings WHERE task_id IN ({own})", ids=ids)
            self._run("DELETE FROM staged_tasks WHERE ticket_id = ANY(:ids)", ids=ids)
            self._run("DELETE FROM staged_events WHERE ticket_id = ANY(:ids)", ids=ids)
            self._run("DELETE FROM staged_tickets WHERE id = ANY(:ids)", ids=ids)

    def _run(self, statement: str, **parameters: Any) -> None:
        self._session.execute(text(statement), parameters)


def _stamping(live: LivePlan) -> LivePlan:
    """Return a copy with a version that no row has, so that each changed ticket counts
    as changed once.
    """
    stamping = copy(live)
    stamping.version = -1
    return stamping


def _is_same(old: tuple[Ticket, Ticket] | None, new: tuple[Ticket, Ticket] | None) -> bool:
    return old is not None and new is not None and old[0] is new[0] and old[1] is new[1]


def _columns(table: type[Base]) -> list[str]:
    left_out = _UNCHANGING | ({"id"} if table is EventRow else set())
    return [column.name for column in table.__table__.columns if column.name not in left_out]


def _names(columns: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in columns)
