"""The pages on which a manager adds, tests and changes connections to helpdesks and forms."""

from typing import Any

from fastapi import Response
from sqlalchemy import func, select

from app.integrations import accounts, catch_up, checkup, connections
from app.integrations.drafts import (
    AccountDraft,
    ConnectionChange,
    ConnectionDraft,
    ConnectionFields,
)
from app.integrations.vendors.registry import VENDORS, vendor_of
from app.store.tables.connections import ConnectionRow, DeliveryRow
from app.web.api.calls import PathId
from app.web.api.routes.links import public_url
from app.web.board.forms.drafts import validated
from app.web.board.forms.form import Form, fields_of
from app.web.board.page_request import Manager, PageRequest
from app.web.board.routing import board_router, go_to

router = board_router()

_PATH = "/settings/connections"
_NO_PROGRAMMER = "none"
_BASICS = ("name", "preset", "client_id", "assign_when")
_NOT_FOR_ALL_VENDORS = {name for vendor in VENDORS.values() for name in vendor.own_api_fields}


@router.get(_PATH)
def show_connections(page: Manager) -> Response:
    rows = page.session.scalars(connections.every_connection().order_by(ConnectionRow.id)).all()
    return page.render(
        "settings/connections.html",
        connections=[(row, _last_delivery(page, row)) for row in rows],
        form=Form(page, ConnectionDraft, _BASICS, more=False),
    )


@router.post(_PATH)
def create_connection(page: Manager) -> Response:
    def act() -> Response:
        row = connections.create(page, page.settings, Form(page, ConnectionDraft, _BASICS).draft())
        page.session.flush()
        page.show_once(f"{_PATH}/{row.id}")
        return _page(page, row.id, secret=row.secret if row.form is None else None)

    return page.attempt(act, lambda: show_connections(page))


@router.get(f"{_PATH}/{{id}}")
def show_connection(page: Manager, id: PathId) -> Response:
    return _page(page, id)


@router.post(f"{_PATH}/{{id}}")
def change_connection(page: Manager, id: PathId) -> Response:
    def act() -> Response:
        change = _form(page, connections.find_connection(page.session, id)).change(ConnectionChange)
        row = connections.change(page, page.settings, id, change, page.expected)
        accounts.follow_accounts(page, row)
        return go_to(f"{_PATH}/{id}?saved")

    return page.attempt(act, lambda: _page(page, id))


@router.post(f"{_PATH}/{{id}}/test")
def test_connection(page: Manager, id: PathId) -> Response:
    found = checkup.check(page, page.settings, id)
    return _page(page, id, checkup=found, unmatched=found.unmatched_accounts)


@router.post(f"{_PATH}/{{id}}/catch-up")
def catch_up_now(page: Manager, id: PathId) -> Response:
    def act() -> Response:
        catch_up.queue_one(page, id)
        page.tell("It is being read now.")
        return go_to(f"{_PATH}/{id}")

    return page.attempt(act, lambda: _page(page, id))


@router.post(f"{_PATH}/{{id}}/accounts")
def link_account(page: Manager, id: PathId) -> Response:
    fields = {name: page.form.get(name) for name in AccountDraft.model_fields}
    if fields["programmer_id"] == _NO_PROGRAMMER:
        fields["programmer_id"] = None
    draft = validated(AccountDraft, fields)
    accounts.link(page, id, draft.account, draft.programmer_id)
    return go_to(f"{_PATH}/{id}?saved")


@router.post(f"{_PATH}/{{id}}/remove")
def remove_connection(page: Manager, id: PathId) -> Response:
    connections.remove(page, id)
    if waiting := page.session.scalar(select(func.count()).where(DeliveryRow.connection_id == id)):
        page.tell(f"Its messages that are not yet tickets ({waiting}) stay under Needs a person.")
    return go_to(f"{_PATH}?saved")


def _form(page: PageRequest, row: ConnectionRow) -> Form[ConnectionFields]:
    """Build the connection's form, without the fields that its tool has no use for."""
    unused = {"form"} if row.form is None else {"secret"}
    vendor = vendor_of(row)
    if not vendor.sends_webhooks:
        unused |= {"secret"}
    if vendor.helpdesk is None:
        unused |= {"api", "assign_when"}
    else:
        unused |= {f"api.{name}" for name in _NOT_FOR_ALL_VENDORS - vendor.own_api_fields}
    basics = (*_BASICS, "enabled", "form", "api")
    stored = fields_of(row, ConnectionFields)
    return Form(page, ConnectionFields, basics, without=unused, stored=stored)


def _last_delivery(page: PageRequest, row: ConnectionRow) -> DeliveryRow | None:
    query = select(DeliveryRow).filter_by(connection_id=row.id)
    return page.session.scalar(query.order_by(DeliveryRow.received_at.desc()).limit(1))


def _page(page: PageRequest, id: int, **values: Any) -> Response:
    row = connections.find_connection(page.session, id)
    return page.render(
        "settings/connection.html",
        row=row,
        form=_form(page, row),
        address=public_url(
            page.request, f"/{'hooks' if row.form is None else 'forms'}/{row.token}"
        ),
        delivery=_last_delivery(page, row),
        is_polled=not vendor_of(row).sends_webhooks,
        no_programmer=_NO_PROGRAMMER,
        **{"secret": None, "checkup": None, "unmatched": accounts.unmatched(page, row)} | values,
    )
