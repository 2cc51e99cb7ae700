"""Escalating a booked ticket whose wait has come to endanger its SLA."""

from sqlalchemy import exists, select

from app.context import Context
from app.domain.history import EventKind
from app.domain.life_cycle import ACTIVE
from app.domain.policy import Escalation
from app.live_plan.cache import LivePlan
from app.live_plan.history import record
from app.live_plan.replanning import as_in, current_problem, may_escalate, save_escalation
from app.scheduling.dispatch import MOST_HASTENED, hasten, safer_finish
from app.store.queries import find_ticket
from app.store.tables.history import EventRow
from app.store.tables.tickets import TicketRow


def guard_slas(context: Context, live: LivePlan) -> None:
    if not live.roster.policy.guard_slas:
        return
    endangered = [
        ticket_id
        for ticket_id in _may_be_hastened(context, live)
        if _safer_finish(live, ticket_id) is not None
    ]
    for ticket_id in endangered[:MOST_HASTENED]:
        _hasten(context, live, ticket_id)


def _may_be_hastened(context: Context, live: LivePlan) -> list[int]:
    """Work is stopped once for a ticket. If somebody then takes it up again, they have decided."""
    priorities = [p for p in live.roster.policy.escalation if may_escalate(live, p)]
    stopped_work = exists().where(
        EventRow.ticket_id == TicketRow.id, EventRow.kind == EventKind.ESCALATED
    )
    waiting = select(TicketRow.id).where(
        TicketRow.closed_at.is_(None),
        TicketRow.status.in_(ACTIVE),
        TicketRow.priority.in_(priorities),
        TicketRow.due_at > context.now,
        ~stopped_work,
    )
    return list(context.session.scalars(waiting.order_by(TicketRow.due_at, TicketRow.id)))


def _safer_finish(live: LivePlan, ticket_id: int) -> int | None:
    ticket = live.timetable.tickets.get(str(ticket_id))
    return None if ticket is None else safer_finish(live.timetable, ticket, live.now)


def _hasten(context: Context, live: LivePlan, ticket_id: int) -> None:
    problem = current_problem(context)
    # Bringing the plan up to date, or hastening another ticket, may have ended the danger.
    if (finish := _safer_finish(live, ticket_id)) is None:
        return
    row = find_ticket(context.session, ticket_id)
    interrupt = live.roster.policy.escalation[row.priority] is Escalation.INTERRUPT
    ticket = as_in(problem, live.ticket(ticket_id))
    result = hasten(problem, ticket, live.now, finish, interrupt=interrupt)
    if result is None:
        return
    cause = f"A {row.priority} ticket was in danger of missing its SLA."
    if result.interrupted:
        record(context, row, EventKind.ESCALATED, cause)
    save_escalation(context, live, result, cause)
