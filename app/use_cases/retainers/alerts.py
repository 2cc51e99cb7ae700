"""Tells the managers when a client has used 80%, and then all, of their retainer.

The alerts follow from the stored time logs, so it does not matter by which way the hours came.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from sqlalchemy import select, update

from app.context import Context
from app.live_plan.loading.roster import Roster, load_roster
from app.store.tables.alerts import AlertRow
from app.store.tables.roster import ClientRow
from app.use_cases.alerts import Alert, AlertKind, set_alerts
from app.use_cases.retainers.usage import RetainerMonth, first_of_month, logged_months
from app.use_cases.roster.past import Past

THRESHOLDS = (80, 100)
"""The percentages of a month's hours at which managers hear of a client."""
REARMED_BELOW = 10
"""An alert is withdrawn, and can come again, once use is this many points under its threshold.

So a small correction makes no second message, and a mistyped log does not use up the real one.
"""
LATE_LOGS = timedelta(days=7)
"""How long a month that has ended is still watched, since time is often logged late."""


def review_retainers(context: Context) -> None:
    """Bring the alerts about all clients up to date."""
    roster = load_roster(context.session, context.now)
    clients = [client for client in roster.clients.values() if _has_retainer(client)]
    _review(context, Past(context.session, roster), clients, prefix="")


def review_retainer(context: Context, roster: Roster, client_id: int) -> None:
    """Bring the alerts about one client up to date, after their time logs have changed."""
    client = roster.clients[client_id]
    if _has_retainer(client) and context.dry_run_events is None:
        past = Past(context.session, roster, client_id)
        _review(context, past, [client], prefix=f"client {client_id} ")


def _has_retainer(client: ClientRow) -> bool:
    return client.monthly_hours is not None and client.retired_at is None


def _review(context: Context, past: Past, clients: Sequence[ClientRow], prefix: str) -> None:
    """Replace the stored alerts whose keys start with `prefix` by those that these
    clients call for.
    """
    ours = AlertRow.kind == AlertKind.RETAINER
    known = set(context.session.scalars(select(AlertRow.key).where(ours)))
    alerts: list[Alert] = []
    outdone: list[str] = []
    for month in _watched_months(context, past, clients):
        reached = _alerts_of(month, past.roster.clients[month.client_id].name, known)
        alerts += reached
        outdone += [alert.key for alert in reached[:-1]]
    set_alerts(context, AlertKind.RETAINER, alerts, prefix=prefix)
    if outdone:  # Those at 80% stay stored, so that they are not raised a second time.
        standing = update(AlertRow).where(ours, AlertRow.key.in_(outdone))
        context.session.execute(
            standing.filter_by(dismissed_at=None).values(dismissed_at=context.now)
        )


def _watched_months(
    context: Context, past: Past, clients: Sequence[ClientRow]
) -> list[RetainerMonth]:
    """List each client's present month and, in its first week, the one before."""
    watched: dict[date, list[ClientRow]] = defaultdict(list)
    for client in clients:
        moments = context.now - LATE_LOGS, context.now
        for first in {first_of_month(past.roster, client, moment) for moment in moments}:
            watched[first].append(client)
    months = []
    for first, theirs in sorted(watched.items()):
        months += logged_months(context.session, past, theirs, first)
    return months


def _alerts_of(month: RetainerMonth, name: str, known: set[str]) -> list[Alert]:
    """List an alert for each threshold that the month has reached, the lowest first."""
    if month.allowance is None or not month.billable:
        return []
    used = round(100 * month.billable / month.allowance, 6) if month.allowance else math.inf
    share = f" ({used:.0f}%)" if month.allowance else ""
    text = (
        f"{name} has used {round(month.billable, 2):g} of {round(month.allowance, 2):g} hours "
        f"in {month.month:%B %Y}{share}."
    )
    link = f"/reports/client-hours?month={month.month:%Y-%m}"
    alerts = []
    for threshold in THRESHOLDS:
        key = f"client {month.client_id} {month.month:%Y-%m} {threshold}"
        if used >= threshold or (key in known and used >= threshold - REARMED_BELOW):
            alerts.append(Alert(key, text, link))
    return alerts
