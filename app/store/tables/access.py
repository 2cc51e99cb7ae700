"""Defines the tables of API keys, and of the answers that are remembered for them."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.domain.access import Scope
from app.store.tables.base import Base, Json, Record


class KeyRow(Record):
    """Stores an API key: the digest of its secret, and what it may do."""

    __tablename__ = "api_keys"

    name: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    scope: Mapped[Scope]
    client_id: Mapped[int | None] = mapped_column(ForeignKey("clients.id"))
    programmer_id: Mapped[int | None] = mapped_column(ForeignKey("programmers.id"))
    limits: Mapped[Json] = mapped_column(default=dict, server_default="{}")
    """Of a client's key, the fields of `KeyLimits` that were set."""
    configured: Mapped[bool] = mapped_column(default=False)
    """Whether it is the admin key that the service was started with."""
    invited: Mapped[bool] = mapped_column(default=False, server_default="false")
    """It stands for a manager who was invited by a link, and nobody holds its secret."""
    hides_pay: Mapped[bool] = mapped_column(default=False, server_default="false")
    """It is a read key that is not shown pay, ratings or the reasons that compare them."""
    made_by_id: Mapped[int | None] = mapped_column(ForeignKey("api_keys.id"))
    """The key of whoever made it."""
    created_at: Mapped[datetime]
    revoked_at: Mapped[datetime | None]


class RememberedAnswerRow(Base):
    """Stores the answer to a request that had an Idempotency-Key."""

    __tablename__ = "remembered_answers"

    key_id: Mapped[int] = mapped_column(ForeignKey("api_keys.id"), primary_key=True)
    idempotency_key: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    status_code: Mapped[int]
    etag: Mapped[str | None]
    body: Mapped[bytes | None]
    """None if the answer held a secret."""
    created_at: Mapped[datetime] = mapped_column(index=True)
