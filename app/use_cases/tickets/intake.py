"""Takes in a new ticket, and gives it a programmer and a time."""

from dataclasses import dataclass, field

from sqlalchemy import bindparam, select, text

from app.context import Context
from app.domain.history import EventKind
from app.live_plan.forecasting.forecasts import forecast_after_commit
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.history import record
from app.live_plan.saving.replanning import replan
from app.live_plan.saving.sla_clock import set_deadlines
from app.schemas.tickets import TicketDraft
from app.store.queries import find_ticket
from app.store.tables.history import EventRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow
from app.use_cases.references import require_not_retired
from app.use_cases.tickets.blocking import replan_with_dependents
from app.use_cases.tickets.contract_hours import excess_warnings, hold_if_past_retainer
from app.use_cases.tickets.task_rows import new_ticket_row, require_known_names
from app.use_cases.triage.current import triager

_NEXT_ID = text("SELECT nextval('tickets_id_seq')")
_FIRST = select(TicketRow.id).where(
    TicketRow.client_id == bindparam("client"), TicketRow.external_id == bindparam("external")
)


@dataclass(frozen=True)
class Receipt:
    """Holds the result of posting a ticket."""

    ticket: TicketRow
    is_new: bool = True
    displaced: list[EventRow] = field(default_factory=list)
    """The moves of other tickets that it caused."""


def submit(context: Context, draft: TicketDraft, *, ticket_id: int | None = None) -> Receipt:
    """Store a ticket and book it. Nothing else moves, unless idle periods serve it badly."""
    live = lock_plan(context)
    if (first := _first_with_external_id(context, draft)) is not None:
        return Receipt(first, is_new=False)
    row = new_ticket(context, live, draft, ticket_id)
    if hold_if_past_retainer(context, live.roster, row):
        replan_with_dependents(context, live, row, "A ticket came in, and must wait.")
        return Receipt(row)
    moves = replan(context, "A ticket came in.", row)
    forecast_after_commit(context, live, row)
    return Receipt(row, displaced=[move for move in moves if move.ticket_id != row.id])


def _first_with_external_id(context: Context, draft: TicketDraft) -> TicketRow | None:
    if draft.external_id is None:
        return None
    same = {"client": draft.client_id, "external": draft.external_id}
    ticket_id = context.session.scalar(_FIRST, same)
    return None if ticket_id is None else find_ticket(context.session, ticket_id)


def new_ticket(
    context: Context, live: LivePlan, draft: TicketDraft, ticket_id: int | None = None
) -> TicketRow:
    """Triage a ticket and store it, without booking it.

    Whoever stores many this way places them with one `replan`.
    """
    roster = live.roster
    client = roster.clients.get(draft.client_id)
    require_not_retired(client, ClientRow, "client_id", draft.client_id)
    tasks, filled = draft.tasks, []
    if tasks is None:
        guess = triager(context, roster).triage(draft, context.session)
        tasks, filled = guess.tasks, guess.filled
    require_known_names(tasks, live)
    row = new_ticket_row(draft, tasks, filled, context.now)
    row.id, row.version = ticket_id or context.session.scalars(_NEXT_ID).one(), 0
    set_deadlines(row, roster)
    row.warnings = excess_warnings(context, roster, row)
    if context.dry_run_events is None:
        context.session.add(row)
    record(context, row, EventKind.CREATED)
    return row
