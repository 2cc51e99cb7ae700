"""Adds up the time that was logged for clients, month by month."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import ARRAY, DateTime, Integer, bindparam, func, select, true
from sqlalchemy.orm import Session

from app.store.tables.history import TimeLogRow
from app.store.tables.roster import ClientRow
from app.use_cases.roster.past import Past


class ClientMonth(NamedTuple):
    """One month of one client, which begins and ends at midnight in the client's zone."""

    client_id: int
    start: datetime
    end: datetime


class Logged(NamedTuple):
    """The minutes that were logged in a month, and how many of them are billable."""

    minutes: int
    billable_minutes: int


MONTHS = (
    func.unnest(
        bindparam("clients", type_=ARRAY(Integer)),
        bindparam("starts", type_=ARRAY(DateTime(timezone=True))),
        bindparam("ends", type_=ARRAY(DateTime(timezone=True))),
    )
    .table_valued("client_id", "start", "end", with_ordinality="position")
    .render_derived("months")
)
"""A table of `ClientMonth`s for a query to join, filled by `parameters_for`."""

_MINUTES = func.sum(TimeLogRow.minutes)
_IN_MONTH = (
    select(
        func.coalesce(_MINUTES, 0).label("minutes"),
        func.coalesce(_MINUTES.filter(TimeLogRow.billable), 0).label("billable"),
    )
    .where(TimeLogRow.client_id == MONTHS.c.client_id)
    .where(TimeLogRow.at >= MONTHS.c.start, TimeLogRow.at < MONTHS.c.end)
    .lateral()
)
_LOGGED = select(_IN_MONTH).select_from(MONTHS).join(_IN_MONTH, true()).order_by(MONTHS.c.position)


def client_month(past: Past, client: ClientRow, first: date) -> ClientMonth:
    """Find when the month that starts on `first` begins and ends for a client."""
    start, end = past.midnight(client, first), past.midnight(client, months_after(first, 1))
    return ClientMonth(client.id, start, end)


def months_after(first: date, count: int) -> date:
    """Return the first day of a later month, or of an earlier one for a negative count."""
    year, month = divmod(first.year * 12 + first.month - 1 + count, 12)
    return date(year, month + 1, 1)


def logged_in(session: Session, months: Sequence[ClientMonth]) -> dict[ClientMonth, Logged]:
    """Add up the time logs of any number of clients and months, in one query."""
    if not months:
        return {}
    sums = session.execute(_LOGGED, parameters_for(months))
    return {month: Logged(*row) for month, row in zip(months, sums, strict=True)}


def parameters_for(months: Sequence[ClientMonth]) -> dict[str, list[object]]:
    """Return the parameters that put these months into `MONTHS`."""
    return {
        "clients": [month.client_id for month in months],
        "starts": [month.start for month in months],
        "ends": [month.end for month in months],
    }
