"""Deletes the planner's old moves from tickets' histories."""

from datetime import timedelta

from sqlalchemy import delete, exists, select
from sqlalchemy.orm import aliased

from app.context import Context
from app.domain.history import EventKind
from app.store.tables.history import EventRow
from app.store.tables.upkeep import UpkeepRow

MOVES = (EventKind.ASSIGNED, EventKind.RESCHEDULED, EventKind.UNASSIGNED)
"""The kinds of event that count as moves.

What a person did to cause one, such as a pin or a pause, is an event of another kind.
"""
MOVES_KEPT_FOR = timedelta(days=90)


def forget_old_moves(context: Context) -> None:
    """Delete moves older than `MOVES_KEPT_FOR`, except each ticket's first and last."""
    other = aliased(EventRow)
    another = exists().where(other.ticket_id == EventRow.ticket_id, other.kind.in_(MOVES))
    old_moves = delete(EventRow).where(
        EventRow.kind.in_(MOVES),
        EventRow.at < context.now - MOVES_KEPT_FOR,
        EventRow.id > select(UpkeepRow.events_kept_through).scalar_subquery(),
        another.where(other.id < EventRow.id),
        another.where(other.id > EventRow.id),
    )
    context.session.execute(old_moves, execution_options={"synchronize_session": False})
