"""Routes intake, quotes, and the reading and changing of tickets."""

from typing import Annotated, Any

from fastapi import Query
from sqlalchemy import ColumnElement, select

from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.live_plan.forecasting.promises import NEEDS_SIZING
from app.live_plan.locking.lock import lock_plan
from app.schemas.fields import Id, Name, Word
from app.schemas.tickets import TicketChange, TicketDraft
from app.store.queries import find_ticket, whole_tickets
from app.store.tables.history import EventRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.retainers.usage import after_ticket
from app.use_cases.tickets import admission
from app.use_cases.tickets.edits import change_ticket
from app.use_cases.tickets.locked import lock_ticket
from app.web.api.calls import Call, IfMatch, Intake, PathId, Quoter, TicketReader
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.previews import net_moves
from app.web.views.tickets import Dispatch, Event, Quote, RetainerLeft, Ticket

router = api_router("/tickets", "Tickets")

_REPEATED: dict[int | str, dict[str, Any]] = {
    200: {"model": Dispatch, "description": "The first ticket with this client and external_id"}
}


def visible_ticket(call: Call, ticket_id: int) -> TicketRow:
    """Load a ticket that the caller may see, or refuse with 404. A write also locks the plan."""
    if call.request.method != "GET":
        return lock_ticket(call, ticket_id)[1]
    return find_ticket(call.session, ticket_id, call.principal.client_id)


@router.post("", status_code=201, responses=_REPEATED)
def submit_ticket(call: Intake, draft: TicketDraft) -> Dispatch:
    """Store a ticket, and book it into idle time. The answer says who, when and why."""
    receipt = admission.submit(call, draft)
    call.status_code = 201 if receipt.is_new else 200
    answer = Dispatch.of_ticket(receipt.ticket, moved=net_moves(receipt.displaced))
    call.final_answer = lambda: answer.with_forecast_of(receipt.ticket)
    return answer


@router.post("/quote")
def quote_ticket(call: Quoter, draft: TicketDraft) -> Quote:
    """Say when a ticket could be done, and what it would displace. Nothing is stored."""
    with admission.quote(call, draft) as receipt:
        moved = net_moves(receipt.displaced)
        hours = after_ticket(call, lock_plan(call).roster, receipt.ticket)
        retainer = None if hours is None else RetainerLeft.of(hours)
        answer = Quote.of_ticket(
            receipt.ticket, id=None, version=None, moved=moved, retainer=retainer
        )
    call.final_answer = lambda: answer.with_forecast_of(receipt.ticket)
    return answer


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
    needs_sizing: bool | None = None,
    search: Annotated[Word | None, Query(description="A part of the title.")] = None,
) -> Page[Ticket]:
    """List the tickets that match all the given filters, oldest first."""
    equal = [
        (TicketRow.client_id, call.principal.client_id),
        (TicketRow.client_id, client_id),
        (TicketRow.priority, priority),
        (TicketRow.external_id, external_id),
        (TicketRow.at_risk, at_risk),
        (TicketRow.breached, breached),
    ]
    conditions: list[ColumnElement[bool]] = [a == b for a, b in equal if b is not None]
    if needs_sizing is not None:
        conditions.append(NEEDS_SIZING if needs_sizing else ~NEEDS_SIZING)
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
    """Read a ticket, with who will do it, when, and why."""
    return Ticket.of_ticket(visible_ticket(call, id))


@router.patch("/{id}")
def edit_ticket(call: Intake, id: PathId, change: TicketChange, expected: IfMatch) -> Dispatch:
    """Change a ticket's words, priority, estimate or tasks. The plan follows at once."""
    ticket, moves = change_ticket(call, id, change, expected)
    answer = Dispatch.of_ticket(ticket, moved=net_moves(moves))
    call.final_answer = lambda: answer.with_forecast_of(ticket)
    return answer


@router.get("/{id}/history")
def read_history(call: TicketReader, id: PathId, pager: Paging) -> Page[Event]:
    """List what happened to a ticket, by whom and why, oldest first."""
    query = select(EventRow).filter_by(ticket_id=visible_ticket(call, id).id)
    return pager.page(call.session, query, EventRow.id, Event.of)
