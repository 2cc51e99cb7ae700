"""The API's views of connections, subscriptions, channels and their traffic.

Only an answer that makes a secret holds it.
"""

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
    """A link to a helpdesk or a form, through which tickets arrive."""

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
    """A connection, with its secret if that has just been made."""

    holds_secret: ClassVar[bool] = True

    secret: str | None
    """Shown only when it has just been made. A plain HTML form has none."""


class UnmatchedAccount(View):
    """A helpdesk account that is neither matched to a programmer nor marked as no programmer's."""

    account: str
    name: str | None
    email: str | None
    suggested_programmer_id: int | None
    """The one programmer of the same name."""


class UnmatchedAccounts(View):
    items: list[UnmatchedAccount]
    next_cursor: None = None


class Trial(View):
    """The result of a test call to another server."""

    ok: bool
    error: str | None
    """With the other side's own words, if it gave any."""


class Checkup(Trial):
    """The result of testing a connection."""

    signed_in_as: str | None
    warning: str | None
    unmatched_accounts: list[UnmatchedAccount]
    """The helpdesk's accounts that match no programmer."""


class Channel(Destination):
    """An e-mail address or a chat by which a person is notified."""

    name: str
    """The e-mail address, or the chat's host. The rest of a chat's URL is a secret."""
    medium: Medium
    programmer_id: int | None
    any_time: bool
    told_at: datetime | None
    """When it last got a notice."""


class Subscription(Destination):
    """Another program's address, to which signed events are sent."""

    host: str
    events: list[EventType]


class NewSubscription(Subscription):
    """A subscription that has just been made, with the secret that signs its events."""

    holds_secret: ClassVar[bool] = True

    secret: str
    """Shown only now."""


class DeliveryReceipt(View):
    """What came of a delivery."""

    id: int
    status: DeliveryStatus
    reason: str
    ticket_id: int | None


class Delivery(DeliveryReceipt):
    """A message that a connection received or fetched, and what came of it."""

    connection_id: int
    received_at: datetime
    title: str | None
    sender: str | None


class WholeDelivery(Delivery):
    """A delivery, with its body as it arrived."""

    content_type: str
    body: str


class Outgoing(View):
    """A write-back, event or notice that was sent, or waits to be."""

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
