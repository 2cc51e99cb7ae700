"""Loads rows by the rules that every use case shares."""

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
    """Load a row as it is stored now, even if the session has seen it before, or refuse
    with 404.
    """
    row = session.get(table, row_id, populate_existing=True)
    if row is None:
        raise NotFoundError(f"There is no {noun(table)} {row_id}.")
    return row


def noun(table: type[Record]) -> str:
    """Return what one row of a table is called in messages, such as "recurring ticket"."""
    return str(table.__tablename__).removesuffix("s").replace("_", " ")


def whole_tickets() -> Select[Any]:
    """Return a query for tickets that also loads their tasks and bookings."""
    return select(TicketRow).options(selectinload(TicketRow.tasks).selectinload(TaskRow.bookings))


def load_tickets(session: Session, *conditions: ColumnElement[bool]) -> list[TicketRow]:
    """Load the matching tickets afresh, in order of id. A dry run gets its unsaved copies."""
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
    """Return a dry run's in-memory tickets by id, whose changes a query would miss."""
    copies: Mapping[int, TicketRow] = session.info.get(_UNSAVED, {})
    return copies


def find_ticket(session: Session, ticket_id: int, client_id: int | None = None) -> TicketRow:
    """Load one whole ticket, or refuse with 404. With `client_id`, only that client's are found."""
    for row in load_tickets(session, TicketRow.id == ticket_id):
        if client_id in (None, row.client_id):
            return row
    raise NotFoundError(f"There is no ticket {ticket_id}.")
