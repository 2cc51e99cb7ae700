"""The routes by which a manager lets one ticket borrow project time, or use overtime."""

from app.schemas.projects import OvertimeDraft
from app.use_cases.tickets import priced_time
from app.web.api.calls import Admin, IfMatch, PathId
from app.web.api.routing import api_router
from app.web.views.tickets import Ticket

router = api_router("/tickets", "Tickets")


@router.put("/{id}/borrowing")
def allow_borrowing(call: Admin, id: PathId, expected: IfMatch) -> Ticket:
    """Let the ticket take project time whatever its priority. The projects get it back later."""
    return Ticket.of_ticket(priced_time.allow_borrowing(call, id, True, expected))


@router.delete("/{id}/borrowing")
def withdraw_borrowing(call: Admin, id: PathId, expected: IfMatch) -> Ticket:
    """Take that leave back. The ticket then borrows only if it is pressing or in danger."""
    return Ticket.of_ticket(priced_time.allow_borrowing(call, id, False, expected))


@router.post("/{id}/overtime")
def grant_overtime(call: Admin, id: PathId, draft: OvertimeDraft, expected: IfMatch) -> Ticket:
    """Let the ticket, and no other, use some time outside a programmer's working hours."""
    return Ticket.of_ticket(priced_time.grant_overtime(call, id, draft, expected))


@router.delete("/{id}/overtime")
def withdraw_overtime(call: Admin, id: PathId, expected: IfMatch) -> Ticket:
    """Take back all of the ticket's overtime that lies ahead."""
    return Ticket.of_ticket(priced_time.withdraw_overtime(call, id, expected))
