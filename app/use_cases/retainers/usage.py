"""Sets a client's hours in a month against their retainer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from sqlalchemy.orm import Session

from app.context import Context
from app.domain.life_cycle import OPEN
from app.live_plan.loading.roster import Roster
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow
from app.use_cases.retainers.booked import booked_minutes
from app.use_cases.retainers.logged import ClientMonth, client_month, logged_in
from app.use_cases.retainers.rollover import carried_into
from app.use_cases.roster.past import Past


@dataclass(frozen=True)
class RetainerMonth:
    """A client's hours in one month of their own zone."""

    client_id: int
    month: date
    """Its first day."""
    start: datetime
    end: datetime
    contract: float | None
    """The retainer that applied at the month's end, or applies now. None if there is none."""
    carried_over: float
    logged: float
    billable: float
    booked: float = 0.0
    """What open work in this month has yet to log."""

    @property
    def allowance(self) -> float | None:
        """The hours that the client may use: their retainer, and what was carried over."""
        if self.contract is None:
            return None
        return self.contract + self.carried_over

    @property
    def remaining(self) -> float | None:
        """What is neither used nor booked. It is negative past the retainer."""
        if self.allowance is None:
            return None
        # Minutes such as 20 are not exact as hours, and must not add up to an excess.
        return round(self.allowance - self.billable - self.booked, 6)


@dataclass(frozen=True)
class TicketAgainstRetainer:
    """What one ticket would leave of its client's retainer. All figures are hours."""

    month: date
    """The first day of the month in which the ticket can start."""
    allowance: float
    billable: float
    booked: float
    """For the client's other tickets."""
    needed: float
    remaining: float
    """After this ticket. It is negative past the retainer."""


def logged_months(
    session: Session, past: Past, clients: Sequence[ClientRow], first: date
) -> list[RetainerMonth]:
    """Give each client's month that starts on `first`, without what is booked."""
    months = [client_month(past, client, first) for client in clients]
    logged, carried = logged_in(session, months), carried_into(session, past, clients, first)
    found = []
    for client, month in zip(clients, months, strict=True):
        contract = past.before(client, month.end).monthly_hours
        found.append(
            RetainerMonth(
                client_id=client.id,
                month=first,
                start=month.start,
                end=month.end,
                contract=contract,
                carried_over=0.0 if contract is None else carried[client.id],
                logged=logged[month].minutes / 60,
                billable=logged[month].billable_minutes / 60,
            )
        )
    return found


def with_booked(
    session: Session, months: list[RetainerMonth], now: datetime, without_ticket: int | None = None
) -> list[RetainerMonth]:
    """Fill in what is booked, for one month of each client. A month that is over has nothing."""
    not_over = [ClientMonth(m.client_id, m.start, m.end) for m in months if now < m.end]
    booked = booked_minutes(session, not_over, without_ticket)
    return [replace(month, booked=booked.get(month.client_id, 0) / 60) for month in months]


def month_at(
    session: Session,
    roster: Roster,
    client: ClientRow,
    moment: datetime,
    without_ticket: int | None = None,
) -> RetainerMonth:
    """Give the client's month in which `moment` lies. It must be now or later."""
    months = logged_months(
        session, Past(session, roster, client.id), [client], first_of_month(roster, client, moment)
    )
    return with_booked(session, months, moment, without_ticket)[0]


def first_of_month(roster: Roster, client: ClientRow, moment: datetime) -> date:
    """Return the first day of the month that a moment has in the client's present zone."""
    return moment.astimezone(roster.calendar_of(client).zone).date().replace(day=1)


def shown_to_client(
    session: Session, roster: Roster, client: ClientRow, now: datetime
) -> RetainerMonth | None:
    """Give this month for the client's own page, if they have a retainer and may see it."""
    if not client.show_hours or client.monthly_hours is None:
        return None
    return month_at(session, roster, client, now)


def after_ticket(
    context: Context, roster: Roster, ticket: TicketRow
) -> TicketAgainstRetainer | None:
    """Say what a ticket, stored or not, leaves of its client's retainer, if they have one."""
    client = roster.clients[ticket.client_id]
    if client.monthly_hours is None:
        return None
    earliest = max(context.now, ticket.created_at, ticket.not_before or context.now)
    month = month_at(context.session, roster, client, earliest, without_ticket=ticket.id)
    if month.allowance is None or month.remaining is None:
        return None
    needed = _unlogged_minutes(ticket) / 60
    return TicketAgainstRetainer(
        month=month.month,
        allowance=month.allowance,
        billable=month.billable,
        booked=month.booked,
        needed=needed,
        remaining=round(month.remaining - needed, 4),
    )


def _unlogged_minutes(ticket: TicketRow) -> int:
    minutes = 0
    for task in ticket.tasks:
        if task.status in OPEN:
            seats = sum(need["count"] for need in task.needs)
            minutes += seats * max(0, task.estimate_minutes - task.logged_minutes)
    return minutes
