"""Runs each API request in one transaction, which commits before the answer leaves."""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, get_type_hints

from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.routing import APIRoute
from python_multipart.multipart import parse_options_header

from app.store.tables.access import RememberedAnswerRow
from app.use_cases.access import idempotency
from app.web.api import dry_runs
from app.web.api.calls import Call
from app.web.views.base import View
from app.web.views.previews import Preview


def api_router(prefix: str, tag: str) -> APIRouter:
    """Make a router under /v1.

    Its routes are plain functions that take a `Call`, and return a `View` or a `Response`.
    """
    return APIRouter(prefix=f"/v1{prefix}", tags=[tag], route_class=_TransactionalRoute)


class _TransactionalRoute(APIRoute):
    """Wraps a route in a transaction, and handles dry runs and idempotency keys for it.

    The route and its commit run on one thread, so a lock's holder never queues for another.
    """

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        if "POST" in options["methods"]:
            options["dependencies"] = [*options["dependencies"], Depends(_note_idempotency_key)]
        if (options["name"] or endpoint.__name__) in dry_runs.PREVIEWED:
            _describe_dry_run(endpoint, options)

        @wraps(endpoint)
        def in_transaction(**arguments: Any) -> Response:
            call = next(value for value in arguments.values() if isinstance(value, Call))
            call.status_code = options["status_code"] or 200
            with call.transaction():
                if dry_runs.is_dry_run(call.request, path):
                    call.status_code = 200
                    return _response(call, dry_runs.preview(call, lambda: endpoint(**arguments)))
                response = _once(call, lambda: endpoint(**arguments))
            return response if call.final_answer is None else _amended(call, call.final_answer())

        super().__init__(path, in_transaction, **options)


def _describe_dry_run(endpoint: Callable[..., Any], options: dict[str, Any]) -> None:
    """Add the `dry_run` parameter, and its kind of answer, to a route's options."""
    options["dependencies"] = [*options["dependencies"], Depends(dry_runs.note_dry_run)]
    if options["status_code"] in (None, 200):
        usual = options["response_model"]
        usual = usual if isinstance(usual, type) else get_type_hints(endpoint)["return"]
        options["response_model"] = usual | Preview
    else:
        tried = {200: {"model": Preview, "description": "A dry run"}}
        options["responses"] = {**options["responses"], **tried}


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
    """Keep a request's Idempotency-Key in its state, with a fingerprint of the request."""
    if key := (idempotency_key or "").strip('" '):
        body = await request.body()
        # A client that sends the same upload again draws a new boundary for it.
        _, parameters = parse_options_header(request.headers.get("content-type"))
        if boundary := parameters.get(b"boundary"):
            body = body.replace(b"--" + boundary, b"--")
        fingerprint = hashlib.sha256(f"{request.url.path}?{request.url.query}\n".encode() + body)
        request.state.idempotency = key, fingerprint.hexdigest()


def _once(call: Call, route: Callable[[], View | Response]) -> Response:
    """Run the route and remember its answer, or replay the answer to the same Idempotency-Key."""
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


def _amended(call: Call, answer: View) -> Response:
    """Return the answer that is known after the commit, and remember it for repeats of
    the request.
    """
    response = _response(call, answer)
    if hasattr(call.request.state, "idempotency"):
        key, _ = call.request.state.idempotency
        with call.transaction():
            idempotency.amend(call, call.principal.key_id, key, bytes(response.body))
    return response


def _response(call: Call, answer: View | Response) -> Response:
    """Serialise a view for its caller, with an ETag and without what they may not read."""
    if isinstance(answer, Response):
        return answer
    version = getattr(answer, "version", None)
    headers = {} if version is None else {"ETag": f'"{version}"'}
    if not call.principal.sees_pay:
        answer = answer.shown_to(call.principal)
    return Response(answer.model_dump_json(), call.status_code or 200, headers, "application/json")
