"""This module reads the overtime that managers have granted to tickets."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import literal_column, select
from sqlalchemy.orm import Session

from app.domain.grid import unit_after, unit_before
from app.scheduling.model.availability import Window
from app.store.tables.base import Json
from app.store.tables.tickets import TicketRow

_HAS_OVERTIME = TicketRow.overtime != literal_column("'[]'::jsonb")  # Spelt as its index is.


class Overtime(NamedTuple):
    """The whole quarter hours outside one person's working hours that one ticket may use."""

    ticket_id: int
    programmer_id: int
    window: Window


def overtime_of(ticket_id: int, grants: Iterable[Json]) -> list[Overtime]:
    """Read the grants that are stored with a ticket."""
    found = []
    for grant in grants:
        start, end = datetime.fromisoformat(grant["start"]), datetime.fromisoformat(grant["end"])
        window = unit_after(start), unit_before(end)
        found.append(Overtime(ticket_id, grant["programmer_id"], window))
    return found


def load_overtime(session: Session, since: datetime) -> tuple[Overtime, ...]:
    """Return the overtime that ends after `since`. A closed ticket's counts, as it may reopen."""
    query = select(TicketRow.id, TicketRow.overtime).where(_HAS_OVERTIME).order_by(TicketRow.id)
    every = (each for row in session.execute(query) for each in overtime_of(*row))
    return tuple(each for each in every if each.window[1] > unit_before(since))
