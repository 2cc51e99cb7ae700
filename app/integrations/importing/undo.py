"""Undoes an import whole, as long as nobody has touched its tickets."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from sqlalchemy import (
    Column,
    ColumnElement,
    Integer,
    Select,
    cast,
    delete,
    exists,
    func,
    or_,
    select,
    union,
)
from sqlalchemy.dialects.postgresql import JSONPATH
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.errors import ConflictError
from app.domain.history import EventKind
from app.integrations.importing.directory import stated_fields
from app.integrations.importing.loading import wait_for_other_imports
from app.integrations.importing.moves import take_back
from app.integrations.importing.report import counted, listed
from app.live_plan.lock import lock_plan
from app.live_plan.replanning import follow_roster
from app.services.roster import directory as registers
from app.services.roster.directory import Register
from app.services.triage.learning import request_training
from app.store.queries import find, noun
from app.store.tables.base import Base, Json, Retirable
from app.store.tables.connections import OutgoingRow
from app.store.tables.history import EventRow, StintRow, TimeLogRow
from app.store.tables.imports import ImportedTicketRow, ImportRow
from app.store.tables.roster import ClientRow, ProgrammerRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow
from app.store.tables.triage import TriageModelRow

_AUTOMATIC = (
    *(EventKind.CREATED, EventKind.ASSIGNED, EventKind.RESCHEDULED, EventKind.UNASSIGNED),
    *(EventKind.FIRM, EventKind.OVERRAN, EventKind.INTERRUPTED, EventKind.ESCALATED),
    *(EventKind.AT_RISK, EventKind.DUE_SOON, EventKind.BREACHED, EventKind.UNCONFIRMED),
    *(EventKind.RESPONSE_DUE_SOON, EventKind.RESPONSE_BREACHED),
)
"""Any other event is somebody's work."""
_PARTS_OF_TASKS = (BookingRow, StintRow, TimeLogRow)
_PARTS_OF_TICKETS = (TaskRow, EventRow, OutgoingRow)
_REGISTERS: dict[str, Register[Any]] = {
    register.table.__tablename__: register
    for register in (registers.teams, registers.programmers, registers.clients)
}


class UndoReport(BaseModel):
    id: int
    notes: list[str]


def undo_import(context: Context, import_id: int) -> UndoReport:
    """Delete what it added, and restore what it changed. The planner's own moves do not count."""
    session = context.session
    wait_for_other_imports(session)
    lock_plan(context)
    row = find(session, ImportRow, import_id)
    if row.undone_at is not None:
        raise ConflictError(f"Import {import_id} has been undone already.")
    tickets = select(ImportedTicketRow.ticket_id).filter_by(import_id=import_id)
    _require_untouched(session, import_id, tickets)
    for move in row.moves:
        take_back(context, move, import_id)
    _forget_what_was_learned(context, row, tickets)
    count = _delete_tickets(session, tickets)
    # Backwards, since a client may name a programmer, and a programmer a team.
    kept = [note for record in reversed(row.records) if (note := _restore(session, record))]
    row.undone_at = context.now
    follow_roster(context, "An import was undone.")
    records = counted(len(row.records) - len(kept), "other record")
    done = f"Deleted {counted(count, 'ticket')}, and put {records} back as before."
    return UndoReport(id=import_id, notes=[done, *kept])


def _require_untouched(session: Session, import_id: int, tickets: Select[Any]) -> None:
    """A ticket that any other row refers to, such as a helpdesk's link, is in use as well."""
    parts = {part.__table__ for part in (*_PARTS_OF_TICKETS, ImportedTicketRow)}
    uses = [select(one) for one in _references(TicketRow) if one.table not in parts]
    steps = select(EventRow.ticket_id).where(EventRow.kind.not_in(_AUTOMATIC))
    blockers = select(func.jsonb_array_elements_text(TicketRow.blocked_by).cast(Integer))
    touched = select(TicketRow.id, TicketRow.external_id).where(
        TicketRow.id.in_(tickets), TicketRow.id.in_(union(steps, blockers.correlate(None), *uses))
    )
    rows = session.execute(touched.order_by(TicketRow.id))
    if names := [f"{external_id} (ticket {number})" for number, external_id in rows]:
        raise ConflictError(
            f"Import {import_id} cannot be undone: {counted(len(names), 'ticket')} of it "
            f"{'has' if len(names) == 1 else 'have'} been worked on, edited or linked to since: "
            f"{listed(names)}."
        )


def _forget_what_was_learned(context: Context, row: ImportRow, tickets: Select[Any]) -> None:
    history = exists().where(TicketRow.id.in_(tickets), TicketRow.closed_at.is_not(None))
    if context.session.scalar(select(history)):
        since = TriageModelRow.trained_at >= row.created_at
        context.session.execute(delete(TriageModelRow).where(since))
        request_training(context)


def _delete_tickets(session: Session, tickets: Select[Any]) -> int:
    count = session.scalars(select(func.count()).select_from(tickets.subquery())).one()
    tasks = select(TaskRow.id).where(TaskRow.ticket_id.in_(tickets))
    deletions = [
        *(delete(part).where(part.task_id.in_(tasks)) for part in _PARTS_OF_TASKS),
        *(delete(part).where(part.ticket_id.in_(tickets)) for part in _PARTS_OF_TICKETS),
        delete(TicketRow).where(TicketRow.id.in_(tickets)),
    ]
    for deletion in deletions:
        session.execute(deletion.execution_options(synchronize_session=False))
    return count


def _restore(session: Session, record: Json) -> str | None:
    """Delete or restore one team, programmer or client, or say why it stays as it is."""
    register = _REGISTERS[record["table"]]
    row, before = session.get(register.table, record["id"]), record["before"]
    if row is None:
        return None
    kept, now = f"Kept the {noun(register.table)} {row.name}", stated_fields(register, row)
    if any(now.get(name) != value for name, value in record["after"].items()):
        return f"{kept}, who has been edited since."
    if before is None:
        if session.scalar(select(or_(*_uses(row)))):
            return f"{kept}, whom other records now refer to."
        session.delete(row)
    else:
        for name, value in before.items():
            setattr(row, name, value)
        # Version 1 marks one who was only ever named by history, and may still be taken on.
        row.version = 1 if before["retired_at"] and not now["retired_at"] else row.version + 1
    session.flush()
    return None


def _uses(row: Retirable) -> Iterator[ColumnElement[bool]]:
    yield from (exists().where(column == row.id) for column in _references(type(row)))
    if isinstance(row, ProgrammerRow):
        # These hold ids in JSON, which no foreign key guards.
        seat = [{"programmer_id": row.id}]
        booked = cast(f"$.moves[*].after.programmer_ids[*] ? (@ == {row.id})", JSONPATH)
        yield exists().where(TaskRow.crew.contains(seat) | TaskRow.pinned_crew.contains(seat))
        yield exists().where(TaskRow.options["minutes_by_programmer"].has_key(str(row.id)))
        yield exists().where(EventRow.details.path_exists(booked))
        yield exists().where(ClientRow.preferred_programmer_ids.contains([row.id]))
        yield exists().where(ProgrammerRow.comfort.has_key(str(row.id)))


def _references(table: type[Base]) -> list[Column[Any]]:
    keys = (key for other in Base.metadata.tables.values() for key in other.foreign_keys)
    return [key.parent for key in keys if key.column.table is table.__table__]
