"""Defines the tables of the time that programmers owe to projects."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Base, Json, Retirable


class AllocationRow(Retirable):
    """A share of one programmer's working time that is owed to a project."""

    __tablename__ = "allocations"

    programmer_id: Mapped[int] = mapped_column(
        ForeignKey("programmers.id", ondelete="CASCADE"), index=True
    )
    client_id: Mapped[int | None] = mapped_column(ForeignKey("clients.id"))
    percent: Mapped[float]
    start: Mapped[str]
    end: Mapped[str | None]
    """With `start`, its first and last day as ISO dates."""
    tentative: Mapped[bool] = mapped_column(default=False, server_default="false")


class TimeBalanceRow(Base):
    """Where one programmer stood with their projects and overflow hours, when last worked out."""

    __tablename__ = "time_balances"

    programmer_id: Mapped[int] = mapped_column(
        ForeignKey("programmers.id", ondelete="CASCADE"), primary_key=True
    )
    since: Mapped[datetime]
    """When that was. Their project time and overflow hours are laid out from then on."""
    behind: Mapped[Json]
    """By allocation id, the grid units that were owed to it. They are negative if it was ahead."""
    overflow_used: Mapped[int]
    """The units that tickets had taken of their week."""
    earlier_windows: Mapped[list[Json]]
    """The `start` and `end` of their project time before `since`, for measuring running work."""
