"""Routes that give a ticket a date: sizing it, and confirming what its client is told."""

from app.schemas.dates import PromiseDraft, SizeDraft
from app.services.tickets.promised_dates import confirm_date
from app.services.tickets.sizing import size_ticket
from app.store.tables.tickets import TicketRow
from app.web.api.calls import AdminOrAccounts, AdminOrProgrammer, Call, IfMatch, PathId
from app.web.api.routing import api_router
from app.web.views.tickets import Ticket

router = api_router("/tickets", "Dates")


@router.post("/{id}/size")
def size(call: AdminOrProgrammer, id: PathId, draft: SizeDraft) -> Ticket:
    """Replace a guessed estimate with a real one. The ticket is replanned, and gets a date.

    A programmer's key can size that programmer's own tickets.
    """
    return answer_with_forecast(call, size_ticket(call, id, draft.estimate_minutes))


@router.put("/{id}/promised-date")
def confirm_promised_date(
    call: AdminOrAccounts, id: PathId, draft: PromiseDraft, expected: IfMatch
) -> Ticket:
    """Set the day that the client is told. Their page shows it, and says that it has changed.

    The plan and the SLA deadline stay as they are.
    """
    return answer_with_forecast(call, confirm_date(call, id, draft.day, expected))


def answer_with_forecast(call: Call, ticket: TicketRow) -> Ticket:
    """Answer with a changed ticket, and with the forecast that follows the commit."""
    answer = Ticket.of_ticket(ticket)
    call.final_answer = lambda: answer.with_forecast_of(ticket)
    return answer
