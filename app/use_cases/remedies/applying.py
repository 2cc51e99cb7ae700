"""Applies a remedy. Trying one is the same thing, done in a dry run."""

from datetime import datetime

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.domain.grid import time_of
from app.domain.history import EventKind
from app.live_plan.forecasting.promises import clients_day, needs_sizing
from app.live_plan.locking.cache import LivePlan
from app.live_plan.saving.history import record
from app.schemas.projects import OvertimeDraft
from app.schemas.remedies import RemedyDraft, RemedyKind
from app.schemas.tickets import PinDraft, TicketChange
from app.store.tables.tickets import TicketRow
from app.store.versions import Expected
from app.use_cases.remedies.wording import summary_of
from app.use_cases.roster.register import merged
from app.use_cases.tickets.edits import apply_change
from app.use_cases.tickets.locked import lock_ticket
from app.use_cases.tickets.pins import set_pin
from app.use_cases.tickets.priced_time import allow_borrowing, grant_overtime
from app.use_cases.tickets.promised_dates import set_promise


def apply_remedy(
    context: Context, ticket_id: int, remedy: RemedyDraft, expected: Expected = None
) -> TicketRow:
    """Carry a remedy out, through the use case that a manager could also call by hand."""
    live, ticket = lock_ticket(context, ticket_id, expected)
    if ticket.closed_at is not None:
        raise ConflictError(f"Ticket {ticket.id} is {ticket.status}, so it needs no remedy.")
    if remedy.programmer_id not in (None, *live.roster.programmers):
        raise InvalidError("programmer_id", f"there is no programmer {remedy.programmer_id}")
    match remedy.kind:
        case RemedyKind.BORROW:
            for borrower in (*remedy.with_ticket_ids, ticket.id):
                allow_borrowing(context, borrower)
        case RemedyKind.OVERTIME:
            grant_overtime(context, ticket.id, _overtime_of(remedy))
        case RemedyKind.OVERFLOW:
            _give_to(context, live, ticket, remedy, start=None)
        case RemedyKind.GO_AHEAD:
            _give_to(context, live, ticket, remedy, start=_place_of_other(live, ticket, remedy))
        case RemedyKind.LATER_DATE:
            _agree_later_date(context, live, ticket, remedy)
    summary = summary_of(remedy, ticket, live.roster)
    record(context, ticket, EventKind.REMEDY_APPLIED, summary, remedy=remedy.kind)
    return ticket


def _overtime_of(remedy: RemedyDraft) -> OvertimeDraft:
    return merged(OvertimeDraft, remedy.model_dump(include={"programmer_id", "start", "end"}), {})


def _give_to(
    context: Context, live: LivePlan, ticket: TicketRow, remedy: RemedyDraft, start: datetime | None
) -> None:
    """Pin the remedy's task to its programmer, and to a time if one is given."""
    pin = PinDraft.model_validate(
        {"crew": [{"programmer_id": remedy.programmer_id}], "start": start}
    )
    set_pin(context, live, ticket, remedy.task_key or "", pin)


def _place_of_other(live: LivePlan, ticket: TicketRow, remedy: RemedyDraft) -> datetime:
    """Return when the remedy's programmer is next to work on the ticket that gives way."""
    if remedy.ahead_of_ticket_id == ticket.id:
        raise InvalidError("ahead_of_ticket_id", "must be another ticket")
    plan = live.timetable
    if (timeline := plan.timelines.get(str(remedy.programmer_id))) is not None:
        for interval in timeline.intervals:
            if plan.owners[interval.task] != str(remedy.ahead_of_ticket_id):
                continue
            for start, end in plan.worked(plan.by_task[interval.task].placement):
                if end > live.now:
                    return time_of(max(start, live.now))
    raise ConflictError(
        f"Ticket {remedy.ahead_of_ticket_id} is no longer booked for that person. "
        "Look for remedies again."
    )


def _agree_later_date(
    context: Context, live: LivePlan, ticket: TicketRow, remedy: RemedyDraft
) -> None:
    """Make the remedy's time the ticket's deadline, and its day the one that the client sees."""
    due_by = remedy.due_by
    if due_by is None or due_by <= context.now:
        raise InvalidError("due_by", "lies in the past")
    apply_change(context, live, ticket, TicketChange.model_validate({"due_by": due_by}))
    if not needs_sizing(ticket):
        day = clients_day(live.roster, ticket.client_id, due_by)
        set_promise(context, live, ticket, day, "A later date was agreed with the client.")
