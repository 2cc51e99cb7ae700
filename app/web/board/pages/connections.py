"""Connections to helpdesks and forms, each with its last delivery."""

from typing import Any

from fastapi import Response
from sqlalchemy import select

from app.integrations import accounts, checkup, connections
from app.integrations.drafts import (
    AccountDraft,
    ConnectionChange,
    ConnectionDraft,
    ConnectionFields,
)
from app.integrations.vendors.registry import VENDORS, vendor_of
from app.store.queries import find
from app.store.tables.connections import ConnectionRow, DeliveryRow
from app.web.api.calls import PathId
from app.web.api.routes.links import public_url
from app.web.board.forms.drafts import drafted
from app.web.board.forms.form import Form, fields_of
from app.web.board.page_request import Manager, PageRequest
from app.web.board.routing import board_router, go_to

router = board_router()

_PATH = "/settings/connections"
_BASICS = ("name", "preset", "client_id", "assign_when")
_NOT_FOR_ALL_VENDORS = {name for vendor in VENDORS.values() for name in vendor.own_api_fields}


@router.get(_PATH)
def show_connections(page: Manager) -> Response:
    rows = page.session.scalars(select(ConnectionRow).order_by(ConnectionRow.id)).all()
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
        return _page(page, row.id, secret=row.secret if row.form is None else None)

    return page.attempt(act, lambda: show_connections(page))


@router.get(f"{_PATH}/{{id}}")
def show_connection(page: Manager, id: PathId) -> Response:
    return _page(page, id)


@router.post(f"{_PATH}/{{id}}")
def change_connection(page: Manager, id: PathId) -> Response:
    def act() -> Response:
        change = _form(page, find(page.session, ConnectionRow, id)).change(ConnectionChange)
        connections.change(page, page.settings, id, change, page.expected)
        return go_to(f"{_PATH}/{id}?saved")

    return page.attempt(act, lambda: _page(page, id))


@router.post(f"{_PATH}/{{id}}/test")
def test_connection(page: Manager, id: PathId) -> Response:
    found = checkup.check(page, page.settings, id)
    return _page(page, id, checkup=found, unmatched=found.unmatched_accounts)


@router.post(f"{_PATH}/{{id}}/accounts")
def link_account(page: Manager, id: PathId) -> Response:
    draft = drafted(AccountDraft, {name: page.form.get(name) for name in AccountDraft.model_fields})
    accounts.link(page, id, draft.account, draft.programmer_id)
    return go_to(f"{_PATH}/{id}?saved")


@router.post(f"{_PATH}/{{id}}/remove")
def remove_connection(page: Manager, id: PathId) -> Response:
    connections.remove(page, id)
    return go_to(f"{_PATH}?saved")


def _form(page: PageRequest, row: ConnectionRow) -> Form[ConnectionFields]:
    """A plain HTML form has options of its own, and only a helpdesk has an API."""
    unused = {"form"} if row.form is None else {"secret"}
    vendor = vendor_of(row)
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
    row = find(page.session, ConnectionRow, id)
    return page.render(
        "settings/connection.html",
        row=row,
        form=_form(page, row),
        address=public_url(
            page.request, f"/{'hooks' if row.form is None else 'forms'}/{row.token}"
        ),
        delivery=_last_delivery(page, row),
        **{"secret": None, "checkup": None, "unmatched": accounts.unmatched(page, row)} | values,
    )
