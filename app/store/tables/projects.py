"""The projects that programmers owe time to."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Json, Retirable


class AllocationRow(Retirable):
    """A share of one programmer's working time that is owed to a project."""

    __tablename__ = "allocations"

    programmer_id: Mapped[int] = mapped_column(ForeignKey("programmers.id"), index=True)
    client_id: Mapped[int | None] = mapped_column(ForeignKey("clients.id"))
    percent: Mapped[float]
    start: Mapped[str]
    end: Mapped[str | None]
    """With `start`, its first and last day as ISO dates."""
    tentative: Mapped[bool] = mapped_column(default=False, server_default="false")
    earlier_terms: Mapped[list[Json]] = mapped_column(default=list, server_default="[]")
    """What applied before each change, oldest first.

    Each has the fields above, and `until`, the first day of the next terms.
    """
