"""Defines the tables of recurring tickets."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Base, Json, Retirable


class RecurringTicketRow(Retirable):
    """Stores a recurrence rule, and the ticket to make at each of its times."""

    __tablename__ = "recurring_tickets"

    client_id: Mapped[int] = mapped_column(ForeignKey("clients.id"))
    description: Mapped[str]
    labels: Mapped[list[str]]
    priority: Mapped[str]
    skill: Mapped[str | None]
    estimate_minutes: Mapped[int | None]
    tasks: Mapped[list[Json] | None]
    start: Mapped[str]
    """A date or an instant, as it was given."""
    repeat: Mapped[str]
    days_ahead: Mapped[int]
    skip_days_off: Mapped[bool] = mapped_column(default=False, server_default="false")
    made_until: Mapped[datetime | None]
    """Each time before this has had its ticket."""
    error: Mapped[str | None]
    """Why the next ticket could not be made."""


class OccurrenceRow(Base):
    """The ticket that was made for one time of a recurring ticket."""

    __tablename__ = "occurrences"

    recurring_ticket_id: Mapped[int] = mapped_column(
        ForeignKey("recurring_tickets.id"), primary_key=True
    )
    at: Mapped[datetime] = mapped_column(primary_key=True)
    ticket_id: Mapped[int] = mapped_column(ForeignKey("tickets.id", ondelete="CASCADE"), index=True)
    made_from: Mapped[str]
    """A digest of what was copied into the ticket, to tell when that has changed."""
