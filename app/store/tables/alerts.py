"""Defines the table of things that need a person, other than a ticket's own troubles."""

from datetime import datetime

from sqlalchemy import UniqueConstraint
from sqlalchemy.orm import Mapped

from app.store.tables.base import Record


class AlertRow(Record):
    """One thing that a manager should look at, such as a retainer that is used up."""

    __tablename__ = "alerts"
    __table_args__ = (UniqueConstraint("kind", "key"),)

    kind: Mapped[str]
    key: Mapped[str]
    """What it is about. An alert is raised once for each kind and key."""
    text: Mapped[str]
    link: Mapped[str]
    """The page of the board on which it can be dealt with."""
    raised_at: Mapped[datetime]
    dismissed_at: Mapped[datetime | None]
