"""This module reads tickets for the plan as plain values, which is far quicker than the ORM."""

from collections import defaultdict
from types import SimpleNamespace
from typing import Any, cast

from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session

from app.store.tables.tickets import BookingRow, TaskRow, TicketRow

_UNREAD = {
    "title",
    "description",
    "labels",
    "summary",
    "factors",
    "warnings",
    "pauses",
    "candidates",
}
_TICKETS = select(*(c for c in TicketRow.__table__.columns if c.name not in _UNREAD))
_TASKS = select(*(c for c in TaskRow.__table__.columns if c.name not in _UNREAD)).join(
    TicketRow.__table__
)
_BOOKINGS = (
    select(BookingRow.task_id, BookingRow.start, BookingRow.end).join(TaskRow).join(TicketRow)
)


def read_tickets(session: Session, condition: ColumnElement[bool]) -> list[TicketRow]:
    """Read stand-ins for ticket rows, with their tasks and bookings but without their texts.

    No session tracks them, so changing one stores nothing.
    """
    tickets = _values(session, _TICKETS.where(condition).order_by(TicketRow.id))
    if not tickets:
        return []
    bookings, tasks = defaultdict(list), defaultdict(list)
    for booking in _values(session, _BOOKINGS.where(condition)):
        bookings[booking.task_id].append(booking)
    for task in _values(session, _TASKS.where(condition).order_by(TaskRow.position)):
        task.bookings = bookings[task.id]
        tasks[task.ticket_id].append(task)
    for ticket in tickets:
        ticket.tasks = tasks[ticket.id]
    return cast(list[TicketRow], tickets)


def read_tasks(session: Session, condition: ColumnElement[bool]) -> list[TaskRow]:
    """Read stand-ins for task rows, without their bookings. The condition may name the ticket."""
    return cast(list[TaskRow], _values(session, _TASKS.where(condition)))


def _values(session: Session, query: Select[*tuple[Any, ...]]) -> list[SimpleNamespace]:
    result = session.execute(query)
    names = list(result.keys())
    return [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in result.all()]
