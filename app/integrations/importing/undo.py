"""Undoes an import whole, as long as nobody has touched its tickets."""

from typing import Any

from pydantic import BaseModel
from sqlalchemy import (
    Integer,
    Select,
    delete,
    exists,
    func,
    select,
    union,
)
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.errors import ConflictError
from app.domain.history import EventKind
from app.integrations.importing.loading import wait_for_other_imports
from app.integrations.importing.moves import take_back
from app.integrations.importing.report import counted, listed
from app.integrations.importing.restoring import references_to, restore_records
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import follow_roster
from app.store.queries import find
from app.store.tables.connections import OutgoingRow
from app.store.tables.history import EventRow, StintRow, TimeLogRow
from app.store.tables.imports import ImportedTicketRow, ImportRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow
from app.store.tables.triage import TriageModelRow
from app.use_cases.triage.learning import request_training

_AUTOMATIC = (
    *(EventKind.CREATED, EventKind.ASSIGNED, EventKind.RESCHEDULED, EventKind.UNASSIGNED),
    *(EventKind.FIRM, EventKind.OVERRAN, EventKind.INTERRUPTED, EventKind.ESCALATED),
    *(EventKind.AT_RISK, EventKind.DUE_SOON, EventKind.BREACHED, EventKind.UNCONFIRMED),
    *(EventKind.RESPONSE_DUE_SOON, EventKind.RESPONSE_BREACHED, EventKind.PROMISE_CHANGED),
)
"""Any other event is somebody's work."""
_PARTS_OF_TASKS = (BookingRow, StintRow, TimeLogRow)
_PARTS_OF_TICKETS = (TaskRow, EventRow, OutgoingRow)


class UndoReport(BaseModel):
    """What undoing an import did."""

    id: int
    notes: list[str]


def undo_import(context: Context, import_id: int) -> UndoReport:
    """Delete what an import added and restore what it changed, or refuse if its tickets
    are in use.
    """
    session = context.session
    wait_for_other_imports(session)
    lock_plan(context)
    row = find(session, ImportRow, import_id)
    if row.undone_at is not None:
        raise ConflictError(f"Import {import_id} has been undone already.")
    tickets = select(ImportedTicketRow.ticket_id).filter_by(import_id=import_id)
    _require_untouched(session, import_id, tickets)
    taken_back = sum(take_back(context, move, import_id) for move in row.moves)
    _forget_what_was_learned(context, row, tickets)
    count = _delete_tickets(session, tickets)
    notes = [f"Deleted {counted(count, 'ticket')}."] if count else []
    if taken_back:
        notes.append(f"Moved {counted(taken_back, 'ticket')} back.")
    notes += restore_records(session, row.records)
    row.undone_at = context.now
    follow_roster(context, "An import was undone.")
    return UndoReport(id=import_id, notes=notes or ["Nothing of it was left to undo."])


def _require_untouched(session: Session, import_id: int, tickets: Select[Any]) -> None:
    """Refuse the undo if somebody has worked on one of the tickets, or another row refers to it."""
    parts = {part.__table__ for part in (*_PARTS_OF_TICKETS, ImportedTicketRow)}
    uses = [select(one) for one in references_to(TicketRow) if one.table not in parts]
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
    """Drop a triage model that was trained on the import's history, and queue a new training."""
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
