"""Follows a ticket that has moved to another project in its tracker, and takes that back."""

from sqlalchemy import delete

from app.context import Context
from app.domain.history import EventKind
from app.integrations.importing.directory import Directory
from app.integrations.importing.known_tickets import Move
from app.integrations.importing.ticket_rows import NO_CLIENT
from app.schemas.tickets import TicketChange
from app.store.queries import find
from app.store.tables.base import Json
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets.edits import change_ticket


def follow_move(context: Context, directory: Directory, move: Move, import_id: int) -> Json:
    """Give a stored ticket its new key and client, and return what `take_back` needs."""
    before = _place(find(context.session, TicketRow, move.ticket_id))
    after = before | {"external_id": move.record.external_id}
    if move.record.client != NO_CLIENT:
        after["client_id"] = directory.clients.known(move.record.client).id
    change_ticket(context, move.ticket_id, TicketChange(**after, reason=_reason(import_id)))
    return {"ticket_id": move.ticket_id, "before": before, "after": after}


def take_back(context: Context, move: Json, import_id: int) -> bool:
    """Give a ticket back the external id and client that it had before an import.

    This undoes `follow_move`, whose result is `move`, and deletes both changes from the ticket's
    history. Return True on success. Return False, and do nothing, if the ticket is gone or its
    external id or client has changed since.
    """
    ticket, reason = context.session.get(TicketRow, move["ticket_id"]), _reason(import_id)
    if ticket is None or _place(ticket) != move["after"]:
        return False
    change_ticket(context, ticket.id, TicketChange(**move["before"], reason=reason))
    # Left in its history, the two would pass for a person's work, and for a real move.
    both = {"ticket_id": ticket.id, "kind": EventKind.CHANGED, "reason": reason}
    context.session.execute(delete(EventRow).filter_by(**both))
    return True


def _place(ticket: TicketRow) -> Json:
    return {"external_id": ticket.external_id, "client_id": ticket.client_id}


def _reason(import_id: int) -> str:
    return f"Import {import_id} has it under another key."
