"""Secret addresses at which a client follows one ticket, or all of theirs, without a key."""

import secrets

from sqlalchemy import delete, select
from sqlalchemy.dialects.postgresql import insert

from app.context import Context
from app.domain.errors import ConflictError, NotFoundError
from app.store.queries import find
from app.store.tables.board import ClientLinkRow, StatusLinkRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow
from app.use_cases.access.keys import digest
from app.use_cases.tickets.rights import require_client

_OUT_OF_USE = "This link is no longer in use. Please ask the studio for a new one."


def open_link(context: Context, ticket_id: int) -> str:
    """Make a ticket's address, and return its secret. Its earlier address stops working."""
    ticket, secret = find(context.session, TicketRow, ticket_id), secrets.token_urlsafe(32)
    state = {"client_id": ticket.client_id, "digest": digest(secret), "created_at": context.now}
    link = insert(StatusLinkRow).values(ticket_id=ticket.id, **state)
    context.session.execute(link.on_conflict_do_update("status_links_pkey", set_=state))
    return secret


def revoke_link(context: Context, ticket_id: int) -> None:
    """End a ticket's address, if it has one."""
    find(context.session, TicketRow, ticket_id)
    context.session.execute(delete(StatusLinkRow).filter_by(ticket_id=ticket_id))


def linked_ticket(context: Context, secret: str) -> TicketRow:
    """Return the ticket behind an address, unless it has been filed under another client since."""
    query = select(TicketRow).join(StatusLinkRow, StatusLinkRow.ticket_id == TicketRow.id)
    query = query.where(StatusLinkRow.digest == digest(secret))
    ticket = context.session.scalar(query.where(StatusLinkRow.client_id == TicketRow.client_id))
    if ticket is None:
        raise NotFoundError(_OUT_OF_USE)
    return ticket


def open_clients_link(context: Context, client_id: int) -> str:
    """Make a new address for all of a client's tickets, and return its secret."""
    require_client(context, client_id)
    if find(context.session, ClientRow, client_id).retired_at is not None:
        raise ConflictError(f"Client {client_id} is retired, so it can have no link.")
    secret = secrets.token_urlsafe(32)
    state = {"digest": digest(secret), "created_at": context.now}
    link = insert(ClientLinkRow).values(client_id=client_id, **state)
    context.session.execute(link.on_conflict_do_update(index_elements=["client_id"], set_=state))
    return secret


def revoke_clients_link(context: Context, client_id: int) -> None:
    """End the address of all of a client's tickets, if there is one."""
    require_client(context, client_id)
    find(context.session, ClientRow, client_id)
    context.session.execute(delete(ClientLinkRow).filter_by(client_id=client_id))


def linked_client(context: Context, secret: str) -> ClientRow:
    """Return the client behind an address, unless they have been retired since."""
    query = select(ClientRow).join(ClientLinkRow).where(ClientLinkRow.digest == digest(secret))
    client = context.session.scalar(query.where(ClientRow.retired_at.is_(None)))
    if client is None:
        raise NotFoundError(_OUT_OF_USE)
    return client
