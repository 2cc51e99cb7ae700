"""Copying all of a ticket's rows to JSON, and writing such a copy back.

Postgres itself turns rows into JSON and back, so a column that is added later needs no code here.
"""

from collections.abc import Collection
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Table,
    delete,
    func,
    insert,
    literal,
    literal_column,
    select,
    update,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Session

from app.store.tables.base import Base, Json

TicketCopy = dict[str, list[Json]]
"""By the name of each table, the ticket's rows in it. A row may hold only some of its columns."""

_PARENTS_FIRST = ("tickets", "tasks", "bookings", "stints", "time_logs")


def copy_ticket(session: Session, ticket_id: int) -> TicketCopy:
    """Read the ticket with its tasks, bookings, stints and time logs, in one statement."""
    session.flush()
    lists = []
    for name in _PARENTS_FIRST:
        table = _table(name)
        rows = func.coalesce(func.jsonb_agg(table.table_valued()), literal([], JSONB))
        lists.append(select(rows).where(_belongs_to(table, ticket_id)).scalar_subquery())
    return dict(zip(_PARENTS_FIRST, session.execute(select(*lists)).one(), strict=True))


def restore_ticket(session: Session, ticket_id: int, copy: TicketCopy) -> None:
    """Make the ticket's rows those of the copy. Tables and columns that it lacks are left alone.

    It writes past the session, so load the ticket again afterwards.
    """
    session.flush()
    tables = [_table(name) for name in _PARENTS_FIRST if name in copy]
    kept: dict[Table, Collection[int]] = {}
    for table in reversed(tables):
        surplus = delete(table).where(_belongs_to(table, ticket_id))
        if "id" not in table.c:
            session.execute(surplus)
            continue
        wanted = table.c.id.in_([row["id"] for row in copy[table.name]])
        kept[table] = set(session.scalars(select(table.c.id).where(wanted)))
        session.execute(surplus.where(~wanted))
    for table in tables:
        for row in copy[table.name]:
            _write(session, table, row, exists=row.get("id") in kept.get(table, ()))


def _write(session: Session, table: Table, row: Json, *, exists: bool) -> None:
    names = [name for name in row if name in table.c]
    record = func.jsonb_populate_record(literal_column(f"NULL::{table.name}"), literal(row, JSONB))
    source = record.table_valued(*names)
    if exists:
        values: dict[str, Any] = {name: source.c[name] for name in names}
        session.execute(update(table).where(table.c.id == source.c.id).values(values))
    else:
        session.execute(insert(table).from_select(names, select(source), include_defaults=False))


def _table(name: str) -> Table:
    return Base.metadata.tables[name]


def _belongs_to(table: Table, ticket_id: int) -> ColumnElement[bool]:
    tasks = _table("tasks")
    if table.name == "tickets":
        return table.c.id == ticket_id
    if table is tasks:
        return tasks.c.ticket_id == ticket_id
    return table.c.task_id.in_(select(tasks.c.id).where(tasks.c.ticket_id == ticket_id))
