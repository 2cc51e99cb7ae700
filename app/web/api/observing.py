"""Gives every request an id, a log record and a measured duration.

A request is known by its route's template. Its path and query are never kept: they can hold tokens.
"""

import logging
import re
import secrets
from http import HTTPMethod
from time import perf_counter

from prometheus_client import (
    CollectorRegistry,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.logs import labelled

disable_created_metrics()  # type: ignore[no-untyped-call]
PROCESS_METRICS = CollectorRegistry()
ProcessCollector(registry=PROCESS_METRICS)

_DURATIONS = Histogram(
    "dispatch_http_request_duration_seconds",
    "Time to answer a request, in this process.",
    ("method", "route", "status"),
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30),
    registry=PROCESS_METRICS,
)
_HEADER = b"x-request-id"
_USABLE_ID = re.compile(rb"[\w.:-]{1,100}")
_METHODS = frozenset(HTTPMethod)
_POLLED = frozenset({"/healthz", "/readyz", "/metrics"})
CLIENT_LEFT = 499

logger = logging.getLogger(__name__)


class Observed:
    """Logs and times each request. It wraps the whole application, so it sees every answer."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        began, request_id, status = perf_counter(), _request_id(scope), CLIENT_LEFT

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (_HEADER, request_id.encode())]
            await send(message)

        with labelled(request_id=request_id):
            try:
                await self.app(scope, receive, send_with_id)
            except Exception:
                # The caller has its 500. Passed on, the fault would be logged without the id.
                logger.exception("The request failed", extra={"action": "request_failed"})
            finally:
                _record(scope, status, perf_counter() - began)


def _request_id(scope: Scope) -> str:
    """Return the request's X-Request-ID if that is fit for a log, or else a new id."""
    for name, value in scope["headers"]:
        if name == _HEADER and _USABLE_ID.fullmatch(value):
            return str(value.decode())
    return secrets.token_hex(8)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Add an answered request to the histogram of durations, and to the log."""
    method = scope["method"] if scope["method"] in _METHODS else "OTHER"
    route = getattr(scope.get("route"), "path", "other")
    _DURATIONS.labels(method, route, status).observe(seconds)
    level = logging.DEBUG if route in _POLLED and status == 200 else logging.INFO
    fields = {"action": "request", "method": method, "route": route, "status": status}
    logger.log(level, "Answered", extra={**fields, "ms": round(1_000 * seconds, 1)})
