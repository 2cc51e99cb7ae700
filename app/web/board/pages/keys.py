"""The page on which managers are invited, and programs are given keys."""

from fastapi import Response
from sqlalchemy import select

from app.domain.access import Scope
from app.schemas.keys import InvitationDraft, KeyChange, KeyDraft
from app.store.queries import find
from app.store.tables.access import KeyRow
from app.use_cases.access import invitations, keys
from app.web.api.calls import PathId
from app.web.api.routes.links import invitation_url
from app.web.board.forms.drafts import drafted
from app.web.board.forms.form import Form
from app.web.board.forms.labels import quoted
from app.web.board.page_request import Manager, PageRequest
from app.web.board.routing import board_router, go_to

router = board_router()

ROLES = {
    Scope.ADMIN: "Manager",
    Scope.ACCOUNTS: "Account manager",
    Scope.READ: "Onlooker",
}

_PATH = "/settings/keys"
_BASICS = ("name", "scope", "client_id", "programmer_id")


@router.get(_PATH)
def show_keys(page: Manager) -> Response:
    return _page(page)


@router.post(_PATH)
def create_key(page: Manager) -> Response:
    def act() -> Response:
        draft = _key_form(page).draft()
        if draft.scope is Scope.READ:
            draft.hides_pay = "shows_pay" not in page.form
        _, secret = keys.create_key(page, **dict(draft))
        page.show_once(_PATH)
        return _page(page, secret=secret)

    return page.attempt(act, lambda: _page(page))


@router.post(f"{_PATH}/invite")
def invite_manager(page: Manager) -> Response:
    def act() -> Response:
        typed = {"name": page.form.get("person"), "scope": page.form.get("role")}
        draft = drafted(InvitationDraft, typed)
        namesakes = [key for key in _in_force(page) if key.name.casefold() == draft.name.casefold()]
        if namesakes:
            doubt = f"{quoted(draft.name)} has access already. Histories could not tell them apart."
            page.ask_first([doubt], "Invite them anyway")
        key, secret = invitations.invite_manager(page, draft)
        return _show_invitation(page, key, secret)

    return page.attempt(act, lambda: _page(page))


@router.post(f"{_PATH}/{{id}}/invite")
def invite_manager_again(page: Manager, id: PathId) -> Response:
    def act() -> Response:
        secret = invitations.invite_again(page, id)
        return _show_invitation(page, find(page.session, KeyRow, id), secret)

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
        page.ask_first(_what_revoking_does(page, find(page.session, KeyRow, id)), "Revoke")
        keys.revoke_key(page, id)
        return go_to(f"{_PATH}?saved")

    return page.attempt(act, lambda: _page(page))


def _what_revoking_does(page: PageRequest, key: KeyRow) -> list[str]:
    if key.invited:
        effects = [f"{quoted(key.name)} is signed out everywhere, and their own messages end."]
    else:
        effects = [f"The key {quoted(key.name)} stops working at once. This cannot be undone."]
    if key.id == page.principal.key_id:
        effects.append("That is you, so you are signed out too.")
    made = [quoted(each.name) for each in _in_force(page) if each.made_by_id == key.id]
    if made:
        effects.append(
            f"The keys and invitations that they made go on working: {', '.join(made)}. "
            "Revoke those that they may still hold."
        )
    return effects


def _key_form(page: PageRequest) -> Form[KeyDraft]:
    return Form(page, KeyDraft, _BASICS, without={"hides_pay"})


def _form_for(page: PageRequest, key: KeyRow) -> Form[KeyChange]:
    limits = keys.limits_of(key)
    basics = ["name"]
    if limits is not None:
        basics.append("limits")
    stored: dict[str, object] = {"name": key.name, "limits": limits}
    if key.scope is Scope.READ:
        basics.append("hides_pay")
        stored["hides_pay"] = key.hides_pay
    return Form(page, KeyChange, basics, more=False, stored=stored)


def _in_force(page: PageRequest) -> list[KeyRow]:
    return list(page.session.scalars(select(KeyRow).where(keys.IN_FORCE).order_by(KeyRow.id)))


def _show_invitation(page: PageRequest, key: KeyRow, secret: str) -> Response:
    page.show_once(_PATH)
    return _page(page, invitation=(key.name, invitation_url(page, secret)))


def _page(
    page: PageRequest, secret: str | None = None, invitation: tuple[str, str] | None = None
) -> Response:
    rows = _in_force(page)
    return page.render(
        "settings/keys.html",
        managers=[key for key in rows if key.invited],
        keys=[key for key in rows if not key.invited],
        roles=ROLES,
        form=_key_form(page),
        secret=secret,
        invitation=invitation,
    )
