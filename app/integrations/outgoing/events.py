"""Sends an event to a subscriber, signed as Standard Webhooks prescribes."""

import json
from datetime import datetime

import httpx
from standardwebhooks.webhooks import Webhook

from app.integrations.outgoing.remote import RefusedError, Remote, UnavailableError
from app.store.tables.connections import OutgoingRow, SubscriptionRow


class UnsubscribedError(RefusedError):
    """The subscriber wants no more events."""


def send_event(
    remote: Remote, subscription: SubscriptionRow, message: OutgoingRow, now: datetime
) -> None:
    """Post one event. Every failure is worth a retry, except a forbidden address and 410 Gone."""
    body = json.dumps(message.payload, separators=(",", ":"))
    message_id = f"msg_{message.message_id.hex}"
    headers = {
        "Content-Type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(subscription.secret).sign(message_id, now, body),
    }
    try:
        remote.send(httpx.Request("POST", subscription.url, content=body, headers=headers))
    except RefusedError as error:
        if error.status == httpx.codes.GONE:
            raise UnsubscribedError(f"{error} The subscription is now disabled.") from None
        if error.status is None:
            raise
        # A receiver in the middle of a deployment may answer anything, so every answer is retried.
        raise UnavailableError(str(error), error.status) from None
