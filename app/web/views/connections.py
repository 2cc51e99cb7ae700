"""Connections, subscriptions and their traffic. Only an answer that makes a secret holds it."""

from datetime import datetime
from typing import Any, ClassVar

from app.integrations.drafts import FormOptions
from app.integrations.vendors.helpdesk import ApiOptions
from app.integrations.vendors.registry import Preset
from app.store.tables.connections import (
    AssignWhen,
    DeliveryStatus,
    EventType,
    Medium,
    OutgoingStatus,
)
from app.web.views.base import View


class Destination(View):
    id: int
    version: int
    name: str
    enabled: bool
    created_at: datetime
    resting_until: datetime | None
    """No request is sent to it before then: it asked us to wait, or is down."""


class Connection(Destination):
    preset: Preset
    url: str
    """Where its deliveries go."""
    client_id: int | None
    mapping: dict[str, Any]
    """What differs from the preset."""
    form: FormOptions | None
    api: ApiOptions | None
    assign_when: AssignWhen
    caught_up_at: datetime | None
    catch_up_error: str | None


class ConnectionWithSecret(Connection):
    holds_secret: ClassVar[bool] = True

    secret: str | None
    """Shown only when it has just been made. A plain HTML form has none."""


class UnmatchedAccount(View):
    account: str
    name: str | None
    email: str | None
    suggested_programmer_id: int | None
    """The one programmer of the same name."""


class UnmatchedAccounts(View):
    items: list[UnmatchedAccount]
    next_cursor: None = None


class Trial(View):
    ok: bool
    error: str | None
    """With the other side's own words, if it gave any."""


class Checkup(Trial):
    signed_in_as: str | None
    warning: str | None
    unmatched_accounts: list[UnmatchedAccount]
    """The helpdesk's accounts that match no programmer."""


class Channel(Destination):
    name: str
    """The e-mail address, or the chat's host. The rest of a chat's URL is a secret."""
    medium: Medium
    programmer_id: int | None
    any_time: bool
    told_at: datetime | None
    """When it last got a notice."""


class Subscription(Destination):
    host: str
    events: list[EventType]


class NewSubscription(Subscription):
    holds_secret: ClassVar[bool] = True

    secret: str
    """Shown only now."""


class DeliveryReceipt(View):
    id: int
    status: DeliveryStatus
    reason: str
    ticket_id: int | None


class Delivery(DeliveryReceipt):
    connection_id: int
    received_at: datetime
    title: str | None
    sender: str | None


class WholeDelivery(Delivery):
    content_type: str
    body: str


class Outgoing(View):
    id: int
    kind: str
    """`write_back`, `notice`, or an event's type."""
    connection_id: int | None
    subscription_id: int | None
    channel_id: int | None
    ticket_id: int | None
    payload: dict[str, Any] | None
    status: OutgoingStatus
    attempts: int
    error: str | None
    created_at: datetime
    next_attempt_at: datetime | None
    sent_at: datetime | None
