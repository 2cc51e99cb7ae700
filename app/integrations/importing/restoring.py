"""Puts the teams, programmers and clients of an import back as they were before it."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Column, Integer, Select, cast, func, select, union
from sqlalchemy.dialects.postgresql import JSONPATH
from sqlalchemy.orm import Session

from app.integrations.importing.directory import stated_fields
from app.integrations.importing.report import counted
from app.store.queries import noun
from app.store.tables.base import Base, Json, Retirable
from app.store.tables.history import EventRow
from app.store.tables.projects import TimeBalanceRow
from app.store.tables.roster import ClientRow, ProgrammerRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.roster import directory as registers
from app.use_cases.roster.register import Register

_PROGRAMMERS_IN_JSON = (
    (TaskRow.crew, "$[*].programmer_id"),
    (TaskRow.pinned_crew, "$[*].programmer_id"),
    (TaskRow.options, "$.minutes_by_programmer.keyvalue().key"),
    (TaskRow.options, "$.profit_by_programmer.keyvalue().key"),
    (TicketRow.overtime, "$[*].programmer_id"),
    (EventRow.details, "$.moves[*].after.programmer_ids[*]"),
    (ClientRow.preferred_programmer_ids, "$[*]"),
    (ProgrammerRow.comfort, "$.keyvalue().key"),
)
"""Where their ids stand without a foreign key."""


def restore_records(session: Session, records: list[Json]) -> list[str]:
    """Delete the records that an import added and revert those that it changed. Return notes.

    Clients go first, since a client may name a programmer, and a programmer a team.
    """
    notes = []
    for register in (registers.clients, registers.programmers, registers.teams):
        if own := [one for one in records if one["table"] == register.table.__tablename__]:
            notes += _restore(session, register, own)
    return notes


def references_to(table: type[Base]) -> list[Column[Any]]:
    """List the columns whose foreign keys point at a table."""
    keys = (key for other in Base.metadata.tables.values() for key in other.foreign_keys)
    return [key.parent for key in keys if key.column.table is table.__table__]


def _restore(session: Session, register: Register[Any], records: list[Json]) -> list[str]:
    """Undo the import's changes to one kind of record, except those edited or used since."""
    kind, in_use = noun(register.table), set(session.scalars(union(*_uses(register.table))))
    deleted, restored, kept = 0, 0, []
    for record in records:
        if (row := session.get(register.table, record["id"])) is None:
            continue
        now = stated_fields(register, row)
        if any(now.get(name) != value for name, value in record["after"].items()):
            kept.append(f"Kept the {kind} {row.name}, as edited since.")
        elif record["before"] is not None:
            _revert(row, record["before"])
            restored += 1
        elif row.id in in_use:
            kept.append(f"Kept the {kind} {row.name}, as other records now refer to them.")
        else:
            session.delete(row)
            deleted += 1
    session.flush()
    done = (("Deleted", deleted), ("Restored", restored))
    return [*(f"{verb} {counted(count, kind)}." for verb, count in done if count), *kept]


def _revert(row: Retirable, before: Json) -> None:
    # Version 1 marks a retired record that only history named, and that may still be taken on.
    row.version = 1 if before["retired_at"] and not row.retired_at else row.version + 1
    for name, value in before.items():
        setattr(row, name, value)


def _uses(table: type[Retirable]) -> Iterator[Select[Any]]:
    """Yield queries for the ids of this table's records that other rows refer to."""
    for reference in references_to(table):
        # A balance is derived, and is deleted with its person.
        if reference.table is not TimeBalanceRow.__table__:
            yield select(reference)
    if table is ProgrammerRow:
        for column, path in _PROGRAMMERS_IN_JSON:
            found = func.jsonb_path_query_array(column, cast(path, JSONPATH))
            yield select(cast(func.jsonb_array_elements_text(found), Integer))
