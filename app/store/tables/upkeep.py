"""This module defines the table in which periodic jobs keep their state between runs."""

from datetime import datetime

from sqlalchemy import BigInteger, CheckConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Record


class UpkeepRow(Record):
    """This single row stores the state that periodic jobs keep between runs.

    It is apart from the studio's row, which is the plan's lock.
    """

    __tablename__ = "upkeep"
    __table_args__ = (CheckConstraint("id = 1", name="one_row"),)

    watched_at: Mapped[datetime | None]
    """When the minute's watch last succeeded, or else when a worker first started."""
    events_kept_through: Mapped[int] = mapped_column(BigInteger)
    """The last event from before moves had a retention. Up to it, none is deleted."""
