"""Limits the size of a request's body. A route can set its own limit, with `max_body_size`."""

from starlette.middleware.body_limit import MAX_BODY_SIZE_SCOPE_KEY, RequestBodyLimitMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.web.api.problems import problem

MAX_BODY_BYTES = 2 * 1024 * 1024


class BodyLimit:
    """Applies Starlette's limit on bodies, and refuses with a problem that states the limit."""

    def __init__(self, app: ASGIApp) -> None:
        self._limited = RequestBodyLimitMiddleware(app, MAX_BODY_BYTES)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refused = False

        async def reword(message: Message) -> None:
            nonlocal refused
            if message["type"] == "http.response.start" and message["status"] == 413:
                refused = True
                limit = scope.get(MAX_BODY_SIZE_SCOPE_KEY, MAX_BODY_BYTES)
                await problem(413, f"The body is larger than {limit:,} bytes.")(
                    scope, receive, send
                )
            elif not refused:
                await send(message)

        await self._limited(scope, receive, reword)
