"""Works out how many unused hours of a retainer are carried over into a month.

At each month's end, `carried out = min(cap, max(0, retainer + carried in - billable))`, with the
retainer and the cap that applied then. Nothing is stored, so a corrected time log is followed.
"""

import math
from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from sqlalchemy.orm import Session

from app.store.tables.roster import ClientRow
from app.use_cases.retainers.logged import (
    ClientMonth,
    Logged,
    client_month,
    logged_in,
    months_after,
)
from app.use_cases.roster.past import Past

_MONTHS_LOOKED_BACK = (6, 36, 240)
"""A month that carried nothing, or its whole cap, hides all before it. So a few mostly suffice."""


class _Terms(NamedTuple):
    """A month at whose end hours could be carried over."""

    month: ClientMonth
    retainer: float
    cap: float


def carried_into(
    session: Session, past: Past, clients: Iterable[ClientRow], first: date
) -> dict[int, float]:
    """Return, by client, the hours that were carried into the month that starts on `first`."""
    carried: dict[int, float] = {}
    unsettled = list(clients)
    for count in _MONTHS_LOOKED_BACK:
        earlier = {client: _earlier_terms(past, client, first, count) for client in unsettled}
        logged = logged_in(session, [each.month for terms in earlier.values() for each in terms])
        unsettled = []
        for client, terms in earlier.items():
            carried[client.id] = _carry_through(terms, logged, opening=0)
            at_most = _carry_through(terms, logged, opening=math.inf)
            if len(terms) == count and carried[client.id] != at_most:
                unsettled.append(client)
    return carried


def _earlier_terms(past: Past, client: ClientRow, first: date, most: int) -> list[_Terms]:
    """List the unbroken run of months with rollover that leads up to `first`, oldest first."""
    added_at, end = past.added_at(client), past.midnight(client, first)
    found: list[_Terms] = []
    while len(found) < most:
        then = past.before(client, end)
        is_too_early = added_at is not None and end <= added_at
        if is_too_early or then.monthly_hours is None or not then.rollover_hours:
            break
        month = client_month(past, client, months_after(first, -len(found) - 1))
        found.append(_Terms(month, then.monthly_hours, then.rollover_hours))
        end = month.start
    return found[::-1]


def _carry_through(
    terms: list[_Terms], logged: Mapping[ClientMonth, Logged], opening: float
) -> float:
    """Return what the last of these months carries out, if `opening` hours came into the first."""
    carried = opening
    for month, retainer, cap in terms:
        unused = retainer + carried - logged[month].billable_minutes / 60
        carried = min(cap, max(0.0, unused))
    return carried
