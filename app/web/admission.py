"""Admission control: a bound on the requests that may wait for the plan, or compute, at once.

A request holds a thread and a pooled connection for as long as it waits for the plan's lock. Those
beyond the bound wait here instead, where they hold neither, so reads always find both free.
"""

import asyncio
from collections import deque
from collections.abc import Hashable
from weakref import WeakValueDictionary

import anyio
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.store.database import POOL_SIZE
from app.web.api.body_limit import MAX_BODY_BYTES
from app.web.api.problems import problem

WRITERS = POOL_SIZE - 2
TRIALS = 2
"""The places for quotes and dry runs, which take no lock but keep the processor busy."""
OUTGOING_CALLS = 4
"""The places for requests that wait for another server: tests of connections, and new feeds."""
WAIT_SECONDS = 60
SLOW_CALLER_SECONDS = 1
"""A caller who leaves its answer unread for so long has to give up its place."""

_READING = ("GET", "HEAD", "OPTIONS")
_SIGNING = ("/sign-in", "/sign-out")
_CALLING_OUT = ("/test", "/busy-feed")
_TRUE = ("true", "1", "yes", "on", "t", "y")


class AdmissionControl:
    """ASGI middleware. A request takes its place only once its whole body has arrived."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._writers, self._trials = _Queue(WRITERS), _Queue(TRIALS)
        self._outgoing_calls = _Queue(OUTGOING_CALLS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] in _READING or scope["path"] in _SIGNING:
            await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        queue = self._queue_for(request)
        admission = _Admission(queue.semaphores_for(_caller(request)), receive, send)
        try:
            if _declared_bytes(request) <= MAX_BODY_BYTES:
                await admission.read_ahead()
            await self._app(scope, admission.receive, admission.send)
        except _NotAdmittedError as refusal:
            await problem(refusal.status_code, refusal.detail)(scope, receive, send)
        finally:
            admission.leave()

    def _queue_for(self, request: HTTPConnection) -> "_Queue":
        path = request.scope["path"]
        if path.endswith(_CALLING_OUT) and request.scope["method"] != "DELETE":
            return self._outgoing_calls
        if path.endswith("/quote") or request.query_params.get("dry_run", "").lower() in _TRUE:
            return self._trials
        return self._writers


class _NotAdmittedError(HTTPException):
    """The wait was too long. FastAPI lets only this kind of error out of reading a body."""

    def __init__(self) -> None:
        cause = f"Other requests kept this one waiting for {WAIT_SECONDS} seconds."
        super().__init__(503, f"{cause} Nothing was changed. Send it again shortly.")


class _Queue:
    """A number of places that are handed out in order of arrival.

    One caller gets half of them at most.
    """

    def __init__(self, places: int) -> None:
        self._share = places // 2
        self._all = anyio.Semaphore(places, fast_acquire=True)
        self._own: WeakValueDictionary[Hashable, anyio.Semaphore] = WeakValueDictionary()

    def semaphores_for(self, caller: Hashable) -> tuple[anyio.Semaphore, ...]:
        own = self._own.setdefault(caller, anyio.Semaphore(self._share, fast_acquire=True))
        return own, self._all


class _Admission:
    """Holds one request's place, and wraps the `receive` and `send` that take it and give it up."""

    def __init__(self, needed: tuple[anyio.Semaphore, ...], receive: Receive, send: Send) -> None:
        self._needed, self._receive, self._send = needed, receive, send
        self._held: list[anyio.Semaphore] = []
        self._unread: deque[Message] = deque()

    async def read_ahead(self) -> None:
        """Read an ordinary body now, as its route may never ask for it. An upload is left."""
        size, more = 0, True
        while more and size <= MAX_BODY_BYTES:
            self._unread.append(message := await self._next_message())
            size, more = size + len(message.get("body", b"")), message.get("more_body", False)

    async def receive(self) -> Message:
        return self._unread.popleft() if self._unread else await self._next_message()

    async def send(self, message: Message) -> None:
        giving_up = asyncio.get_running_loop().call_later(SLOW_CALLER_SECONDS, self.leave)
        try:
            await self._send(message)
        finally:
            giving_up.cancel()

    def leave(self) -> None:
        while self._held:
            self._held.pop().release()

    async def _next_message(self) -> Message:
        message = await self._receive()
        if message["type"] == "http.request" and not message.get("more_body"):
            await self._enter()
        return message

    async def _enter(self) -> None:
        try:
            with anyio.fail_after(WAIT_SECONDS):
                for semaphore in self._needed:
                    await semaphore.acquire()
                    self._held.append(semaphore)
        except TimeoutError:
            raise _NotAdmittedError from None


def _caller(request: HTTPConnection) -> str:
    """Tell callers apart by their key, their browser's session, or their webhook's address."""
    headers = request.headers
    return headers.get("authorization") or headers.get("cookie") or str(request.scope["path"])


def _declared_bytes(request: HTTPConnection) -> int:
    length = request.headers.get("content-length", "")
    return int(length) if length.isdecimal() else 0
