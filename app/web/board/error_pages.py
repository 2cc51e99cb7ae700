"""Showing every error that a browser meets as a page, with its cause and a way on."""

import json
from collections.abc import Collection
from http import HTTPStatus
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import Headers
from starlette.routing import BaseRoute, Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.web.api.problems import FAULT, MEDIA_TYPE
from app.web.board.csrf import HEADERS, local_path
from app.web.board.forms.controls import Fields
from app.web.board.forms.labels import label
from app.web.board.rendering import render

_HEADINGS = {
    403: "This is not open to you",
    404: "That is not here",
    409: "That cannot be done now",
    412: "That has changed meanwhile",
    413: "That is too large",
    429: "That was too much at once",
    500: "Something went wrong",
    503: "The service is busy",
}
_OTHER_HEADING = "That did not work"
NO_SUCH_PAGE = "There is no page at this address. The link may be old or mistyped."
_FOR_OUTSIDERS = ("/status/", "/forms/", "/feeds/")
_PLUMBING = ("version", "preview", "answered", "book", "quoted", "step", "task")
"""The hidden fields of forms, which nobody typed."""


def error_page(request: Request, status: int, message: str) -> Response:
    """Draw an error. After a form, the page also shows what was typed into it."""
    posted: Fields = getattr(request.state, "posted", {})
    response = render(
        "error.html",
        status,
        heading=_HEADINGS.get(status, _OTHER_HEADING),
        message=message,
        for_client=request.url.path.startswith(_FOR_OUTSIDERS),
        back=_way_back(request),
        typed=_typed(posted),
        path=request.url.path,
        to_send_again=posted if status >= HTTPStatus.INTERNAL_SERVER_ERROR else {},
    )
    response.headers.update(HEADERS)
    return response


class ErrorPages:
    """This ASGI middleware turns a browser's faults and problem details into pages.

    It catches what no page's own route can: an unknown address, a wrong method, a body that is too
    large, a request that waited too long, and an exception.
    """

    def __init__(self, app: ASGIApp, pages: Collection[BaseRoute]) -> None:
        self._app, self._pages = app, pages

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not self._wants_pages(scope):
            await self._app(scope, receive, send)
            return
        request = Request(scope)
        scope.setdefault("state", {})
        problem_status: int | None = None
        has_answered = False

        async def replace_problem(message: Message) -> None:
            nonlocal problem_status, has_answered
            if message["type"] == "http.response.start":
                has_answered = True
                if Headers(raw=message["headers"]).get("content-type") == MEDIA_TYPE:
                    problem_status = message["status"]
                    return
            if problem_status is None:
                await send(message)
            elif message.get("body"):
                detail = json.loads(message["body"])["detail"]
                await self._answer(request, problem_status, detail)(scope, receive, send)

        try:
            await self._app(scope, receive, replace_problem)
        except Exception:
            if not has_answered:
                await error_page(request, 500, FAULT)(scope, receive, send)
            raise  # So that the server logs it.

    def _wants_pages(self, scope: Scope) -> bool:
        if scope["path"].startswith("/v1/"):
            return False
        if "text/html" in Headers(scope=scope).get("accept", ""):
            return True
        if scope["path"].startswith(("/hooks/", "/forms/", "/healthz", "/readyz", "/metrics")):
            return False
        return any(page.matches(scope)[0] is not Match.NONE for page in self._pages)

    def _answer(self, request: Request, status: int, detail: str) -> Response:
        is_for_staff = not request.url.path.startswith(_FOR_OUTSIDERS)
        if status == HTTPStatus.METHOD_NOT_ALLOWED and request.method == "GET" and is_for_staff:
            # A refused form leaves its own address in the browser, which may open it again.
            return RedirectResponse(self._page_above(request.scope), HTTPStatus.SEE_OTHER)
        if detail == HTTPStatus(status).phrase:
            detail = NO_SUCH_PAGE
        return error_page(request, status, detail)

    def _page_above(self, scope: Scope) -> str:
        """Return the longest beginning of the request's path at which there is a page."""
        path: str = scope["path"]
        while path := path.rpartition("/")[0]:
            above = {**scope, "path": path}
            if any(page.matches(above)[0] is Match.FULL for page in self._pages):
                return local_path(path)
        return "/"


def _way_back(request: Request) -> str | None:
    """Return the page that the browser came from, or else this page without its parameters."""
    try:
        referrer = urlsplit(request.headers.get("referer", ""))
    except ValueError:
        return None
    if referrer.netloc == request.url.netloc:
        return local_path(f"{referrer.path}?{referrer.query}".removesuffix("?"))
    if request.method == "GET" and request.url.query:
        return local_path(request.url.path)
    return None


def _typed(posted: Fields) -> list[tuple[str, str]]:
    """Return the label and the text of each input that was filled in, but for secrets and ids."""
    typed = []
    for name, text in posted.items():
        if text and name not in _PLUMBING and not name.endswith(("token", "secret", "_id")):
            typed.append((label(name.rpartition(".")[2]), text))
    return typed
