"""Defines the tables of busy times from calendar feeds, and of work outside working hours."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Base, Json, Record


class BusyFeedRow(Base):
    """A programmer's own iCalendar feed. Only times are kept of it."""

    __tablename__ = "busy_feeds"

    programmer_id: Mapped[int] = mapped_column(ForeignKey("programmers.id"), primary_key=True)
    url: Mapped[str]
    busy: Mapped[str]
    """The last good copy, as `BusyTimes.packed`."""
    read_at: Mapped[datetime]
    """When that copy was fetched."""
    tried_at: Mapped[datetime]
    error: Mapped[str | None]
    """Why the last try failed."""
    skipped: Mapped[list[str]] = mapped_column(default=list, server_default="{}")
    """A sentence for each event of the last good copy that could not be read."""


class CallOutRow(Record):
    """Time outside working hours, on call or overtime, that people gave to one task."""

    __tablename__ = "call_outs"

    ticket_id: Mapped[int] = mapped_column(ForeignKey("tickets.id", ondelete="CASCADE"), index=True)
    task_key: Mapped[str]
    crew: Mapped[list[Json]]
    windows: Mapped[list[Json]]
    """Each one's `start` and `end`, in grid units."""
    end: Mapped[datetime] = mapped_column(index=True)
