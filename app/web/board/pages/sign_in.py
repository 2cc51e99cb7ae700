"""Signing in with a key, a link or an invitation, and out again."""

from typing import Annotated

from fastapi import Depends, Request, Response

from app.domain.errors import ForbiddenError, UnauthenticatedError
from app.service import Service
from app.store.tables.board import SessionKind
from app.use_cases.access import invitations, sessions
from app.use_cases.access.keys import authenticate
from app.web.api.calls import service_of
from app.web.api.problems import status_of
from app.web.board.csrf import COOKIE, INVITED_COOKIE, local_path, set_session
from app.web.board.forms.controls import Fields
from app.web.board.page_request import Anybody, holders, read_form
from app.web.board.rendering import render
from app.web.board.routing import board_router, go_to

router = board_router()


def sign_in_link(service: Service, address: str) -> str:
    """Make a link that signs one browser in as the start-up admin, within a quarter of an hour."""
    with service.transaction() as context:
        return f"{address}/sign-in/{sessions.issue_admin_link(context)}"


async def _fields(request: Request) -> Fields:
    return (await read_form(request))[0]


@router.get("/sign-in")
def show_sign_in(next: str = "/") -> Response:
    return render("sign_in.html", next=local_path(next), error=None)


@router.post("/sign-in")
def sign_in(request: Request, form: Annotated[Fields, Depends(_fields)]) -> Response:
    service, wanted = service_of(request), local_path(form.get("next", "/"))
    try:
        principal = authenticate(service.database, form.get("key", "").strip())
        with service.transaction() as context:
            secret = sessions.issue(context, principal.key_id, SessionKind.SESSION)
    except (UnauthenticatedError, ForbiddenError) as refusal:
        return render("sign_in.html", status_of(refusal), next=wanted, error=str(refusal))
    return _signed_in(request, secret, wanted)


@router.get("/sign-in/{link}")
def follow_link(request: Request, link: str) -> Response:
    with service_of(request).transaction() as context:
        try:
            return _signed_in(request, sessions.redeem(context, link), "/")
        except UnauthenticatedError as refusal:
            if sessions.holder(context, request.cookies.get(COOKIE, ""), SessionKind.SESSION):
                return go_to("/")  # A second click, in the browser that the first signed in.
            return render("sign_in.html", 401, next="/", error=str(refusal))


@router.get("/invitation/{secret}")
def accept_invitation(request: Request, secret: str) -> Response:
    service = service_of(request)
    try:
        with service.transaction() as context:
            principal, session = invitations.accept(context, secret)
    except UnauthenticatedError as refusal:
        # Somebody who is signed in may keep the old link as a bookmark.
        signed_in = holders(service, request.cookies)
        if signed_in:
            return go_to("/my-work" if INVITED_COOKIE in signed_in else "/")
        return render("sign_in.html", 401, next="/", error=str(refusal))
    if principal.programmer_id is None:
        return _signed_in(request, session, "/")
    return _signed_in(request, session, "/my-work", INVITED_COOKIE)


@router.post("/sign-out")
def sign_out(page: Anybody) -> Response:
    response = go_to("/sign-in")
    for cookie in page.request.cookies.keys() & {COOKIE, INVITED_COOKIE}:
        sessions.withdraw(page, page.request.cookies[cookie])
        response.delete_cookie(cookie, httponly=True)
    return response


def _signed_in(request: Request, secret: str, path: str, cookie: str = COOKIE) -> Response:
    response = go_to(path)
    set_session(request, response, secret, cookie)
    return response
