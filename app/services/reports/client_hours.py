"""Each client's hours in a month, against their contract."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

from app.context import Context
from app.live_plan.roster import Roster
from app.services.reports.figures import percent
from app.services.tickets.contract_hours import MonthlyHours, monthly_hours
from app.store.tables.roster import ClientRow


@dataclass(frozen=True)
class ClientHours:
    """What remains of the contract is negative once logged and booked hours exceed it."""

    client_id: int
    name: str
    contract_hours: float | None
    logged_hours: float
    booked_hours: float
    remaining_hours: float | None
    used_percent: float | None


def client_hours(context: Context, roster: Roster, month: date) -> list[ClientHours]:
    """A retired client has a row only for a month in which they have hours."""
    rows = []
    for client in sorted(roster.clients.values(), key=lambda client: client.name.casefold()):
        row = _row(context, roster, client, month.replace(day=1))
        if client.retired_at is None or row.logged_hours or row.booked_hours:
            rows.append(row)
    return rows


def _row(context: Context, roster: Roster, client: ClientRow, first: date) -> ClientHours:
    def as_of(day: date) -> MonthlyHours:
        then = replace(context, now=roster.calendar_of(client).midnight(day))
        return monthly_hours(then, roster, client)

    month = as_of(first)
    # Open work counts once: in the month in which it starts, or in this one if it has begun.
    booked = month.booked if context.now < month.end else 0.0
    if context.now < month.start:
        booked -= as_of(first - timedelta(days=1)).booked
    used, contract = month.logged + booked, month.contract
    return ClientHours(
        client_id=client.id,
        name=client.name,
        contract_hours=contract,
        logged_hours=round(month.logged, 2),
        booked_hours=round(booked, 2),
        remaining_hours=None if contract is None else round(contract - used, 2),
        used_percent=percent(used, contract or 0),
    )
