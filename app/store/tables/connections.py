"""Defines the tables of connections to helpdesks and forms, their deliveries, and
outgoing messages.
"""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import ClassVar
from uuid import UUID, uuid4

from sqlalchemy import BigInteger, CheckConstraint, ForeignKey, Index, UniqueConstraint, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.engine.default import DefaultExecutionContext
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.store.tables.base import Json, Record, Versioned

FAILURES_KEPT_FOR = timedelta(days=90)
"""How long a delivery or a message waits for a person."""

_OPTIONAL_JSON = JSONB(none_as_null=True)


def _expiry_after(column: str) -> Callable[[DefaultExecutionContext], datetime]:
    """Make a column default that lies `FAILURES_KEPT_FOR` after the time in another column."""

    def expiry(insert: DefaultExecutionContext) -> datetime:
        since: datetime = insert.get_current_parameters()[column]  # type: ignore[no-untyped-call]
        return since + FAILURES_KEPT_FOR

    return expiry


class DeliveryStatus(StrEnum):
    """Says what became of an incoming webhook or form post."""

    RECEIVED = "received"
    APPLIED = "applied"
    IGNORED = "ignored"
    UNPLACED = "unplaced"
    """No client matches its sender."""
    FAILED = "failed"


class OutgoingStatus(StrEnum):
    """Says whether an outgoing message has been sent."""

    PENDING = "pending"
    SENT = "sent"
    FAILED = "failed"


class EventType(StrEnum):
    """Names an event that a subscription can ask for."""

    ASSIGNED = "ticket.assigned"
    RESCHEDULED = "ticket.rescheduled"
    AT_RISK = "ticket.at_risk"
    BREACHED = "ticket.breached"
    FIRM = "ticket.firm"
    UNCONFIRMED = "ticket.unconfirmed"
    RESPONSE_DUE_SOON = "ticket.response_due_soon"
    RESPONSE_BREACHED = "ticket.response_breached"
    AWAITING_APPROVAL = "ticket.awaiting_approval"
    UNDONE = "ticket.undone"
    PLAN_PUBLISHED = "plan.published"


class AssignWhen(StrEnum):
    """When a helpdesk is told of a ticket's programmer and finish."""

    FIRM = "firm"
    AT_ONCE = "at_once"


class Medium(StrEnum):
    """Names the way in which a person is notified."""

    EMAIL = "email"
    SLACK = "slack"
    MATTERMOST = "mattermost"
    TEAMS = "teams"


# The kinds of outgoing message that are no event.
WRITE_BACK = "write_back"
NOTICE = "notice"


class Destination(Versioned):
    """This is the base class of the rows for outside servers that we send messages to.

    A destination's secret is stored as it is, for signing.
    """

    __abstract__ = True

    outgoing_column: ClassVar[str]
    """The column of `OutgoingRow` that refers to it."""

    name: Mapped[str]
    secret: Mapped[str]
    enabled: Mapped[bool]
    created_at: Mapped[datetime]
    resting_until: Mapped[datetime | None]
    """It is left alone until then, because it asked for that or is down."""

    @property
    def outbox(self) -> dict[str, int]:
        """The filter that selects this destination's rows of `OutgoingRow`."""
        return {self.outgoing_column: self.id}

    def is_open_at(self, now: datetime) -> bool:
        """Say whether it may be sent to now: it is enabled, and has not asked us to wait."""
        return self.enabled and (self.resting_until is None or self.resting_until <= now)


class ConnectionRow(Destination):
    """Stores a helpdesk or form that sends us tickets, and how to reach it."""

    __tablename__ = "connections"
    outgoing_column = "connection_id"

    preset: Mapped[str]
    token: Mapped[str] = mapped_column(unique=True)
    """The last part of its URL."""
    client_id: Mapped[int | None] = mapped_column(ForeignKey("clients.id"))
    mapping: Mapped[Json]
    """Only how it differs from the preset."""
    form: Mapped[Json | None] = mapped_column(_OPTIONAL_JSON)
    api: Mapped[Json | None] = mapped_column(_OPTIONAL_JSON)
    assign_when: Mapped[AssignWhen] = mapped_column(server_default=AssignWhen.AT_ONCE)
    cursors: Mapped[Json] = mapped_column(default=dict)
    caught_up_at: Mapped[datetime | None]
    catch_up_error: Mapped[str | None]
    polled_at: Mapped[datetime | None]
    """When the clock last queued a catch-up for it."""
    removed_at: Mapped[datetime | None]
    """When it was removed. The row stays while one of its deliveries waits for a person."""

    @property
    def writes_back(self) -> bool:
        return bool(self.api and self.api["write_back"])

    @property
    def catches_up(self) -> bool:
        return bool(self.api and self.api["catch_up"])


class SubscriptionRow(Destination):
    """Stores a URL to which events are posted."""

    __tablename__ = "subscriptions"
    outgoing_column = "subscription_id"

    url: Mapped[str]
    events: Mapped[list[str]]


class ChannelRow(Destination):
    """Stores where a person is notified.

    Its secret is the whole address, and its name may be shown.
    """

    __tablename__ = "channels"
    outgoing_column = "channel_id"

    programmer_id: Mapped[int | None] = mapped_column(
        ForeignKey("programmers.id", ondelete="CASCADE"), unique=True
    )
    """None for a manager's."""
    key_id: Mapped[int | None] = mapped_column(ForeignKey("api_keys.id"))
    """The invited manager whom alone it reaches. It ends with their access."""
    medium: Mapped[Medium]
    any_time: Mapped[bool]
    told: Mapped[Json] = mapped_column(default=dict)
    """What it has heard already. A notice says how the present differs from that."""
    told_at: Mapped[datetime | None]
    listed_on: Mapped[date | None]
    """The last working day for which a programmer has had the day's list."""


class LinkRow(Record):
    """Ties a ticket in a helpdesk to ours, once there is one, and holds what each side
    last said.
    """

    __tablename__ = "links"
    __table_args__ = (UniqueConstraint("connection_id", "remote_id"),)

    connection_id: Mapped[int] = mapped_column(ForeignKey("connections.id", ondelete="CASCADE"))
    remote_id: Mapped[str]
    ticket_id: Mapped[int | None] = mapped_column(ForeignKey("tickets.id"), unique=True)
    client_id: Mapped[int | None] = mapped_column(ForeignKey("clients.id", ondelete="SET NULL"))
    """The client that its sender matched. If our ticket has another, a manager chose that."""
    seen: Mapped[Json]
    """The newest snapshot. Only what a later one changes is applied to our ticket."""
    told: Mapped[Json | None] = mapped_column(_OPTIONAL_JSON)
    """The plan as the helpdesk last heard it; None if that is unknown."""
    assigning: Mapped[str | None]
    """The account of a write that is under way, whose echo may arrive before its answer."""
    assigned_at: Mapped[datetime | None]
    """When we last set the assignee, by the helpdesk's clock."""
    written_at: Mapped[datetime | None]
    """When we last set the assignee, by our own clock."""
    held: Mapped[bool] = mapped_column(default=False)
    """A person gave it to somebody whom the plan cannot use, and we leave the assignee alone."""


class DeliveryRow(Record):
    """Stores one incoming webhook or form post as it arrived, and what became of it."""

    __tablename__ = "deliveries"
    __table_args__ = (
        Index(None, "connection_id", "fingerprint"),
        Index(None, "connection_id", "received_at"),
        Index(
            "deliveries_unsettled_index",
            "connection_id",
            "remote_id",
            postgresql_where=text("status IN ('received', 'unplaced', 'failed')"),
        ),
    )

    connection_id: Mapped[int] = mapped_column(ForeignKey("connections.id", ondelete="CASCADE"))
    received_at: Mapped[datetime]
    expires_at: Mapped[datetime] = mapped_column(default=_expiry_after("received_at"))
    """When it is deleted, if it still waits for a person."""
    fingerprint: Mapped[str]
    content_type: Mapped[str]
    body: Mapped[bytes] = mapped_column(deferred=True)
    visitor: Mapped[str | None]
    """A keyed hash of a form visitor's address, for the rate limit."""
    status: Mapped[DeliveryStatus]
    reason: Mapped[str] = mapped_column(default="")
    remote_id: Mapped[str | None]
    title: Mapped[str | None]
    sender: Mapped[str | None]
    ticket_id: Mapped[int | None] = mapped_column(ForeignKey("tickets.id"))

    connection: Mapped[ConnectionRow] = relationship(lazy="raise")


class OutgoingRow(Record):
    """Stores an event for a subscriber, or the need to bring a helpdesk or a person up to date."""

    __tablename__ = "outgoing"
    __table_args__ = (
        CheckConstraint(
            "num_nonnulls(connection_id, subscription_id, channel_id) = 1", name="one_destination"
        ),
        Index("outgoing_unsent_index", "ticket_id", postgresql_where=text("status <> 'sent'")),
    )

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True, sort_order=-2)
    connection_id: Mapped[int | None] = mapped_column(
        ForeignKey("connections.id", ondelete="CASCADE")
    )
    subscription_id: Mapped[int | None] = mapped_column(
        ForeignKey("subscriptions.id", ondelete="CASCADE")
    )
    channel_id: Mapped[int | None] = mapped_column(ForeignKey("channels.id", ondelete="CASCADE"))
    ticket_id: Mapped[int | None] = mapped_column(ForeignKey("tickets.id"))
    kind: Mapped[str]
    message_id: Mapped[UUID] = mapped_column(default=uuid4)
    payload: Mapped[Json | None] = mapped_column(_OPTIONAL_JSON)
    """Only an event has one. The others say what is true when they are sent."""
    status: Mapped[OutgoingStatus] = mapped_column(default=OutgoingStatus.PENDING)
    attempts: Mapped[int] = mapped_column(default=0)
    error: Mapped[str | None]
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime] = mapped_column(default=_expiry_after("created_at"))
    """When it is deleted, if it is still unsent."""
    next_attempt_at: Mapped[datetime | None]
    sent_at: Mapped[datetime | None]
