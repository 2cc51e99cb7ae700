"""One commit a request, made before the answer leaves."""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.routing import APIRoute

from app.services.access import idempotency
from app.store.tables.access import RememberedAnswerRow
from app.web.api.calls import Call
from app.web.views.base import View


def api_router(prefix: str, tag: str) -> APIRouter:
    """Its routes are plain functions that take a `Call`, and return a `View` or a `Response`."""
    return APIRouter(prefix=f"/v1{prefix}", tags=[tag], route_class=_TransactionalRoute)


class _TransactionalRoute(APIRoute):
    """The route and its commit run on one thread, so a lock's holder never queues for another."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        if "POST" in options["methods"]:
            options["dependencies"] = [*options["dependencies"], Depends(_note_idempotency_key)]

        @wraps(endpoint)
        def in_transaction(**arguments: Any) -> Response:
            call = next(value for value in arguments.values() if isinstance(value, Call))
            call.status_code = options["status_code"] or 200
            with call.session, call.session.begin():
                return _once(call, lambda: endpoint(**arguments))

        super().__init__(path, in_transaction, **options)


async def _note_idempotency_key(
    request: Request,
    idempotency_key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            max_length=255,
            pattern="^[ -~]*$",
            description="Sending the same request with the same key again does nothing new.",
        ),
    ] = None,
) -> None:
    if key := (idempotency_key or "").strip('" '):
        is_form = "form" in request.headers.get("content-type", "")
        body = b"" if is_form else await request.body()
        fingerprint = hashlib.sha256(f"{request.url.path}?{request.url.query}\n".encode() + body)
        request.state.idempotency = key, fingerprint.hexdigest()


def _once(call: Call, route: Callable[[], View | Response]) -> Response:
    if not hasattr(call.request.state, "idempotency"):
        return _response(call, route())
    key, fingerprint = call.request.state.idempotency
    earlier = idempotency.claim(call, call.principal.key_id, key, fingerprint)
    if earlier is not None:
        headers = {"Idempotent-Replayed": "true"} | ({"ETag": earlier.etag} if earlier.etag else {})
        return Response(earlier.body, earlier.status_code, headers, "application/json")
    answer = route()
    response = _response(call, answer)
    call.session.add(
        RememberedAnswerRow(
            key_id=call.principal.key_id,
            idempotency_key=key,
            fingerprint=fingerprint,
            status_code=response.status_code,
            etag=response.headers.get("etag"),
            body=None if isinstance(answer, View) and answer.holds_secret else bytes(response.body),
            created_at=call.now,
        )
    )
    return response


def _response(call: Call, answer: View | Response) -> Response:
    if isinstance(answer, Response):
        return answer
    version = getattr(answer, "version", None)
    headers = {} if version is None else {"ETag": f'"{version}"'}
    return Response(answer.model_dump_json(), call.status_code or 200, headers, "application/json")
