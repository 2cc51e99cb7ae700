"""A ticket comes in, and gets a programmer and a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlalchemy import bindparam, select, text

from app.context import Context
from app.domain.history import EventKind
from app.domain.life_cycle import Status
from app.live_plan.booking import Decisions, book
from app.live_plan.cache import LivePlan
from app.live_plan.forecasts import forecast_after_commit
from app.live_plan.history import record
from app.live_plan.lock import lock_plan
from app.live_plan.promises import promise_finishes
from app.live_plan.replanning import make_way, may_escalate
from app.live_plan.sla_clock import set_deadlines
from app.scheduling.dispatch import Insertion, UnplaceableError, insert, verify
from app.scheduling.model.problem import Ticket
from app.schemas.fields import MAX_ID
from app.schemas.tickets import TicketDraft
from app.services.references import require_not_retired
from app.services.tickets.contract_hours import excess_warnings
from app.services.tickets.task_rows import new_task, only_task, require_known_names
from app.services.triage.current import triager
from app.store.queries import find_ticket
from app.store.tables.history import EventRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow

_NEXT_ID = text("SELECT nextval('tickets_id_seq')")
_FIRST = select(TicketRow.id).where(
    TicketRow.client_id == bindparam("client"), TicketRow.external_id == bindparam("external")
)


@dataclass(frozen=True)
class Receipt:
    ticket: TicketRow
    is_new: bool = True
    displaced: list[EventRow] = field(default_factory=list)
    """The moves of other tickets that an escalation caused."""


def submit(context: Context, draft: TicketDraft, *, ticket_id: int | None = None) -> Receipt:
    """Store a ticket and book it. Nothing else moves, unless it must and may escalate."""
    live = lock_plan(context)
    if (first := _first_with_external_id(context, draft)) is not None:
        return Receipt(first, is_new=False)
    row = new_ticket(context, live, draft, ticket_id)
    ticket = live.planned(row)
    assert ticket is not None
    outcome = _try_idle_periods(live, ticket)
    if _is_too_late(ticket, outcome) and may_escalate(live, row.priority):
        moves = make_way(context, live, row, ticket)
        forecast_after_commit(context, live, row)
        return Receipt(row, displaced=[move for move in moves if move.ticket_id != row.id])
    _book(context, live, row, ticket, outcome)
    forecast_after_commit(context, live, row)
    return Receipt(row)


@contextmanager
def quote(context: Context, draft: TicketDraft) -> Iterator[Receipt]:
    """What `submit` would answer. It really runs, and is undone when the block ends."""
    with context.session.begin_nested() as trial:
        yield submit(context, draft, ticket_id=MAX_ID)  # So that it uses up no number.
        trial.rollback()


def _first_with_external_id(context: Context, draft: TicketDraft) -> TicketRow | None:
    if draft.external_id is None:
        return None
    same = {"client": draft.client_id, "external": draft.external_id}
    ticket_id = context.session.scalar(_FIRST, same)
    return None if ticket_id is None else find_ticket(context.session, ticket_id)


def new_ticket(
    context: Context, live: LivePlan, draft: TicketDraft, ticket_id: int | None = None
) -> TicketRow:
    """Store only. Whoever stores many this way places them with one `replan`."""
    roster = live.roster
    client = roster.clients.get(draft.client_id)
    require_not_retired(client, ClientRow, "client_id", draft.client_id)
    tasks, filled = draft.tasks, []
    if tasks is None:
        guess = triager(context.session, roster).triage(draft)
        tasks, filled = [only_task(guess.skill, guess.estimate_minutes)], guess.filled
    require_known_names(tasks, live)
    row = TicketRow(
        **draft.model_dump(exclude={"skill", "estimate_minutes", "tasks", "created_at"}),
        id=ticket_id or context.session.scalar(_NEXT_ID),
        version=0,
        status=Status.UNASSIGNED,
        created_at=draft.created_at or context.now,
        pauses=[],
        triage=filled,
        tasks=[new_task(task, position) for position, task in enumerate(tasks)],
    )
    set_deadlines(row, roster)
    row.warnings = excess_warnings(context, roster, row)
    context.session.add(row)
    record(context, row, EventKind.CREATED)
    return row


def _try_idle_periods(live: LivePlan, ticket: Ticket) -> Insertion | UnplaceableError:
    try:
        return insert(live.timetable, ticket, live.now)
    except UnplaceableError as error:
        return error


def _is_too_late(ticket: Ticket, outcome: Insertion | UnplaceableError) -> bool:
    if isinstance(outcome, UnplaceableError):
        return ticket.deadline is not None
    finish = max(task.announced.end for task in outcome.ticket.tasks if task.announced)
    return ticket.due is not None and finish > ticket.due


def _book(
    context: Context,
    live: LivePlan,
    row: TicketRow,
    ticket: Ticket,
    outcome: Insertion | UnplaceableError,
) -> None:
    worked = live.timetable.worked
    if isinstance(outcome, UnplaceableError):
        decisions = Decisions("Nobody can take it.", worked, unplaced={ticket.id: outcome.reason})
    else:
        ticket = outcome.ticket
        verify(live.timetable, ticket)
        live.hold(ticket)
        row.warnings = [*row.warnings, *outcome.warnings]
        decisions = Decisions("Fitted into idle time at intake.", worked, outcome.choices)
    book(context, live, row, ticket, decisions)
    live.mirror([row])
    promise_finishes(live, [row])
