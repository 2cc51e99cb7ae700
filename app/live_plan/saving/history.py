"""This module records who changed what, and why."""

from typing import Any

from pydantic_core import to_jsonable_python

from app.context import Context
from app.domain.history import EventKind
from app.live_plan.saving.outbox import add_to_outbox
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow


def record(
    context: Context,
    ticket: TicketRow | None,
    kind: EventKind,
    reason: str = "",
    *,
    plan_run_id: int | None = None,
    **details: Any,
) -> EventRow:
    """Add an event to a ticket's history and to the outbox. A dry run only collects it."""
    event = EventRow(
        ticket=ticket,
        ticket_id=ticket and ticket.id,
        plan_run_id=plan_run_id,
        at=context.now,
        actor=context.actor,
        kind=kind,
        reason=reason,
        details=to_jsonable_python(details),
    )
    if context.dry_run_events is not None:
        context.dry_run_events.append(event)
        return event
    context.session.add(event)
    add_to_outbox(context, [event])
    return event
