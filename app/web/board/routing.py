"""One transaction a page, and refusals as pages."""

from collections.abc import Callable, Coroutine
from functools import wraps
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute

from app.domain.errors import RefusalError, UnauthenticatedError
from app.store.outages import OUTAGES
from app.web.api.problems import report_outage, status_of
from app.web.board.csrf import HEADERS
from app.web.board.page_request import PageRequest
from app.web.board.rendering import render

# A page shows one moment of the plan. Postgres itself keeps it from taking the writers' lock.
_SNAPSHOT = {"isolation_level": "REPEATABLE READ", "postgresql_readonly": True}


def board_router() -> APIRouter:
    return APIRouter(route_class=_PageRoute, include_in_schema=False)


def go_to(path: str) -> Response:
    return RedirectResponse(path, HTTPStatus.SEE_OTHER)


class _PageRoute(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @wraps(endpoint)
        def in_transaction(**arguments: Any) -> Any:
            page = next(
                (each for each in arguments.values() if isinstance(each, PageRequest)), None
            )
            if page is None:
                return endpoint(**arguments)
            with page.transaction():
                if page.request.method == "GET":
                    page.session.connection(execution_options=_SNAPSHOT)
                response = endpoint(**arguments)
            if page.redraw is None:
                return response
            with page.transaction():
                return page.redraw()

        super().__init__(path, in_transaction, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def answer(request: Request) -> Response:
            try:
                response = await handle(request)
            except UnauthenticatedError:
                response = _to_sign_in(request)
            except RefusalError as refusal:
                response = _error_page(request, status_of(refusal), str(refusal))
            except RequestValidationError as error:
                first = error.errors()[0]
                response = _error_page(request, 422, f"{first['loc'][-1]}: {first['msg']}")
            except OUTAGES as error:
                response = _error_page(request, 503, report_outage(request, error))
            response.headers.update(HEADERS)
            return response

        return answer


def _to_sign_in(request: Request) -> Response:
    wanted = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    if request.method != "GET" or wanted == "/":
        return go_to("/sign-in")
    return go_to(f"/sign-in?{urlencode({'next': wanted})}")


def _error_page(request: Request, status: int, message: str) -> Response:
    heading, for_client = HTTPStatus(status).phrase, request.url.path.startswith("/status/")
    return render("error.html", status, heading=heading, message=message, for_client=for_client)
