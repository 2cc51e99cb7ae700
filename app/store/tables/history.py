"""Defines the tables of what has happened: events, work done, logged time and former values."""

from datetime import datetime

from sqlalchemy import BigInteger, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.domain.history import EventKind
from app.store.tables.base import Json, Record
from app.store.tables.tickets import TicketRow


class EventRow(Record):
    """Stores one entry of a ticket's history, or the publishing of a plan."""

    __tablename__ = "events"
    __table_args__ = (Index(None, "plan_run_id", postgresql_where=text("plan_run_id IS NOT NULL")),)

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True, sort_order=-2)
    ticket_id: Mapped[int | None] = mapped_column(ForeignKey("tickets.id"), index=True)
    plan_run_id: Mapped[int | None] = mapped_column(ForeignKey("plan_runs.id"))
    at: Mapped[datetime]
    actor: Mapped[str]
    kind: Mapped[EventKind]
    reason: Mapped[str]
    details: Mapped[Json]

    ticket: Mapped[TicketRow | None] = relationship(lazy="raise_on_sql")


class StintRow(Record):
    """Stores one person's work on a task from a start to the next stop, nights included."""

    __tablename__ = "stints"

    task_id: Mapped[int] = mapped_column(ForeignKey("tasks.id"), index=True)
    programmer_id: Mapped[int] = mapped_column(ForeignKey("programmers.id"))
    start: Mapped[datetime]
    end: Mapped[datetime] = mapped_column(index=True)
    presumed: Mapped[bool] = mapped_column(default=False, server_default="false")
    """Nobody reported it: the task's time had come, so it was taken to be under way."""


class TimeLogRow(Record):
    """Stores time that was logged on a task."""

    __tablename__ = "time_logs"
    __table_args__ = (Index(None, "client_id", "at"),)

    task_id: Mapped[int] = mapped_column(ForeignKey("tasks.id"), index=True)
    client_id: Mapped[int] = mapped_column(ForeignKey("clients.id"))
    programmer_id: Mapped[int | None] = mapped_column(ForeignKey("programmers.id"))
    at: Mapped[datetime] = mapped_column(index=True)
    minutes: Mapped[int]
    billable: Mapped[bool] = mapped_column(default=True, server_default="true")
    note: Mapped[str] = mapped_column(default="")
    by_client: Mapped[bool] = mapped_column(default=False, server_default="false")
    """A client's key logged it, so nothing is learned from it."""
    remote_id: Mapped[str | None]
    """The id of the helpdesk's time entry that it copies, or `total` for part of a total."""


class FormerValuesRow(Record):
    """What some fields of a record held until a change, so that reports of the past stay true."""

    __tablename__ = "former_values"
    __table_args__ = (Index(None, "kind", "record_id"),)

    kind: Mapped[str]
    """The name of the record's table."""
    record_id: Mapped[int]
    until: Mapped[datetime] = mapped_column(index=True)
    fields: Mapped[Json]


class UndoPointRow(Record):
    """A step that somebody took on a ticket, with the rows as they were before it."""

    __tablename__ = "undo_points"

    ticket_id: Mapped[int] = mapped_column(ForeignKey("tickets.id", ondelete="CASCADE"), index=True)
    event_id: Mapped[int] = mapped_column(
        BigInteger, ForeignKey("events.id", ondelete="CASCADE"), index=True
    )
    """The event that names the step."""
    key_id: Mapped[int | None] = mapped_column(ForeignKey("api_keys.id"))
    """Whose key took the step. None for a helpdesk's or the service's own."""
    reversal: Mapped[Json]
    """The rows to put back, and the moves of other tickets that the step caused."""

    event: Mapped[EventRow] = relationship(lazy="joined")
