"""Defines the tables of imported files, with what it takes to undo them."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Json, Record
from app.store.tables.connections import DeliveryRow, OutgoingRow


class ImportRow(Record):
    """Stores one import, and the records that it changed."""

    __tablename__ = "imports"

    created_at: Mapped[datetime]
    actor: Mapped[str]
    name: Mapped[str | None]
    """The file's."""
    summary: Mapped[str]
    records: Mapped[list[Json]] = mapped_column(deferred=True)
    """Each team, programmer or client that it stored: `table`, `id`, `before` and `after`."""
    moves: Mapped[list[Json]] = mapped_column(deferred=True)
    """Each ticket that it gave another id or client: `ticket_id`, `before` and `after`."""
    undone_at: Mapped[datetime | None]


class ImportedTicketRow(Record):
    """Says which import, and which tracker, a ticket came from."""

    __tablename__ = "imported_tickets"
    __table_args__ = (Index(None, "source_id", postgresql_where=text("source_id IS NOT NULL")),)

    ticket_id: Mapped[int] = mapped_column(
        ForeignKey("tickets.id", ondelete="CASCADE"), unique=True
    )
    import_id: Mapped[int] = mapped_column(ForeignKey("imports.id"), index=True)
    source: Mapped[str | None]
    """The tracker that it came from, by the name of its preset."""
    source_id: Mapped[str | None]
    """The id that it keeps there, even when it moves to another project."""


# Only an undo deletes tickets, and without these Postgres would scan both tables for each one.
Index(None, DeliveryRow.ticket_id)
Index(None, OutgoingRow.ticket_id)
