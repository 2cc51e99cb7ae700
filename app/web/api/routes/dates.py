"""Routes for a ticket's dates: sizing it, what its client is told, and remedies for lateness."""

from app.schemas.dates import PromiseDraft, SizeDraft
from app.schemas.remedies import RemedyDraft
from app.store.tables.tickets import TicketRow
from app.use_cases.remedies.applying import apply_remedy
from app.use_cases.remedies.search import find_remedies
from app.use_cases.tickets.promised_dates import confirm_date
from app.use_cases.tickets.sizing import size_ticket
from app.web.api.calls import (
    Admin,
    AdminOrAccounts,
    AdminOrProgrammer,
    Call,
    IfMatch,
    PathId,
    Reader,
)
from app.web.api.routing import api_router
from app.web.views.remedies import Remedies
from app.web.views.tickets import Ticket

router = api_router("/tickets", "Dates")


@router.post("/{id}/size")
def size(call: AdminOrProgrammer, id: PathId, draft: SizeDraft) -> Ticket:
    """Replace a guessed estimate with a real one. The ticket is replanned, and gets a date.

    A programmer's key can size that programmer's own tickets.
    """
    return _with_forecast(call, size_ticket(call, id, draft.estimate_minutes))


@router.put("/{id}/promised-date")
def confirm_promised_date(
    call: AdminOrAccounts, id: PathId, draft: PromiseDraft, expected: IfMatch
) -> Ticket:
    """Set the day that the client is told. Their page shows it, and says that it has changed.

    The plan and the SLA deadline stay as they are.
    """
    return _with_forecast(call, confirm_date(call, id, draft.day, expected))


@router.get("/{id}/remedies")
def list_remedies(call: Reader, id: PathId) -> Remedies:
    """List the few changes that would most raise the ticket's chance of meeting its deadline.

    Each was tried on a copy of the plan, and says who would pay for it. Nothing is stored.
    """
    return Remedies.of_advice(find_remedies(call, id))


@router.post("/{id}/remedies")
def apply_a_remedy(call: Admin, id: PathId, remedy: RemedyDraft, expected: IfMatch) -> Ticket:
    """Apply one of the ticket's remedies. The plan follows at once."""
    return _with_forecast(call, apply_remedy(call, id, remedy, expected))


def _with_forecast(call: Call, ticket: TicketRow) -> Ticket:
    """Answer with a changed ticket, and with the forecast that follows the commit."""
    answer = Ticket.of_ticket(ticket)
    call.final_answer = lambda: answer.with_forecast_of(ticket)
    return answer
