"""Answering the API's errors as RFC 9457 problem details."""

import errno
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from app.domain import errors
from app.store.outages import OUTAGES, cause_of_outage

MEDIA_TYPE = "application/problem+json"
RETRY_AFTER_SECONDS = 2
MOST_ERRORS = 20
FAULT = "The service failed, and changed nothing. Its log has the cause."

_STATUS_OF = {
    errors.UnauthenticatedError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.StaleError: 412,
    errors.InvalidError: 422,
    errors.OverLimitError: 429,
    errors.BusyError: 503,
}
_HEADERS_OF = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": str(RETRY_AFTER_SECONDS)}}

logger = logging.getLogger(__name__)


class FieldError(BaseModel):
    field: str
    message: str


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []


def problem(
    status: int,
    detail: str,
    fields: list[FieldError] | None = None,
    headers: Mapping[str, str] | None = None,
) -> Response:
    """Build a problem details response, with the headers that its status calls for."""
    title = HTTPStatus(status).phrase
    body = ProblemDetails(
        title=title, status=status, detail=_printable(detail), errors=fields or []
    )
    all_headers = {**_HEADERS_OF.get(status, {}), **(headers or {})}
    return Response(body.model_dump_json(), status, all_headers, MEDIA_TYPE)


def status_of(refusal: errors.RefusalError) -> int:
    return next(status for kind, status in _STATUS_OF.items() if isinstance(refusal, kind))


def report_outage(request: Request, error: Exception) -> str:
    """Log one of `OUTAGES`, and return what to tell the caller."""
    service = request.app.state.service
    cause = cause_of_outage(error, service.database, service.settings)
    logger.warning("%s %s", cause, error, extra={"action": "database_away"})
    return f"{cause} Send the request again shortly."


def answer_errors_with_problems(app: FastAPI) -> None:
    app.exception_handler(errors.RefusalError)(_refused)
    app.exception_handler(RequestValidationError)(_malformed)
    app.exception_handler(HTTPException)(_not_served)
    for outage in OUTAGES:
        app.exception_handler(outage)(_database_away)
    app.exception_handler(OSError)(_out_of_space)
    app.exception_handler(Exception)(_fault)


async def _refused(request: Request, error: errors.RefusalError) -> Response:
    if isinstance(error, errors.InvalidError):
        return _invalid([FieldError(field=error.field, message=_printable(error.message))])
    if isinstance(error, errors.OverLimitError):
        return problem(429, str(error), headers={"Retry-After": str(error.retry_after_seconds)})
    return problem(status_of(error), str(error))


async def _malformed(request: Request, error: RequestValidationError) -> Response:
    if isinstance(error.body, bytes):
        return problem(415, "Send the body as JSON, with Content-Type: application/json.")
    return _invalid([_field_error(each) for each in error.errors()[:MOST_ERRORS]])


async def _not_served(request: Request, error: HTTPException) -> Response:
    return problem(error.status_code, str(error.detail), headers=error.headers)


async def _database_away(request: Request, error: Exception) -> Response:
    return problem(503, report_outage(request, error))


async def _out_of_space(request: Request, error: OSError) -> Response:
    if error.errno not in (errno.ENOSPC, errno.EDQUOT):
        raise error
    return problem(503, "The service's disk is full. Send the request again once it has room.")


async def _fault(request: Request, error: Exception) -> Response:
    return problem(500, FAULT)


def _invalid(fields: list[FieldError]) -> Response:
    return problem(422, "; ".join(f"{each.field}: {each.message}" for each in fields), fields)


def _field_error(error: Mapping[str, Any]) -> FieldError:
    """Describe one invalid field. Its value is left out, as it may be a secret or very large."""
    if error["type"] == "json_invalid":
        where = f"{error['ctx']['error']} at character {error['loc'][-1]}"
        return FieldError(field="body", message=f"is not valid JSON: {where}")
    place, *path = error["loc"]
    field = ".".join(str(step)[:100] for step in path) or place
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "extra_forbidden":
        message = "is not a known field"
    return FieldError(field=_printable(field), message=_printable(message))


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()
