"""Takes a ticket from a caller to intake, within its key's limits and behind what it waits for."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import exists, select

from app.context import Context
from app.domain.warnings import TicketWarning, WarningCode
from app.live_plan.locking.dry_run import dry_run
from app.live_plan.locking.lock import lock_plan
from app.schemas.fields import MAX_ID
from app.schemas.tickets import TicketDraft
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets import client_limits, intake, rights
from app.use_cases.tickets.blocking import (
    replan_with_dependents,
    require_valid_blockers,
    waits_for_paused_ticket,
)
from app.use_cases.tickets.contract_hours import hold_if_past_retainer
from app.use_cases.tickets.intake import Receipt

_FAR_AHEAD = timedelta(days=1)


def submit(context: Context, draft: TicketDraft, *, ticket_id: int | None = None) -> Receipt:
    """Store a caller's ticket, and book it unless it must wait.

    It waits for a paused ticket that it is blocked by, or for a manager's approval if it is too
    large for a client's key or for the retainer.
    """
    rights.require_client(context, draft.client_id)
    live = lock_plan(context)
    limits = client_limits.limits_on(context)
    if (limits or draft.blocked_by) and _is_repeat(context, draft):
        return intake.submit(context, draft)
    require_valid_blockers(context, draft.blocked_by)
    warnings, is_too_large = _date_warnings(context, draft), False
    if limits is not None:
        client_limits.require_room(context, limits, draft.client_id)
        priority, capped = client_limits.capped(limits, draft.priority)
        draft, softened = client_limits.without_hard_deadline(draft)
        draft = draft.model_copy(update={"priority": priority})
        warnings += capped + softened
        size = draft.estimate_minutes or client_limits.size_in_minutes(draft.tasks or ())
        is_too_large = client_limits.needs_approval(context, limits, draft.client_id, size)
        context.may_interrupt = not is_too_large and client_limits.has_turn_to_interrupt(
            context, live, draft.client_id, priority
        )
    if is_too_large or waits_for_paused_ticket(context, draft.blocked_by):
        receipt = Receipt(intake.new_ticket(context, live, draft, ticket_id))
        if is_too_large:
            client_limits.ask_for_approval(context, receipt.ticket)
        hold_if_past_retainer(context, live.roster, receipt.ticket)
        replan_with_dependents(context, live, receipt.ticket, "A ticket came in, and must wait.")
    else:
        receipt = intake.submit(context, draft, ticket_id=ticket_id)
    if warnings and receipt.is_new:
        receipt.ticket.warnings = [*receipt.ticket.warnings, *warnings]
    if limits is not None:
        client_limits.note_turn(context, receipt.ticket)
        receipt.ticket.booked_by_client = not is_too_large
        receipt.ticket.dated_by_client = draft.created_at is not None
    return receipt


@contextmanager
def quote(context: Context, draft: TicketDraft) -> Iterator[Receipt]:
    """Work out what `submit` would answer, and store nothing. Build the answer inside the block."""
    with dry_run(context):
        yield submit(context, draft, ticket_id=MAX_ID)  # So that it uses up no number.


def _is_repeat(context: Context, draft: TicketDraft) -> bool:
    same = TicketRow.client_id == draft.client_id, TicketRow.external_id == draft.external_id
    return bool(draft.external_id and context.session.scalar(select(exists().where(*same))))


def _date_warnings(context: Context, draft: TicketDraft) -> list[TicketWarning]:
    if draft.created_at is None or draft.created_at < context.now + _FAR_AHEAD:
        return []
    text = (
        "Its created_at lies in the future, "
        f"so neither work nor its SLA starts before {draft.created_at:%d %b %Y}."
    )
    return [TicketWarning(code=WarningCode.DATED_AHEAD, text=text)]
