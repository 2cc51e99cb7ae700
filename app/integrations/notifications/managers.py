"""Writes a manager's notices, which tell of each thing that needs a person once."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, exists, func, select
from sqlalchemy.orm import Session

from app.context import SYSTEM
from app.domain.history import EventKind
from app.integrations.notifications.notice import News, Section, notice_of, one_line
from app.live_plan.forecasting.promises import HAS_REAL_FORECAST, PROMISE_AT_RISK
from app.store.tables.base import Json
from app.store.tables.connections import (
    ChannelRow,
    DeliveryRow,
    DeliveryStatus,
    OutgoingRow,
    OutgoingStatus,
)
from app.store.tables.history import EventRow
from app.store.tables.plan_runs import PlanRunRow, RunStatus
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow
from app.use_cases.alerts import AlertKind, standing_alerts
from app.use_cases.tickets.attention import BY_URGENCY, Trouble, in_trouble

_HEADINGS = {
    Trouble.UNASSIGNED: "Nobody can take",
    Trouble.APPROVAL: "Waiting for approval",
    Trouble.RESPONSE: "Needs a first response",
    Trouble.UNCONFIRMED: "Urgent, and nobody has confirmed it",
    Trouble.HELD_UP: "Waiting for a paused ticket",
    Trouble.BREACHED: "Past its SLA deadline",
    Trouble.AT_RISK: "Likely to be late",
    Trouble.PROMISE: "Likely to miss the date that the client was given",
}
_LONGEST_REASON = 110
_LONGEST_ALERT = 200


@dataclass(frozen=True, slots=True)
class Concern:
    """One line of a notice, and the heading that it goes under."""

    heading: str
    line: str


def concerns(session: Session) -> dict[str, Concern]:
    """Return all that needs a person now, each under a key by which a channel remembers it."""
    found: dict[str, Concern] = {}
    for source in (_tickets, _passed_dates, _alerts, _deliveries, _messages, _last_run):
        found |= source(session)
    return found


def news_for_manager(
    session: Session, channel: ChannelRow, present: dict[str, Concern], link: str | None
) -> News:
    """Return a notice of the present concerns that this channel has not been told of."""
    sections: dict[str, list[str]] = {}
    for key, concern in present.items():
        if key not in channel.told:
            sections.setdefault(concern.heading, []).append(concern.line)
    told = dict.fromkeys([*_of_open_tickets(session, channel.told), *present], True)
    return News(notice_of([Section(*each) for each in sections.items()], link), told)


def _of_open_tickets(session: Session, told: Json) -> list[str]:
    """Return the told keys of open tickets, so that a trouble that comes and goes is told once."""
    ticket_ids = {key: int(key.split()[1]) for key in told if key.startswith("ticket ")}
    if not ticket_ids:
        return []
    still_open = set(session.scalars(select(TicketRow.id).filter_by(closed_at=None)))
    return [key for key, ticket_id in ticket_ids.items() if ticket_id in still_open]


def _tickets(session: Session) -> dict[str, Concern]:
    """Return a concern for each ticket in trouble. Each promised date is a concern of its own."""
    query = select(
        TicketRow.id, TicketRow.title, TicketRow.priority, TicketRow.promised_date, ClientRow.name
    )
    query = query.join(ClientRow).order_by(*BY_URGENCY)
    found = {}
    for trouble in Trouble:
        for row in session.execute(query.where(_is_worth_telling(trouble))):
            key = f"ticket {row.id} {trouble}"
            line = f"#{row.id} {one_line(row.title)} ({one_line(row.name)}, {row.priority})"
            if trouble is Trouble.PROMISE:
                day = row.promised_date
                key, line = f"{key} {day}", f"{line}, promised for {_in_words(day)}"
            found[key] = Concern(_HEADINGS[trouble], line)
    return found


def _is_worth_telling(trouble: Trouble) -> ColumnElement[bool]:
    """Return the condition for the tickets that a manager is told of under this trouble.

    A message cannot be taken back, so none is sent on stand-in figures. A date in danger is told
    whatever other trouble its ticket is in, because the client will see that date change.
    """
    if trouble is Trouble.PROMISE:
        return TicketRow.closed_at.is_(None) & PROMISE_AT_RISK & HAS_REAL_FORECAST
    if trouble is Trouble.AT_RISK:
        return in_trouble(trouble) & (HAS_REAL_FORECAST | TicketRow.at_risk)
    return in_trouble(trouble)


def _passed_dates(session: Session) -> dict[str, Concern]:
    """Return a concern for each promised date that passed, and was replaced by the service.

    It has the key of the warning about that date, so only a manager who missed that is told.
    """
    was_replaced = exists().where(
        EventRow.ticket_id == TicketRow.id,
        EventRow.kind == EventKind.PROMISE_CHANGED,
        EventRow.at == TicketRow.promise_changed_at,
        EventRow.actor == SYSTEM,
    )
    query = select(TicketRow.id, TicketRow.title, TicketRow.previous_promised_date)
    query = query.where(TicketRow.closed_at.is_(None), was_replaced).order_by(*BY_URGENCY)
    return {
        f"ticket {ticket_id} {Trouble.PROMISE} {day}": Concern(
            "Missed the date that the client was given",
            f"#{ticket_id} {one_line(title)}, promised for {_in_words(day)}",
        )
        for ticket_id, title, day in session.execute(query)
        if day is not None
    }


def _in_words(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def _alerts(session: Session) -> dict[str, Concern]:
    """Return a concern for each alert that nobody has dismissed."""
    return {
        f"alert {alert.id}": Concern(
            AlertKind(alert.kind).heading, one_line(alert.text, _LONGEST_ALERT)
        )
        for alert in standing_alerts(session)
    }


def _deliveries(session: Session) -> dict[str, Concern]:
    """Return one concern for each helpdesk ticket whose webhooks could not be applied."""
    waiting = DeliveryRow.status.in_([DeliveryStatus.FAILED, DeliveryStatus.UNPLACED])
    query = select(DeliveryRow.connection_id, DeliveryRow.remote_id, DeliveryRow.reason)
    rows = session.execute(query.where(waiting).order_by(DeliveryRow.id))
    return {
        f"delivery {connection_id} {remote_id or reason}": Concern(
            "Could not be taken in", one_line(reason, _LONGEST_REASON)
        )
        for connection_id, remote_id, reason in rows
    }


def _messages(session: Session) -> dict[str, Concern]:
    """Return one concern for each error in sending, since an expired token fails many messages."""
    query = select(OutgoingRow.error).filter_by(status=OutgoingStatus.FAILED)
    errors = session.scalars(query.group_by(OutgoingRow.error).order_by(func.min(OutgoingRow.id)))
    return {
        f"message {error}": Concern("Could not be sent", one_line(error or "", _LONGEST_REASON))
        for error in errors
    }


def _last_run(session: Session) -> dict[str, Concern]:
    """Return the outcome of the last nightly or requested run, unless it changed nothing."""
    query = select(PlanRunRow).where(
        PlanRunRow.finished_at.is_not(None),
        PlanRunRow.night.is_not(None) | (PlanRunRow.requested_by != SYSTEM),
    )
    run = session.scalar(query.order_by(PlanRunRow.id.desc()).limit(1))
    if run is None or run.status is RunStatus.KEPT:
        return {}
    if run.status is RunStatus.FAILED:
        line = f"Run {run.id} failed. {one_line(run.reason or '', _LONGEST_REASON)}"
    else:
        line = f"Run {run.id} found a better plan. Tasks moved: {run.moved_count}."
    return {f"run {run.id}": Concern("Planning", line)}
