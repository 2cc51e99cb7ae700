"""The routes for connections to helpdesks and forms, and for what these have delivered."""

from functools import partial
from typing import Annotated, Any

from fastapi import Query, Response
from sqlalchemy import select

from app.integrations import accounts, catch_up, checkup, connections
from app.integrations.drafts import AccountDraft, ConnectionChange, ConnectionDraft, ReplayDraft
from app.integrations.incoming import deliveries
from app.integrations.incoming.mapping import Mapping
from app.integrations.vendors.helpdesk import ApiOptions
from app.schemas.fields import Id
from app.store.queries import find
from app.store.tables.connections import ConnectionRow, DeliveryRow, DeliveryStatus
from app.web.api.calls import Admin, Call, IfMatch, PathId, service_of
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.connections import (
    Checkup,
    Connection,
    ConnectionWithSecret,
    Delivery,
    UnmatchedAccounts,
    WholeDelivery,
)

router = api_router("", "Connections")


@router.post("/connections", status_code=201)
def create_connection(call: Admin, draft: ConnectionDraft) -> ConnectionWithSecret:
    """Connect a helpdesk or a form. Paste the answer's `url` and `secret` into that tool.

    Redmine sends no webhooks and needs neither: give its address and key in `api`.
    """
    row = connections.create(call, service_of(call.request).settings, draft)
    secret = row.secret if row.form is None else None
    return ConnectionWithSecret.of(row, **_public_parts(call, row), secret=secret)


@router.get("/connections")
def list_connections(call: Admin, pager: Paging) -> Page[Connection]:
    """List the connections, without their secrets."""
    return pager.page(
        call.session, connections.every_connection(), ConnectionRow.id, partial(_view, call)
    )


@router.get("/connections/{id}")
def read_connection(call: Admin, id: PathId) -> Connection:
    """Read a connection, with the result of its last catch-up."""
    return _view(call, connections.find_connection(call.session, id))


@router.get("/connections/{id}/mapping")
def read_connection_mapping(call: Admin, id: PathId) -> Mapping:
    """Read the whole mapping: the preset's, with this connection's changes."""
    return connections.mapping_of(connections.find_connection(call.session, id))


@router.patch("/connections/{id}")
def change_connection(
    call: Admin, id: PathId, draft: ConnectionChange, expected: IfMatch
) -> ConnectionWithSecret:
    """Change a connection. Its write-backs that had failed are tried again."""
    row = connections.change(call, service_of(call.request).settings, id, draft, expected)
    accounts.follow_accounts(call, row)
    is_made = "secret" in draft.model_fields_set and draft.secret is None and row.form is None
    secret = row.secret if is_made else None
    return ConnectionWithSecret.of(row, **_public_parts(call, row), secret=secret)


@router.delete("/connections/{id}", status_code=204)
def remove_connection(call: Admin, id: PathId, expected: IfMatch) -> Response:
    """Remove a connection. Its tickets stay, as do deliveries that wait to become tickets."""
    connections.remove(call, id, expected)
    return Response(status_code=204)


@router.post("/connections/{id}/catch-up", status_code=202)
def catch_up_now(call: Admin, id: PathId) -> Connection:
    """Read the helpdesk for changes now. The result is in `caught_up_at` or `catch_up_error`."""
    return _view(call, catch_up.queue_one(call, id))


@router.post("/connections/{id}/test")
def test_connection(call: Admin, id: PathId) -> Checkup:
    """Sign in to the helpdesk and read from it. Nothing is changed, there or here."""
    return Checkup.of(checkup.check(call, service_of(call.request).settings, id))


@router.get("/connections/{id}/accounts")
def list_unmatched_accounts(call: Admin, id: PathId) -> UnmatchedAccounts:
    """List the accounts that hold open tickets in the helpdesk, and match no programmer."""
    unmatched = accounts.unmatched(call, connections.find_connection(call.session, id))
    return UnmatchedAccounts.model_validate({"items": unmatched})


@router.post("/connections/{id}/accounts")
def link_account(call: Admin, id: PathId, draft: AccountDraft) -> Connection:
    """Say whose a helpdesk account is, and give that programmer the tickets that it holds.

    With a null `programmer_id` it is no programmer's, and its tickets book nothing.
    """
    return _view(call, accounts.link(call, id, draft.account, draft.programmer_id))


@router.get("/deliveries")
def list_deliveries(
    call: Admin,
    pager: Paging,
    status: Annotated[list[DeliveryStatus] | None, Query()] = None,
    connection_id: Id | None = None,
) -> Page[Delivery]:
    """List what connections have delivered, newest first.

    Those that are `failed` or `unplaced` wait for a person.
    """
    query = select(DeliveryRow)
    if status:
        query = query.where(DeliveryRow.status.in_(status))
    if connection_id is not None:
        query = query.filter_by(connection_id=connection_id)
    return pager.page(call.session, query, DeliveryRow.id, Delivery.of, newest_first=True)


@router.get("/deliveries/{id}")
def read_delivery(call: Admin, id: PathId) -> WholeDelivery:
    """Read a delivery, with its body as it arrived."""
    row = find(call.session, DeliveryRow, id)
    return WholeDelivery.of(row, body=row.body.decode(errors="replace"))


@router.post("/deliveries/{id}/replay")
def replay_delivery(call: Admin, id: PathId, draft: ReplayDraft | None = None) -> Delivery:
    """Apply a delivery with today's mapping. A `client_id` places an unknown sender's ticket."""
    return Delivery.of(deliveries.replay(call, id, draft.client_id if draft else None))


@router.delete("/deliveries/{id}", status_code=204)
def discard_delivery(call: Admin, id: PathId) -> Response:
    """Delete a delivery, such as spam that waits to be placed."""
    deliveries.discard(call, id)
    return Response(status_code=204)


def _view(call: Call, row: ConnectionRow) -> Connection:
    return Connection.of(row, **_public_parts(call, row))


def _public_parts(call: Call, row: ConnectionRow) -> dict[str, Any]:
    """Return the connection's URL, and its API access without the secrets."""
    base = service_of(call.request).settings.public_url or str(call.request.base_url)
    door = "hooks" if row.form is None else "forms"
    api = None
    if row.api is not None:
        api = {name: value for name, value in row.api.items() if name in ApiOptions.model_fields}
    return {"url": f"{base.rstrip('/')}/{door}/{row.token}", "api": api}
