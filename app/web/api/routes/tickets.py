"""Intake, quotes, and reading and changing tickets."""

from typing import Annotated, Any

from fastapi import Query
from sqlalchemy import ColumnElement, select

from app.domain.errors import ForbiddenError
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.schemas.fields import Id, Name, Word
from app.schemas.tickets import TicketChange, TicketDraft
from app.services.tickets import intake
from app.services.tickets.edits import change_ticket
from app.store.queries import find_ticket, whole_tickets
from app.store.tables.history import EventRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.web.api.calls import Call, IfMatch, Intake, PathId, TicketReader
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.tickets import Dispatch, Event, Move, Quote, Ticket

router = api_router("/tickets", "Tickets")

_REPEATED: dict[int | str, dict[str, Any]] = {
    200: {"model": Dispatch, "description": "The first ticket with this client and external_id"}
}


def visible_ticket(call: Call, ticket_id: int) -> TicketRow:
    return find_ticket(call.session, ticket_id, call.principal.client_id)


@router.post("", status_code=201, responses=_REPEATED)
def submit_ticket(call: Intake, draft: TicketDraft) -> Dispatch:
    """Store a ticket, and book it into idle time. The answer says who, when and why."""
    _require_own_client(call, draft.client_id)
    receipt = intake.submit(call, draft)
    call.status_code = 201 if receipt.is_new else 200
    return Dispatch.of_ticket(receipt.ticket, moved=_visible_moves(call, receipt.displaced))


@router.post("/quote")
def quote_ticket(call: Intake, draft: TicketDraft) -> Quote:
    """When could this be done, and what would it displace? Nothing is stored."""
    _require_own_client(call, draft.client_id)
    with intake.quote(call, draft) as receipt:
        moved = _visible_moves(call, receipt.displaced)
        return Quote.of_ticket(receipt.ticket, id=None, version=None, moved=moved)


@router.get("")
def list_tickets(
    call: TicketReader,
    pager: Paging,
    status: Annotated[list[Status] | None, Query(max_length=10)] = None,
    priority: Priority | None = None,
    client_id: Id | None = None,
    programmer_id: Id | None = None,
    external_id: Name | None = None,
    at_risk: bool | None = None,
    breached: bool | None = None,
    search: Annotated[Word | None, Query(description="A part of the title.")] = None,
) -> Page[Ticket]:
    equal = [
        (TicketRow.client_id, call.principal.client_id),
        (TicketRow.client_id, client_id),
        (TicketRow.priority, priority),
        (TicketRow.external_id, external_id),
        (TicketRow.at_risk, at_risk),
        (TicketRow.breached, breached),
    ]
    conditions: list[ColumnElement[bool]] = [a == b for a, b in equal if b is not None]
    if status:
        conditions.append(TicketRow.status.in_(status))
    if programmer_id is not None:
        conditions.append(
            TicketRow.tasks.any(TaskRow.crew.contains([{"programmer_id": programmer_id}]))
        )
    if search is not None:
        conditions.append(TicketRow.title.icontains(search, autoescape=True))
    query = whole_tickets().where(*conditions)
    return pager.page(call.session, query, TicketRow.id, Ticket.of_ticket)


@router.get("/{id}")
def read_ticket(call: TicketReader, id: PathId) -> Ticket:
    return Ticket.of_ticket(visible_ticket(call, id))


@router.patch("/{id}")
def edit_ticket(call: Intake, id: PathId, change: TicketChange, expected: IfMatch) -> Dispatch:
    """Change its words, priority, estimate or tasks. The plan follows at once."""
    visible_ticket(call, id)
    _require_own_client(call, change.client_id)
    ticket, moves = change_ticket(call, id, change, expected)
    return Dispatch.of_ticket(ticket, moved=_visible_moves(call, moves))


@router.get("/{id}/history")
def read_history(call: TicketReader, id: PathId, pager: Paging) -> Page[Event]:
    """Who changed what, and why."""
    query = select(EventRow).filter_by(ticket_id=visible_ticket(call, id).id)

    def view(event: EventRow) -> Event:
        # Another client's key can be what moved this ticket, and its name may be that client's.
        hidden = call.principal.client_id is not None and event.actor != call.actor
        return Event.of(event, actor="studio" if hidden else event.actor)

    return pager.page(call.session, query, EventRow.id, view)


def _require_own_client(call: Call, client_id: int | None) -> None:
    if call.principal.client_id is not None and client_id not in (None, call.principal.client_id):
        raise ForbiddenError(f"This key is tied to client {call.principal.client_id}.")


def _visible_moves(call: Call, events: list[EventRow]) -> list[Move]:
    return [
        Move.of_event(event)
        for event in events
        if event.ticket and call.principal.client_id in (None, event.ticket.client_id)
    ]
