"""Signing in with a key or a link, and out again."""

from fastapi import Request, Response

from app.domain.errors import ForbiddenError, UnauthenticatedError
from app.service import Service
from app.services.access import sessions
from app.services.access.keys import authenticate
from app.store.tables.board import SessionKind
from app.web.api.calls import service_of
from app.web.api.problems import status_of
from app.web.board.csrf import COOKIE, local_path, set_session
from app.web.board.page_request import Look, Posted
from app.web.board.rendering import render
from app.web.board.routing import board_router, go_to

router = board_router()


def sign_in_link(service: Service, address: str) -> str:
    """It signs one browser in with the start-up admin key, once, within a quarter of an hour."""
    with service.transaction() as context:
        return f"{address}/sign-in/{sessions.issue_admin_link(context)}"


@router.get("/sign-in")
def show_sign_in(next: str = "/") -> Response:
    return render("sign_in.html", next=local_path(next), error=None)


@router.post("/sign-in")
def sign_in(request: Request, form: Posted) -> Response:
    service, wanted = service_of(request), local_path(form.get("next", "/"))
    try:
        principal = authenticate(service.database, form.get("key", "").strip())
        with service.transaction() as context:
            secret = sessions.issue(context, principal, SessionKind.SESSION)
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


@router.post("/sign-out")
def sign_out(page: Look) -> Response:
    sessions.withdraw(page, page.secret)
    response = go_to("/sign-in")
    response.delete_cookie(COOKIE, httponly=True)
    return response


def _signed_in(request: Request, secret: str, path: str) -> Response:
    response = go_to(path)
    set_session(request, response, secret)
    return response
