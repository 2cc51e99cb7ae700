"""The SLA report: how many deadlines were met and missed, by priority or by client."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, SQLColumnExpression, and_, func, or_, select

from app.context import Context
from app.domain.life_cycle import CLOCK_RUNS, Status
from app.domain.policy import Priority
from app.store.tables.tickets import TicketRow
from app.use_cases.reports.figures import percent
from app.use_cases.reports.period import Days
from app.use_cases.roster.past import Past


class Grouping(StrEnum):
    """What the SLA report has a row for."""

    PRIORITY = "priority"
    CLIENT = "client"


@dataclass(frozen=True)
class Attainment:
    """The deadlines of one priority or client. Each counts on the day when it was met or passed."""

    name: str
    client_id: int | None
    resolution_met: int
    resolution_missed: int
    resolution_percent: float | None
    response_met: int
    response_missed: int
    response_percent: float | None


def attainment(context: Context, past: Past, days: Days, by: Grouping) -> list[Attainment]:
    """Give a row for every priority, or for each client of whom a deadline was decided."""
    group = TicketRow.priority if by is Grouping.PRIORITY else TicketRow.client_id
    outcomes = _outcomes(context, days)
    query = select(group, *(func.count().filter(outcome) for outcome in outcomes))
    query = query.where(TicketRow.status != Status.CANCELLED, or_(*outcomes)).group_by(group)
    found: dict[Any, list[int]] = {key: figures for key, *figures in context.session.execute(query)}
    if by is Grouping.PRIORITY:
        return [_row(level, None, found.get(level, [0] * 4)) for level in reversed(Priority)]
    rows = []
    for client_id, counts in sorted(found.items()):
        client = past.before(past.roster.clients[client_id], days.end)
        rows.append(_row(client.name, client_id, counts))
    return sorted(rows, key=lambda row: row.name.casefold())


def _outcomes(context: Context, days: Days) -> list[ColumnElement[bool]]:
    """Build the conditions for: resolved in time, not so, responded to in time, and not so."""

    def within(time: SQLColumnExpression[Any]) -> ColumnElement[bool]:
        return and_(time >= days.start, time < days.end)

    ticket = TicketRow
    clock_runs = ticket.status.in_(sorted(CLOCK_RUNS))
    # The flag knows about pauses, but is set up to a minute late.
    overdue = or_(ticket.breached, and_(clock_runs, ticket.due_at < context.now))
    unanswered = and_(ticket.responded_at.is_(None), clock_runs, ticket.respond_by < context.now)
    return [
        and_(within(ticket.closed_at), ticket.due_at.is_not(None), ~ticket.breached),
        and_(within(ticket.due_at), overdue),
        and_(within(ticket.responded_at), ticket.responded_at <= ticket.respond_by),
        and_(within(ticket.respond_by), or_(ticket.responded_at > ticket.respond_by, unanswered)),
    ]


def _row(name: str, client_id: int | None, counts: list[int]) -> Attainment:
    resolved, late, answered, slow = counts
    return Attainment(
        name=str(name),
        client_id=client_id,
        resolution_met=resolved,
        resolution_missed=late,
        resolution_percent=percent(resolved, resolved + late),
        response_met=answered,
        response_missed=slow,
        response_percent=percent(answered, answered + slow),
    )
