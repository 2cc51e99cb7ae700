"""What needs a person. A ticket is in one group only: the first that fits."""

from collections.abc import Sequence
from enum import StrEnum

from sqlalchemy import ColumnElement, and_, case, func, or_, select
from sqlalchemy.orm import Session

from app.domain.life_cycle import ACTIVE, Status
from app.domain.policy import Priority
from app.store.tables.connections import DeliveryRow, DeliveryStatus, OutgoingRow, OutgoingStatus
from app.store.tables.tickets import TicketRow


class Trouble(StrEnum):
    UNASSIGNED = "unassigned"
    BREACHED = "breached"
    AT_RISK = "at_risk"


_TROUBLE = case(
    (TicketRow.status == Status.UNASSIGNED, Trouble.UNASSIGNED.value),
    (TicketRow.breached, Trouble.BREACHED.value),
    else_=Trouble.AT_RISK.value,
)
_TROUBLED = and_(
    TicketRow.closed_at.is_(None),
    TicketRow.status.in_(sorted(ACTIVE)),
    or_(TicketRow.at_risk, TicketRow.breached),
)
_RANK = case({level.value: rank for rank, level in enumerate(Priority)}, value=TicketRow.priority)


def in_trouble(trouble: Trouble) -> ColumnElement[bool]:
    return and_(_TROUBLED, _TROUBLE.in_([trouble.value]))


def count_troubles(session: Session) -> dict[Trouble, int]:
    query = select(*(func.count().filter(_TROUBLE.in_([trouble.value])) for trouble in Trouble))
    return dict(zip(Trouble, session.execute(query.where(_TROUBLED)).one(), strict=True))


def most_pressing(session: Session, trouble: Trouble, limit: int) -> Sequence[TicketRow]:
    """By priority, then by deadline. Their tasks are not loaded."""
    query = select(TicketRow).where(in_trouble(trouble))
    order = _RANK.desc(), TicketRow.due_at, TicketRow.id
    return session.scalars(query.order_by(*order).limit(limit)).all()


def count_failed_deliveries(session: Session) -> int:
    """Those that came in and could not be applied, and those that could not be sent."""
    waiting = DeliveryRow.status.in_([DeliveryStatus.FAILED, DeliveryStatus.UNPLACED])
    unsent = and_(OutgoingRow.status != OutgoingStatus.SENT, OutgoingRow.error.is_not(None))
    counts = (select(func.count()).where(each).scalar_subquery() for each in (waiting, unsent))
    return sum(session.execute(select(*counts)).one())
