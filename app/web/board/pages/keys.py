"""Making and revoking API keys."""

from fastapi import Response
from sqlalchemy import select

from app.schemas.keys import KeyChange, KeyDraft
from app.services.access import keys
from app.store.queries import find
from app.store.tables.access import KeyRow
from app.web.api.calls import PathId
from app.web.board.forms.form import Form
from app.web.board.page_request import Manager, PageRequest
from app.web.board.routing import board_router, go_to

router = board_router()

_PATH = "/settings/keys"
_BASICS = ("name", "scope", "client_id", "programmer_id")


@router.get(_PATH)
def show_keys(page: Manager) -> Response:
    return _page(page)


@router.post(_PATH)
def create_key(page: Manager) -> Response:
    def act() -> Response:
        _, secret = keys.create_key(page, **dict(Form(page, KeyDraft, _BASICS).draft()))
        return _page(page, secret)

    return page.attempt(act, lambda: _page(page))


@router.get(f"{_PATH}/{{id}}")
def show_key(page: Manager, id: PathId) -> Response:
    key = find(page.session, KeyRow, id)
    return page.render("settings/key.html", key=key, form=_form_for(page, key))


@router.post(f"{_PATH}/{{id}}")
def change_key(page: Manager, id: PathId) -> Response:
    def act() -> Response:
        keys.change_key(page, id, _form_for(page, find(page.session, KeyRow, id)).draft())
        return go_to(f"{_PATH}?saved")

    return page.attempt(act, lambda: show_key(page, id))


@router.post(f"{_PATH}/{{id}}/revoke")
def revoke_key(page: Manager, id: PathId) -> Response:
    def act() -> Response:
        keys.revoke_key(page, id)
        return go_to(f"{_PATH}?saved")

    return page.attempt(act, lambda: _page(page))


def _form_for(page: PageRequest, key: KeyRow) -> Form[KeyChange]:
    limits = keys.limits_of(key)
    basics = ("name",) if limits is None else ("name", "limits")
    return Form(page, KeyChange, basics, more=False, stored={"name": key.name, "limits": limits})


def _page(page: PageRequest, secret: str | None = None) -> Response:
    rows = page.session.scalars(select(KeyRow).where(keys.IN_FORCE).order_by(KeyRow.id)).all()
    form = Form(page, KeyDraft, _BASICS)
    return page.render("settings/keys.html", keys=rows, form=form, secret=secret)
