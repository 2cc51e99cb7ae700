"""Lists the tickets whose estimates are rough guesses, and lets somebody give them real ones."""

from collections.abc import Sequence

from sqlalchemy import func, select
from sqlalchemy.orm import Session, selectinload

from app.context import Context
from app.domain.errors import ConflictError
from app.live_plan.forecasting.promises import NEEDS_SIZING
from app.schemas.tickets import TicketChange
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets import rights
from app.use_cases.tickets.attention import BY_URGENCY
from app.use_cases.tickets.edits import apply_change
from app.use_cases.tickets.locked import lock_ticket


def size_ticket(context: Context, ticket_id: int, minutes: int) -> TicketRow:
    """Replace a guessed estimate. The ticket's programmer may do so as well as a manager."""
    live, ticket = lock_ticket(context, ticket_id)
    rights.require_part_in(context, ticket)
    if not any(entry["field"] == "estimate_minutes" for entry in ticket.triage):
        raise ConflictError(f"Ticket {ticket.id} has been sized already. Edit it to change that.")
    change = TicketChange.model_validate({"estimate_minutes": minutes, "reason": "It was sized."})
    apply_change(context, live, ticket, change)
    return ticket


def unsized_tickets(session: Session, limit: int) -> Sequence[TicketRow]:
    """Return the first tickets that need sizing, by priority and then by deadline."""
    query = select(TicketRow).where(NEEDS_SIZING).options(selectinload(TicketRow.tasks))
    return session.scalars(query.order_by(*BY_URGENCY).limit(limit)).all()


def count_unsized(session: Session) -> int:
    """Count the tickets that need sizing."""
    return session.scalars(select(func.count()).where(NEEDS_SIZING)).one()
