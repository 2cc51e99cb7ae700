"""Reads a table of tickets against the studio, and says what storing it will do."""

from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo

from app.context import Context
from app.integrations.importing.create_missing import add_clients, add_programmers
from app.integrations.importing.directory import Directory
from app.integrations.importing.faults import Fault, RefusedFileError
from app.integrations.importing.known_tickets import Arrivals, sort_out
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import PREVIEW_ROWS, Note, Outcome, counted, duration, listed
from app.integrations.importing.rows import Rows
from app.integrations.importing.similar_clients import check_client_names
from app.integrations.importing.table import Table
from app.integrations.importing.text import name_key
from app.integrations.importing.ticket_rows import NO_CLIENT, TicketRecord, read_tickets
from app.schemas.studio import ANY_SKILL

MAX_OPEN_TICKETS = 10_000


def gather_tickets(
    context: Context, directory: Directory, rows: Rows, options: ImportOptions, arrivals: Arrivals
) -> Outcome:
    """Add the table's tickets to `arrivals`, and those whom they name to the directory."""
    tickets = read_tickets(rows, options)
    _match_project_keys(directory, tickets)
    misspelt = check_client_names(directory, tickets, options)
    own, remarks = sort_out(context.session, directory, tickets, arrivals)
    arrivals.new += own.new
    arrivals.moved += own.moved
    arrivals.keys |= own.keys
    _require_room(arrivals.new)
    _require_serving_clients(directory, own.new, rows.table.sheet.name)
    for ticket in own.new:
        ticket.skill = ticket.skill and directory.skill(ticket.skill)
    moved = [move.record for move in own.moved if move.record.client != NO_CLIENT]
    notes = [*_totals(tickets), *_stand_ins(rows.table, own.new), *remarks, *misspelt]
    notes += add_clients(directory, [*own.new, *moved])
    notes += add_programmers(context, directory, own.new)
    notes += _missing_skills(directory, own.new)
    if own.moved:
        moves = [f"{move.former_id} to {move.record.external_id}" for move in own.moved]
        notes.append(f"Moved in their tracker: {listed(moves)}.")
    return Outcome(
        added=len(own.new),
        updated=len(own.moved),
        unchanged=len(tickets) - len(own.new) - len(own.moved),
        preview=[_shown(ticket, rows.zone) for ticket in tickets[:PREVIEW_ROWS]],
        notes=notes,
    )


def _match_project_keys(directory: Directory, tickets: Sequence[TicketRecord]) -> None:
    """Give a ticket to the client whose `organizations` hold its project's key, as a
    webhook would.
    """
    serving = (client for client in directory.clients.records if client.retired_at is None)
    keys = {name_key(key) for client in serving for key in client.organizations}
    for ticket in tickets:
        key = ticket.project_key
        if key and name_key(key) in keys and directory.clients.find(ticket.client) is None:
            ticket.client = key


def _require_room(tickets: Sequence[TicketRecord]) -> None:
    """Refuse a file with more than `MAX_OPEN_TICKETS` open tickets."""
    if (count := sum(ticket.is_open for ticket in tickets)) > MAX_OPEN_TICKETS:
        raise RefusedFileError.because(
            f"The file has {count:,} open tickets, and the limit is {MAX_OPEN_TICKETS:,}. If they "
            "are finished, give them a status or a completion date."
        )


def _require_serving_clients(
    directory: Directory, tickets: Sequence[TicketRecord], sheet: str | None
) -> None:
    faults = []
    for ticket in tickets:
        client = directory.clients.find(ticket.client)
        if ticket.is_open and client is not None and client.retired_at is not None:
            message = f'The ticket is open, but its client "{client.name}" is retired.'
            faults.append(Fault(message, ticket.row, sheet=sheet))
    if faults:
        raise RefusedFileError(faults)


def _totals(tickets: Sequence[TicketRecord]) -> Iterator[str]:
    """Yield a note with the file's totals, by which a person can check that units were
    understood.
    """
    still_open = sum(ticket.is_open for ticket in tickets)
    estimated = duration(sum(ticket.estimate_minutes or 0 for ticket in tickets)) or "no time"
    logged = duration(sum(ticket.actual_minutes or 0 for ticket in tickets)) or "no time"
    yield (
        f"{counted(len(tickets), 'ticket')}: {still_open:,} open and "
        f"{len(tickets) - still_open:,} finished, with {estimated} estimated and {logged} logged."
    )


def _stand_ins(table: Table, tickets: Sequence[TicketRecord]) -> Iterator[str]:
    """Yield a note for each thing that the file does not say, and what was taken in its place."""
    if tickets and not table.columns.keys() & {"status", "completed"}:
        yield "No column holds a status or a closing date, so every ticket counts as open."
    if tickets and "id" not in table.columns:
        yield Note(
            "No column holds ids, so they are made up.", "If one does, pass --column id=HEADER."
        )
    if count := sum(ticket.client == NO_CLIENT for ticket in tickets):
        yield Note(
            f'"{NO_CLIENT}" gets {counted(count, "ticket")}.', "To name another, pass --client."
        )
    if count := sum(ticket.closed_by_update for ticket in tickets):
        yield (
            f"For {counted(count, 'finished ticket')} without a closing date, the last update "
            f'stands in, from the column "{table.columns["updated"][0].header}".'
        )
    unclosed = [ticket for ticket in tickets if not (ticket.is_open or ticket.completed_at)]
    if count := sum(bool(ticket.created_at or ticket.started_at) for ticket in unclosed):
        yield Note(
            f"For {counted(count, 'finished ticket')} without a closing date or a last update, "
            "the start or creation stands in.",
            "If a column has it, pass --column completed=HEADER.",
        )
    if undated := len(unclosed) - count:
        yield Note(
            f"{counted(undated, 'finished ticket')} without dates will count as today's.",
            "If the dates are in another file, pass that with --join.",
        )


def _missing_skills(directory: Directory, tickets: Sequence[TicketRecord]) -> Iterator[str]:
    serving = [row for row in directory.programmers.records if row.retired_at is None]
    on_offer = {ANY_SKILL, *(skill for row in serving for skill in row.skills)}
    wanted = dict.fromkeys(ticket.skill for ticket in tickets if ticket.is_open)
    if missing := [skill for skill in wanted if skill and skill not in on_offer]:
        yield f"Open tickets need skills that no programmer has: {listed(missing)}."


def _shown(ticket: TicketRecord, zone: tzinfo) -> dict[str, str]:
    """Return a ticket's fields as text, for the report's preview."""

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
