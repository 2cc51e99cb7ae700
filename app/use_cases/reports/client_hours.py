"""The client hours report: each client's hours in a month, against their retainer."""

from dataclasses import dataclass
from datetime import date

from app.context import Context
from app.store.tables.roster import ClientRow
from app.use_cases.reports.figures import percent
from app.use_cases.retainers.usage import RetainerMonth, logged_months, with_booked
from app.use_cases.roster.past import Past


@dataclass(frozen=True)
class ClientHours:
    """One client's hours in a month. What remains is negative past the retainer."""

    client_id: int
    name: str
    contract_hours: float | None
    logged_hours: float
    booked_hours: float
    remaining_hours: float | None
    used_percent: float | None
    billable_hours: float
    carried_over_hours: float


def client_hours(context: Context, past: Past, first: date) -> list[ClientHours]:
    """Give a row for everybody who was a client at the month's end or has hours in it, by name."""
    clients = list(past.roster.clients.values())
    months = logged_months(context.session, past, clients, first)
    months = with_booked(context.session, months, context.now)
    rows = []
    for client, month in zip(clients, months, strict=True):
        if month.logged or month.booked or _was_client(past, client, month):
            rows.append(_row(past.before(client, month.end).name, month))
    return sorted(rows, key=lambda row: (row.name.casefold(), row.client_id))


def _was_client(past: Past, client: ClientRow, month: RetainerMonth) -> bool:
    added_at = past.counts_from(client)
    has_come = added_at is None or added_at < month.end
    has_gone = client.retired_at is not None and client.retired_at < month.end
    return has_come and not has_gone


def _row(name: str, month: RetainerMonth) -> ClientHours:
    return ClientHours(
        client_id=month.client_id,
        name=name,
        contract_hours=month.contract,
        logged_hours=round(month.logged, 2),
        booked_hours=round(month.booked, 2),
        remaining_hours=None if month.remaining is None else round(month.remaining, 2),
        used_percent=percent(month.billable + month.booked, month.allowance or 0),
        billable_hours=round(month.billable, 2),
        carried_over_hours=round(month.carried_over, 2),
    )
