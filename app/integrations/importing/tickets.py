"""Loads a table of tickets: finished ones as history, and open ones into the plan."""

from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo

from sqlalchemy import Text, any_, literal, select
from sqlalchemy.dialects.postgresql import ARRAY

from app.context import Context
from app.domain.history import EventKind
from app.integrations.importing.backlog import dispatch_backlog
from app.integrations.importing.create_missing import add_clients, add_programmers
from app.integrations.importing.faults import Fault, RefusedFileError
from app.integrations.importing.history import store_history
from app.integrations.importing.names import Directory
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import PREVIEW_ROWS, Outcome, counted, duration
from app.integrations.importing.rows import Rows
from app.integrations.importing.ticket_rows import TicketRecord, read_tickets
from app.live_plan.lock import roster_changed
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow

MAX_OPEN_TICKETS = 10_000


def load_tickets(
    context: Context,
    rows: Rows,
    options: ImportOptions,
    learn: Callable[[Context], None],
) -> Outcome:
    """History comes first, so that triage may learn from it, and the plan is locked last."""
    tickets = read_tickets(rows, options)
    directory = Directory(context.session)
    new = _not_yet_stored(context, directory, tickets)
    _require_dispatchable(directory, new, rows.table.sheet.name)
    for ticket in new:
        ticket.skill = ticket.skill and directory.skill(ticket.skill)
    notes = _totals(tickets)
    notes += add_clients(context, directory, new) + add_programmers(context, directory, new)
    if finished := [ticket for ticket in new if not ticket.is_open]:
        store_history(context, directory, finished, rows.progress("Storing history", len(finished)))
        learn(context)
    if backlog := [ticket for ticket in new if ticket.is_open]:
        advance = rows.progress("Dispatching", len(backlog))
        notes += dispatch_backlog(context, directory, backlog, advance, reassign=options.reassign)
    elif new:
        roster_changed(context)
    preview = [_shown(ticket, rows.zone) for ticket in tickets[:PREVIEW_ROWS]]
    return Outcome(added=len(new), unchanged=len(tickets) - len(new), preview=preview, notes=notes)


def _not_yet_stored(
    context: Context, directory: Directory, tickets: Sequence[TicketRecord]
) -> list[TicketRecord]:
    """A ticket is known by its id and its client, even if it has since moved to another client."""
    same_id = TicketRow.external_id == any_(literal([t.external_id for t in tickets], ARRAY(Text)))
    former_client = EventRow.details[("changes", "client_id", "before")].as_integer()
    present = select(TicketRow.external_id, TicketRow.client_id).where(same_id)
    moved = (
        select(TicketRow.external_id, former_client)
        .join_from(TicketRow, EventRow)
        .where(same_id, EventRow.kind == EventKind.CHANGED)
    )
    known = {tuple(row) for query in (present, moved) for row in context.session.execute(query)}
    new = []
    for ticket in tickets:
        client = directory.clients.find(ticket.client)
        key = (ticket.external_id, client.id if client else ticket.client)
        if key not in known:
            known.add(key)  # The file may call one client by two of its names.
            new.append(ticket)
    return new


def _require_dispatchable(
    directory: Directory, tickets: Sequence[TicketRecord], sheet: str | None
) -> None:
    if (count := sum(ticket.is_open for ticket in tickets)) > MAX_OPEN_TICKETS:
        raise RefusedFileError.because(
            f"The file has {count:,} open tickets, and the limit is {MAX_OPEN_TICKETS:,}. If they "
            "are finished, give them a status or a completion date."
        )
    faults = []
    for ticket in tickets:
        client = directory.clients.find(ticket.client)
        if ticket.is_open and client is not None and client.retired_at is not None:
            message = f'The ticket is open, but its client "{client.name}" is retired.'
            faults.append(Fault(message, ticket.row, sheet=sheet))
    if faults:
        raise RefusedFileError(faults)


def _totals(tickets: Sequence[TicketRecord]) -> list[str]:
    """Figures by which a person can check that units were understood."""
    still_open = sum(ticket.is_open for ticket in tickets)
    estimated = duration(sum(ticket.estimate_minutes or 0 for ticket in tickets)) or "no time"
    logged = duration(sum(ticket.actual_minutes or 0 for ticket in tickets)) or "no time"
    notes = [
        f"{counted(len(tickets), 'ticket')}: {still_open:,} open and "
        f"{len(tickets) - still_open:,} finished, with {estimated} estimated and {logged} logged."
    ]
    if undated := sum(not (t.is_open or t.created_at or t.completed_at) for t in tickets):
        notes.append(
            f"{counted(undated, 'finished ticket')} without dates will count as today's. "
            "If the dates are in another file, pass that with --join."
        )
    return notes


def _shown(ticket: TicketRecord, zone: tzinfo) -> dict[str, str]:
    def local(moment: datetime | None) -> str:
        return f"{moment.astimezone(zone):%d %b %Y %H:%M}" if moment else ""

    return {
        "id": ticket.external_id,
        "client": ticket.client,
        "title": ticket.title,
        "priority": ticket.priority,
        "status": ticket.stage,
        "skill": ticket.skill or "",
        "estimate": duration(ticket.estimate_minutes),
        "actual": duration(ticket.actual_minutes),
        "programmer": ", ".join(ticket.people),
        "created": local(ticket.created_at),
        "completed": local(ticket.completed_at),
        "due": local(ticket.due_at),
    }
