"""Secret addresses at which a client follows one ticket without a key."""

import secrets

from sqlalchemy import delete, select
from sqlalchemy.dialects.postgresql import insert

from app.context import Context
from app.domain.errors import NotFoundError
from app.services.access.keys import digest
from app.store.queries import find
from app.store.tables.board import StatusLinkRow
from app.store.tables.tickets import TicketRow


def open_link(context: Context, ticket_id: int) -> str:
    """The secret of a new address. The ticket's earlier address stops working."""
    ticket, secret = find(context.session, TicketRow, ticket_id), secrets.token_urlsafe(32)
    state = {"client_id": ticket.client_id, "digest": digest(secret), "created_at": context.now}
    link = insert(StatusLinkRow).values(ticket_id=ticket.id, **state)
    context.session.execute(link.on_conflict_do_update("status_links_pkey", set_=state))
    return secret


def revoke_link(context: Context, ticket_id: int) -> None:
    find(context.session, TicketRow, ticket_id)
    context.session.execute(delete(StatusLinkRow).filter_by(ticket_id=ticket_id))


def linked_ticket(context: Context, secret: str) -> TicketRow:
    """The ticket behind an address, unless it has been filed under another client since."""
    query = select(TicketRow).join(StatusLinkRow, StatusLinkRow.ticket_id == TicketRow.id)
    query = query.where(StatusLinkRow.digest == digest(secret))
    ticket = context.session.scalar(query.where(StatusLinkRow.client_id == TicketRow.client_id))
    if ticket is None:
        raise NotFoundError("This link is no longer in use. Please ask the studio for a new one.")
    return ticket
