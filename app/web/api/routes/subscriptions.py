"""Routes subscriptions to events, and the list of messages that are sent out."""

from typing import Annotated

import httpx
from fastapi import Query, Response
from sqlalchemy import select

from app.integrations import subscriptions
from app.integrations.drafts import SubscriptionChange, SubscriptionDraft
from app.integrations.outgoing import sending
from app.schemas.fields import Id
from app.store.queries import find
from app.store.tables.connections import OutgoingRow, OutgoingStatus, SubscriptionRow
from app.web.api.calls import Admin, IfMatch, PathId, service_of
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.connections import NewSubscription, Outgoing, Subscription

router = api_router("", "Events and write-backs")


@router.post("/subscriptions", status_code=201)
def create_subscription(call: Admin, draft: SubscriptionDraft) -> NewSubscription:
    """Subscribe a URL to events.

    They are signed with the answer's `secret`, as Standard Webhooks.
    """
    row = subscriptions.create(call, service_of(call.request).settings, draft)
    return NewSubscription.of(row, host=httpx.URL(row.url).host)


@router.get("/subscriptions")
def list_subscriptions(call: Admin, pager: Paging) -> Page[Subscription]:
    """List the subscriptions to events."""
    return pager.page(call.session, select(SubscriptionRow), SubscriptionRow.id, _view)


@router.get("/subscriptions/{id}")
def read_subscription(call: Admin, id: PathId) -> Subscription:
    """Read one subscription. Of its URL, only the host is shown."""
    return _view(find(call.session, SubscriptionRow, id))


@router.patch("/subscriptions/{id}")
def change_subscription(
    call: Admin, id: PathId, draft: SubscriptionChange, expected: IfMatch
) -> Subscription:
    """Change the fields that are sent, such as `events` or `enabled`."""
    return _view(subscriptions.change(call, service_of(call.request).settings, id, draft, expected))


@router.delete("/subscriptions/{id}", status_code=204)
def remove_subscription(call: Admin, id: PathId, expected: IfMatch) -> Response:
    """Remove a subscription, with any events that it has not been sent."""
    subscriptions.remove(call, id, expected)
    return Response(status_code=204)


@router.get("/outgoing")
def list_outgoing(
    call: Admin,
    pager: Paging,
    status: Annotated[list[OutgoingStatus] | None, Query()] = None,
    ticket_id: Id | None = None,
) -> Page[Outgoing]:
    """List write-backs, events and notices, newest first.

    One that is `pending` with an `error` will be tried again.
    """
    query = select(OutgoingRow)
    if status:
        query = query.where(OutgoingRow.status.in_(status))
    if ticket_id is not None:
        query = query.filter_by(ticket_id=ticket_id)
    return pager.page(call.session, query, OutgoingRow.id, Outgoing.of, newest_first=True)


@router.post("/outgoing/{id}/replay", status_code=202)
def replay_outgoing(call: Admin, id: PathId) -> Outgoing:
    """Queue a message to be sent again."""
    return Outgoing.of(sending.replay(call, id))


def _view(row: SubscriptionRow) -> Subscription:
    return Subscription.of(row, host=httpx.URL(row.url).host)
