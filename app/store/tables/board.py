"""Defines the tables of sessions and secret links. Of each secret, only the digest is stored."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.store.tables.base import Base


class SessionKind(StrEnum):
    """Tells a browser's session from the links that start one."""

    SESSION = "session"
    LINK = "link"
    """It can be traded for a session, once."""
    INVITATION = "invitation"
    """A programmer's link. It starts a session on each device that opens it."""


class SessionRow(Base):
    """A session, or a link that starts one. It acts for a key, until either of them ends."""

    __tablename__ = "passes"

    digest: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[SessionKind]
    key_id: Mapped[int] = mapped_column(ForeignKey("api_keys.id"))
    expires_at: Mapped[datetime | None]
    """None for a programmer's session."""


class FeedRow(Base):
    """The address of a programmer's calendar feed."""

    __tablename__ = "feeds"

    programmer_id: Mapped[int] = mapped_column(ForeignKey("programmers.id"), primary_key=True)
    digest: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime]


class StatusLinkRow(Base):
    """The address at which a client can follow one ticket."""

    __tablename__ = "status_links"

    ticket_id: Mapped[int] = mapped_column(
        ForeignKey("tickets.id", ondelete="CASCADE"), primary_key=True
    )
    client_id: Mapped[int] = mapped_column(ForeignKey("clients.id", ondelete="CASCADE"))
    digest: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime]


class ClientLinkRow(Base):
    """The address at which a client can follow all of their tickets."""

    __tablename__ = "client_links"

    client_id: Mapped[int] = mapped_column(
        ForeignKey("clients.id", ondelete="CASCADE"), primary_key=True
    )
    digest: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime]
