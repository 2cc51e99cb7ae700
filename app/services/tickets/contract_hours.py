"""A client's hours this month, against their contract."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import bindparam, func, select

from app.context import Context
from app.domain.life_cycle import OPEN
from app.domain.warnings import TicketWarning, WarningCode
from app.live_plan.roster import Roster
from app.store.tables.history import TimeLogRow
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TaskRow, TicketRow

_LOGGED = select(func.coalesce(func.sum(TimeLogRow.minutes), 0)).where(
    TimeLogRow.client_id == bindparam("client"),
    TimeLogRow.at >= bindparam("start"),
    TimeLogRow.at < bindparam("end"),
)
_STILL_TO_LOG = func.greatest(0, TaskRow.estimate_minutes - TaskRow.logged_minutes)
_BOOKED = (
    select(func.coalesce(func.sum(_STILL_TO_LOG * func.jsonb_array_length(TaskRow.crew)), 0))
    .join_from(TicketRow, TaskRow)
    .where(
        TicketRow.client_id == bindparam("client"),
        TicketRow.closed_at.is_(None),
        TaskRow.status.in_(sorted(OPEN)),
        TaskRow.start < bindparam("end"),
    )
)
_BOTH = select(_LOGGED.scalar_subquery(), _BOOKED.scalar_subquery())


@dataclass(frozen=True)
class MonthlyHours:
    start: datetime
    end: datetime
    contract: float | None
    logged: float
    booked: float
    """What open work that starts by the month's end has yet to log."""


def monthly_hours(context: Context, roster: Roster, client: ClientRow) -> MonthlyHours:
    """The month is the one that it is now in the client's time zone."""
    calendar = roster.calendar_of(client)
    first = context.now.astimezone(calendar.zone).date().replace(day=1)
    following = (first + timedelta(days=31)).replace(day=1)
    start, end = calendar.midnight(first), calendar.midnight(following)
    parameters = {"client": client.id, "start": start, "end": end}
    logged, booked = context.session.execute(_BOTH, parameters).one()
    return MonthlyHours(start, end, client.monthly_hours, float(logged) / 60, float(booked) / 60)


def excess_warnings(context: Context, roster: Roster, ticket: TicketRow) -> list[TicketWarning]:
    """Ask before the ticket is stored."""
    client = roster.clients[ticket.client_id]
    if client.monthly_hours is None:
        return []
    hours = monthly_hours(context, roster, client)
    seats = [sum(need["count"] for need in task.needs) for task in ticket.tasks]
    own = sum(n * task.estimate_minutes for n, task in zip(seats, ticket.tasks, strict=True)) / 60
    if hours.logged + hours.booked + own <= client.monthly_hours:
        return []
    text = (
        f"This would exceed the client's {client.monthly_hours:g} monthly hours: "
        f"{hours.logged:.1f} are logged, {hours.booked:.1f} are booked, "
        f"and this ticket needs {own:.1f}."
    )
    return [TicketWarning(code=WarningCode.OVER_HOURS, text=text)]
