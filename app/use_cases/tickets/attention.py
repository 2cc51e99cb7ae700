"""Finds the tickets that need a person. Each is in one group only: the first that fits."""

from collections.abc import Sequence
from enum import StrEnum

from sqlalchemy import ColumnElement, and_, case, func, select
from sqlalchemy.orm import Session, selectinload

from app.domain.life_cycle import CLOCK_RUNS, Status
from app.domain.policy import Priority
from app.live_plan.forecasting.promises import PROMISE_AT_RISK
from app.scheduling.forecast.promise import ALARM_BELOW
from app.store.tables.connections import DeliveryRow, DeliveryStatus, OutgoingRow, OutgoingStatus
from app.store.tables.tickets import TaskRow, TicketRow


class Trouble(StrEnum):
    """A reason why a ticket needs a person."""

    APPROVAL = "approval"
    UNASSIGNED = "unassigned"
    HELD_UP = "held_up"
    BREACHED = "breached"
    RESPONSE = "response"
    UNCONFIRMED = "unconfirmed"
    AT_RISK = "at_risk"
    PROMISE = "promise"

    @property
    def heading(self) -> str:
        return _WORDS[self][0]

    @property
    def meaning(self) -> str:
        return _WORDS[self][1]


_WORDS = {
    Trouble.APPROVAL: (
        "Waits for approval",
        "More work than a client can book alone, or past their retainer.",
    ),
    Trouble.UNASSIGNED: ("Unassigned", "Nobody can do these as they stand."),
    Trouble.HELD_UP: (
        "Held up",
        "Pressing or nearly due, and waiting for a paused ticket while its SLA clock runs.",
    ),
    Trouble.BREACHED: ("Breached", "Open, and past the SLA deadline."),
    Trouble.RESPONSE: ("Response due", "Nobody has responded, and that deadline is near or past."),
    Trouble.UNCONFIRMED: (
        "Not confirmed",
        "Urgent or critical, and due to be under way, but nobody has said so.",
    ),
    Trouble.AT_RISK: ("Likely to be late", "By the forecast, it will probably miss its SLA."),
    Trouble.PROMISE: (
        "Date in danger",
        "It will probably miss the date that the client was given. They do not see that yet.",
    ),
}

_RUNNING = TicketRow.status.in_(sorted(CLOCK_RUNS))
_UNANSWERED = _RUNNING & TicketRow.responded_at.is_(None)
_PRESSING = TicketRow.priority.in_([level for level in Priority if level.is_pressing])
_CONDITIONS: dict[Trouble, ColumnElement[bool]] = {
    Trouble.APPROVAL: TicketRow.awaiting_approval.is_(True),
    # A task can be unassigned while another is in progress.
    Trouble.UNASSIGNED: TicketRow.at_risk
    & ~TicketRow.being_planned
    & TicketRow.tasks.any(TaskRow.status == Status.UNASSIGNED),
    Trouble.HELD_UP: (TicketRow.status == Status.BLOCKED) & (_PRESSING | TicketRow.warned),
    Trouble.BREACHED: _RUNNING & TicketRow.breached,
    Trouble.RESPONSE: _UNANSWERED & (TicketRow.response_warned_for == TicketRow.respond_by),
    Trouble.UNCONFIRMED: _UNANSWERED & TicketRow.unconfirmed,
    Trouble.AT_RISK: _RUNNING
    & ~TicketRow.being_planned
    & func.coalesce(TicketRow.sla_chance < ALARM_BELOW, TicketRow.at_risk),
    Trouble.PROMISE: PROMISE_AT_RISK,
}
_TROUBLE = case(*((condition, trouble.value) for trouble, condition in _CONDITIONS.items()))
_OPEN = TicketRow.closed_at.is_(None)
_RANK = case({level.value: rank for rank, level in enumerate(Priority)}, value=TicketRow.priority)
BY_URGENCY = _RANK.desc(), TicketRow.due_at, TicketRow.id


def in_trouble(trouble: Trouble) -> ColumnElement[bool]:
    """Return the condition for the open tickets that are listed under this trouble."""
    return and_(_OPEN, _TROUBLE.in_([trouble.value]))


def count_troubles(session: Session) -> dict[Trouble, int]:
    """Count the tickets that are listed under each trouble."""
    troubles = select(_TROUBLE.label("trouble")).where(_OPEN).subquery().c.trouble
    counts = dict(iter(session.execute(select(troubles, func.count()).group_by(troubles))))
    return {trouble: counts.get(trouble.value, 0) for trouble in Trouble}


def most_pressing(session: Session, trouble: Trouble, limit: int) -> Sequence[TicketRow]:
    """Return the first tickets under a trouble, by priority and then by deadline."""
    query = select(TicketRow).where(in_trouble(trouble)).options(selectinload(TicketRow.tasks))
    return session.scalars(query.order_by(*BY_URGENCY).limit(limit)).all()


def count_failed_deliveries(session: Session) -> int:
    """Count the messages that came in and could not be applied, or could not be sent."""
    waiting = DeliveryRow.status.in_([DeliveryStatus.FAILED, DeliveryStatus.UNPLACED])
    unsent = and_(OutgoingRow.status != OutgoingStatus.SENT, OutgoingRow.error.is_not(None))
    counts = (select(func.count()).where(each).scalar_subquery() for each in (waiting, unsent))
    return sum(session.execute(select(*counts)).one())
