"""Alerts: things that need a manager, and that are not the trouble of one ticket.

An alert stands under Needs a person until its cause is gone or a manager dismisses it. Managers'
channels tell of each once.
"""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import delete, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.context import Context
from app.store.queries import find
from app.store.tables.alerts import AlertRow


class AlertKind(StrEnum):
    """What an alert is about."""

    CALL_OUT = "call_out"
    PROJECT_BEHIND = "project_behind"
    RETAINER = "retainer"

    @property
    def heading(self) -> str:
        return _HEADINGS[self]


_HEADINGS = {
    AlertKind.CALL_OUT: "Call-outs with no word",
    AlertKind.PROJECT_BEHIND: "Projects behind",
    AlertKind.RETAINER: "Retainers",
}
_STANDING = AlertRow.dismissed_at.is_(None)


class Alert(NamedTuple):
    """One thing to tell managers of."""

    key: str
    """Identifies it among those of its kind. The same key is never told twice in a row."""
    text: str
    """A whole sentence."""
    link: str
    """The path of the board's page on which it can be dealt with."""


def raise_alert(context: Context, kind: AlertKind, alert: Alert) -> None:
    """Add an alert. If its key is known, only its words change, and a dismissed one stays so."""
    if context.dry_run_events is not None:
        return
    added = insert(AlertRow).values(kind=kind, raised_at=context.now, **alert._asdict())
    words = {"text": alert.text, "link": alert.link}
    context.session.execute(added.on_conflict_do_update(index_elements=["kind", "key"], set_=words))


def set_alerts(
    context: Context, kind: AlertKind, alerts: Iterable[Alert], *, prefix: str = ""
) -> None:
    """Make these the only alerts of their kind whose keys start with `prefix`."""
    if context.dry_run_events is not None:
        return
    in_scope = (AlertRow.kind == kind) & AlertRow.key.startswith(prefix, autoescape=True)
    rows = context.session.execute(
        select(AlertRow.key, AlertRow.text, AlertRow.link).where(in_scope)
    )
    stored, wanted = {Alert(*row) for row in rows}, list(alerts)
    if gone := {alert.key for alert in stored} - {alert.key for alert in wanted}:
        context.session.execute(delete(AlertRow).where(in_scope, AlertRow.key.in_(gone)))
    for alert in wanted:
        if alert not in stored:
            raise_alert(context, kind, alert)


def dismiss_alert(context: Context, alert_id: int) -> None:
    """Take an alert off the list, although its cause remains."""
    find(context.session, AlertRow, alert_id).dismissed_at = context.now


def standing_alerts(session: Session) -> Sequence[AlertRow]:
    """Return the alerts that nobody has dismissed, by kind and then by age."""
    query = select(AlertRow).where(_STANDING).order_by(AlertRow.kind, AlertRow.id)
    return session.scalars(query).all()


def count_alerts(session: Session) -> int:
    """Count the alerts that nobody has dismissed."""
    return session.scalars(select(func.count()).where(_STANDING)).one()
