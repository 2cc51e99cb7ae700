"""What a manager is told: each thing that needs a person, once."""

from dataclasses import dataclass

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.context import SYSTEM
from app.integrations.notifications.notice import News, Section, notice_of, one_line
from app.services.tickets.attention import BY_URGENCY, Trouble, in_trouble
from app.store.tables.base import Json
from app.store.tables.connections import (
    ChannelRow,
    DeliveryRow,
    DeliveryStatus,
    OutgoingRow,
    OutgoingStatus,
)
from app.store.tables.plan_runs import PlanRunRow, RunStatus
from app.store.tables.roster import ClientRow
from app.store.tables.tickets import TicketRow

_HEADINGS = {
    Trouble.UNASSIGNED: "Nobody can take",
    Trouble.APPROVAL: "Waiting for approval",
    Trouble.RESPONSE: "Needs a first response",
    Trouble.UNCONFIRMED: "Urgent, and nobody has confirmed it",
    Trouble.BREACHED: "Past its SLA deadline",
    Trouble.AT_RISK: "Likely to be late",
}
_LONGEST_REASON = 110


@dataclass(frozen=True, slots=True)
class Concern:
    heading: str
    line: str


def concerns(session: Session) -> dict[str, Concern]:
    """All that needs a person now, each under a key by which a channel remembers it."""
    return _tickets(session) | _deliveries(session) | _messages(session) | _last_run(session)


def news_for_manager(
    session: Session, channel: ChannelRow, present: dict[str, Concern], link: str | None
) -> News:
    sections: dict[str, list[str]] = {}
    for key, concern in present.items():
        if key not in channel.told:
            sections.setdefault(concern.heading, []).append(concern.line)
    told = dict.fromkeys([*_of_open_tickets(session, channel.told), *present], True)
    return News(notice_of([Section(*each) for each in sections.items()], link), told)


def _of_open_tickets(session: Session, told: Json) -> list[str]:
    """A ticket that slips in and out of one trouble is told of once."""
    ticket_ids = {key: int(key.split()[1]) for key in told if key.startswith("ticket ")}
    if not ticket_ids:
        return []
    still_open = set(session.scalars(select(TicketRow.id).filter_by(closed_at=None)))
    return [key for key, ticket_id in ticket_ids.items() if ticket_id in still_open]


def _tickets(session: Session) -> dict[str, Concern]:
    query = select(TicketRow.id, TicketRow.title, TicketRow.priority, ClientRow.name)
    query = query.join(ClientRow).order_by(*BY_URGENCY)
    return {
        f"ticket {ticket_id} {trouble}": Concern(
            _HEADINGS[trouble], f"#{ticket_id} {one_line(title)} ({one_line(client)}, {priority})"
        )
        for trouble in Trouble
        for ticket_id, title, priority, client in session.execute(query.where(in_trouble(trouble)))
    }


def _deliveries(session: Session) -> dict[str, Concern]:
    """A ticket's later deliveries stand for its earlier ones, and are not told of again."""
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
    """An expired token fails many messages, and is one thing to mend."""
    query = select(OutgoingRow.error).filter_by(status=OutgoingStatus.FAILED)
    errors = session.scalars(query.group_by(OutgoingRow.error).order_by(func.min(OutgoingRow.id)))
    return {
        f"message {error}": Concern("Could not be sent", one_line(error or "", _LONGEST_REASON))
        for error in errors
    }


def _last_run(session: Session) -> dict[str, Concern]:
    """The short runs that start by themselves by day are not worth a message."""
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
