"""Loading rows by the rules that every use case shares."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session, selectinload

from app.domain.errors import NotFoundError
from app.store.tables.base import Record
from app.store.tables.tickets import TaskRow, TicketRow

Row = TypeVar("Row", bound=Record)

_UNSAVED = "unsaved tickets"


def find(session: Session, table: type[Row], row_id: int) -> Row:
    """The row as it is stored now, even if the session has seen it before."""
    row = session.get(table, row_id, populate_existing=True)
    if row is None:
        raise NotFoundError(f"There is no {noun(table)} {row_id}.")
    return row


def noun(table: type[Record]) -> str:
    return str(table.__tablename__).removesuffix("s").replace("_", " ")


def whole_tickets() -> Select[Any]:
    """Tickets with their tasks and bookings."""
    return select(TicketRow).options(selectinload(TicketRow.tasks).selectinload(TaskRow.bookings))


def load_tickets(session: Session, *conditions: ColumnElement[bool]) -> list[TicketRow]:
    query = whole_tickets().where(*conditions).order_by(TicketRow.id)
    rows = list(session.scalars(query.execution_options(populate_existing=True)))
    if (copies := session.info.get(_UNSAVED)) is None:
        return rows
    for row in rows:
        session.expunge(row)
    return [copies.setdefault(row.id, row) for row in rows]


@contextmanager
def tickets_unsaved(session: Session) -> Iterator[None]:
    """Within the block, each ticket is loaded once, and no change to it reaches the database."""
    session.info[_UNSAVED] = {}
    try:
        yield
    finally:
        del session.info[_UNSAVED]


def unsaved_tickets(session: Session) -> Mapping[int, TicketRow]:
    """By id, those of which a query would miss the changes."""
    copies: Mapping[int, TicketRow] = session.info.get(_UNSAVED, {})
    return copies


def find_ticket(session: Session, ticket_id: int, client_id: int | None = None) -> TicketRow:
    """With `client_id`, another client's ticket is not there at all."""
    for row in load_tickets(session, TicketRow.id == ticket_id):
        if client_id in (None, row.client_id):
            return row
    raise NotFoundError(f"There is no ticket {ticket_id}.")
