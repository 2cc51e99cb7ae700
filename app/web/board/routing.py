"""The board's kind of route: one transaction for each page, and refusals answered as pages."""

from collections.abc import Callable, Coroutine
from functools import wraps
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute

from app.domain.errors import NotFoundError, RefusalError, UnauthenticatedError
from app.store.outages import OUTAGES
from app.web.api.problems import report_outage, status_of
from app.web.board import notices, repeats
from app.web.board.csrf import HEADERS
from app.web.board.error_pages import NO_SUCH_PAGE, error_page
from app.web.board.forms.labels import explained
from app.web.board.forms.validation import invalid
from app.web.board.page_request import PageRequest

# A page shows one moment of the plan. Postgres itself keeps it from taking the writers' lock.
_SNAPSHOT = {"isolation_level": "REPEATABLE READ", "postgresql_readonly": True}


def board_router() -> APIRouter:
    return APIRouter(route_class=_PageRoute, include_in_schema=False)


def go_to(path: str) -> Response:
    return RedirectResponse(path, HTTPStatus.SEE_OTHER)


class _PageRoute(APIRoute):
    """A page route runs its endpoint in one transaction, and answers a refusal with a page."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @wraps(endpoint)
        def in_transaction(**arguments: Any) -> Any:
            for page in arguments.values():
                if isinstance(page, PageRequest):
                    return _serve(page, lambda: endpoint(**arguments))
            return endpoint(**arguments)

        super().__init__(path, in_transaction, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def answer(request: Request) -> Response:
            try:
                response = await handle(request)
            except UnauthenticatedError:
                response = _to_sign_in(request)
            except RefusalError as refusal:
                response = error_page(request, status_of(refusal), explained(refusal))
            except RequestValidationError as error:
                cause = _refusal_of(error)
                response = error_page(request, status_of(cause), explained(cause))
            except OUTAGES as error:
                response = error_page(request, 503, report_outage(request, error))
            response.headers.update(HEADERS)
            return response

        return answer


def _serve(page: PageRequest, endpoint: Callable[[], Response]) -> Response:
    with page.transaction():
        if page.request.method == "GET":
            page.session.connection(execution_options=_SNAPSHOT)
            response = endpoint()
        else:
            response = repeats.once(page, endpoint)
    if page.redraw is not None:
        with page.transaction():
            response = page.redraw()
    if "location" in response.headers:
        notices.carry(page.notices, response, page.secret)
    elif notices.COOKIE in page.request.cookies and response.media_type == "text/html":
        response.delete_cookie(notices.COOKIE, httponly=True)
    return response


def _to_sign_in(request: Request) -> Response:
    wanted = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    if request.method != "GET" or wanted == "/":
        return go_to("/sign-in")
    return go_to(f"/sign-in?{urlencode({'next': wanted})}")


def _refusal_of(error: RequestValidationError) -> RefusalError:
    first = error.errors()[0]
    place, *name = first["loc"]
    if place == "path":
        return NotFoundError(NO_SUCH_PAGE)
    return invalid({**first, "loc": name})
