"""What has happened. Events and stints are never changed; a time log can be corrected."""

from datetime import datetime

from sqlalchemy import BigInteger, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.domain.history import EventKind
from app.store.tables.base import Json, Record
from app.store.tables.tickets import TicketRow


class EventRow(Record):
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
    """From a start to the next stop of one person's work on a task, nights included."""

    __tablename__ = "stints"

    task_id: Mapped[int] = mapped_column(ForeignKey("tasks.id"), index=True)
    programmer_id: Mapped[int] = mapped_column(ForeignKey("programmers.id"))
    start: Mapped[datetime]
    end: Mapped[datetime] = mapped_column(index=True)


class TimeLogRow(Record):
    __tablename__ = "time_logs"
    __table_args__ = (Index(None, "client_id", "at"),)

    task_id: Mapped[int] = mapped_column(ForeignKey("tasks.id"), index=True)
    client_id: Mapped[int] = mapped_column(ForeignKey("clients.id"))
    programmer_id: Mapped[int | None] = mapped_column(ForeignKey("programmers.id"))
    at: Mapped[datetime]
    minutes: Mapped[int]
    note: Mapped[str] = mapped_column(default="")
    by_client: Mapped[bool] = mapped_column(default=False, server_default="false")
    """A client's key logged it, so nothing is learned from it."""
