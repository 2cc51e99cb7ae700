"""Copies imported tickets into their tables, many at a time."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from app.context import Context
from app.domain.history import EventKind
from app.integrations.importing.directory import Directory
from app.integrations.importing.ticket_rows import TicketRecord
from app.store.bulk import BulkWriter
from app.store.tables.base import Json
from app.store.tables.history import EventRow, TimeLogRow
from app.store.tables.imports import ImportedTicketRow
from app.store.tables.tickets import TaskRow, TicketRow

BATCH = 2_000
IMPORTED = "Imported from a file."


class NewTicket(NamedTuple):
    """Holds the rows of one ticket, without the ids that tie them together."""

    record: TicketRecord
    ticket: Json
    tasks: list[Json]
    time_logs: list[Json]
    """Those of its first task."""


def write_tickets(
    context: Context, writer: BulkWriter, batch: Sequence[NewTicket], import_id: int
) -> Sequence[int]:
    """Copy a batch of tickets, with their tasks, time logs and events. Return the tickets' ids."""
    ticket_ids = writer.add_numbered(TicketRow, [new.ticket for new in batch])
    numbered = list(zip(ticket_ids, batch, strict=True))
    first_tasks = [new.tasks[0] | {"ticket_id": n} for n, new in numbered]
    tasks = zip(writer.add_numbered(TaskRow, first_tasks), batch, strict=True)
    writer.add(TaskRow, [task | {"ticket_id": n} for n, new in numbered for task in new.tasks[1:]])
    writer.add(TimeLogRow, [log | {"task_id": n} for n, new in tasks for log in new.time_logs])
    writer.add(EventRow, [_creation(context, number) for number in ticket_ids])
    writer.add(ImportedTicketRow, [_origin(n, new.record, import_id) for n, new in numbered])
    return ticket_ids


def time_logs(ticket: TicketRecord, directory: Directory, at: datetime) -> list[Json]:
    """Return a time log's values for each person's time that the file states."""
    return [
        {
            "client_id": directory.clients.known(ticket.client).id,
            "programmer_id": name and directory.programmers.known(name).id,
            "at": at,
            "minutes": minutes,
            "remote_id": "total",
            "note": IMPORTED,
        }
        for name, minutes in ticket.work
        if minutes is not None
    ]


def _origin(ticket_id: int, record: TicketRecord, import_id: int) -> Json:
    return {
        "ticket_id": ticket_id,
        "import_id": import_id,
        "source": record.source,
        "source_id": record.source_id,
    }


def _creation(context: Context, ticket_id: int) -> Json:
    return {
        "ticket_id": ticket_id,
        "at": context.now,
        "actor": context.actor,
        "kind": EventKind.CREATED,
        "reason": IMPORTED,
        "details": {},
    }
