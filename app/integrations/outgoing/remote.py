"""HTTP calls to other people's servers, each under one deadline and one limit on its answer.

Every failure is a `RemoteError`, whose class says whether trying again later can help.
"""

import math
import ssl
import time
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime
from functools import cache, partial
from types import TracebackType
from typing import Any, Self

import httpx

from app.integrations.outgoing.addresses import ForbiddenAddressError, check_url, resolve
from app.integrations.outgoing.deadline import Deadline
from app.integrations.outgoing.unpacking import ACCEPTED_ENCODING, UnusableBodyError, read_body

TIMEOUT_SECONDS = 15.0
"""The limit on one call, from looking up the name to the last byte of the answer."""
MAX_ANSWER_BYTES = 20_000_000
"""The limit on one answer, once it is unpacked."""
USER_AGENT = "studio-dispatch"
DEFAULT_WAIT_SECONDS = 60.0
MAX_WAIT_SECONDS = 6 * 3600.0
_WORTH_RETRYING = frozenset({408, 409, 423, 425})


class RemoteError(Exception):
    """A call failed. Admins see the message, so it holds no credential and only the URL's host."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.answer: httpx.Response | None = None

    def explain(self, reason: str) -> None:
        """Add the server's own words to the message."""
        if reason:
            self.args = (f"{self} It said: {reason}",)


class RefusedError(RemoteError):
    """A call to another server failed for a lasting reason.

    Retrying will not help until somebody changes something.
    """


class UnavailableError(RemoteError):
    """A call to another server failed for now, and a later retry may succeed."""


class RateLimitedError(UnavailableError):
    """The server has asked us to wait for `wait_seconds`."""

    def __init__(self, message: str, status: int, wait_seconds: float) -> None:
        super().__init__(message, status)
        self.wait_seconds = min(max(wait_seconds, 1.0), MAX_WAIT_SECONDS)


class Remote:
    """A connection to one server. Do not share it: it is pooled by address, and not by name.

    It uses httpx's transport without its client, which would log URLs, and these may be secret.
    A transport also follows no redirect, keeps no cookie and takes no proxy from the environment.
    `total_seconds` limits all its calls together, for when a person waits for them.
    """

    def __init__(self, *, allow_private: bool, total_seconds: float = math.inf) -> None:
        self._allow_private = allow_private
        self._ends_at = time.monotonic() + total_seconds
        self._deadline = Deadline()
        one_connection = httpx.Limits(max_connections=1)
        self._transport = httpx.HTTPTransport(verify=trusted_authorities(), limits=one_connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._transport.close()
        self._deadline.close()

    def send(self, request: httpx.Request, most_bytes: int = MAX_ANSWER_BYTES) -> httpx.Response:
        """Return the answer if its status is 2xx, or else raise a `RemoteError`."""
        host = request.url.host
        seconds = min(TIMEOUT_SECONDS, self._ends_at - time.monotonic())
        try:
            check_url(str(request.url), allow_private=self._allow_private)
            with self._deadline.within(seconds):
                response = self._read(self._open(request), most_bytes)
        except ForbiddenAddressError as error:
            raise RefusedError(str(error)) from None
        except (httpx.RequestError, OSError, UnicodeError, UnusableBodyError) as error:
            self._deadline.close()
            raise self._unavailable(host, error) from None
        if not response.is_success:
            failure = _failure(response, host)
            failure.answer = response
            raise failure
        return response

    def _open(self, request: httpx.Request) -> httpx.Response:
        name = request.url.raw_host.decode()
        request.headers.setdefault("User-Agent", USER_AGENT)
        request.headers["Accept-Encoding"] = ACCEPTED_ENCODING
        request.extensions["sni_hostname"] = name
        request.extensions["trace"] = self._watch_new_socket
        # Connecting by name would look it up again, and the second answer might be private.
        look_up = partial(resolve, name, allow_private=self._allow_private)
        *others, last = self._deadline.wait_for(look_up)
        for address in others:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return self._open_at(request, str(address), share_to_connect=1 / 3)
        return self._open_at(request, str(last), share_to_connect=1)

    def _open_at(
        self, request: httpx.Request, address: str, share_to_connect: float
    ) -> httpx.Response:
        """Send the request to one address. One that is dead must leave time for the next."""
        seconds = self._deadline.seconds_left()
        timeout = httpx.Timeout(seconds, connect=seconds * share_to_connect)
        request.extensions["timeout"] = timeout.as_dict()
        request.url = request.url.copy_with(host=address)
        return self._transport.handle_request(request)

    def _watch_new_socket(self, event: str, details: dict[str, Any]) -> None:
        if event == "connection.connect_tcp.complete":
            self._deadline.watch(details["return_value"].get_extra_info("socket"))

    def _read(self, response: httpx.Response, most_bytes: int) -> httpx.Response:
        headers = response.headers.copy()
        with closing(response):
            body = read_body(response.iter_raw(), headers.pop("content-encoding", ""), most_bytes)
        if self._deadline.has_passed:
            # A body of no stated length looks complete when the deadline closes its socket.
            raise TimeoutError
        return httpx.Response(response.status_code, headers=headers, content=body)

    def _unavailable(self, host: str, error: Exception) -> UnavailableError:
        if self._deadline.has_passed:
            return too_slow(host)
        if isinstance(error, UnusableBodyError):
            return UnavailableError(f"The answer of {host} {error}.")
        return UnavailableError(f"{host} did not answer ({type(error).__name__}).")


def too_slow(host: str | None) -> UnavailableError:
    return UnavailableError(
        f"{host} did not answer in time: a call may take {TIMEOUT_SECONDS:g} s."
    )


@cache
def trusted_authorities() -> ssl.SSLContext:
    """Load the certificate authorities once: the usual ones, or those of `SSL_CERT_FILE`."""
    return httpx.create_ssl_context()


def _failure(response: httpx.Response, host: str) -> RemoteError:
    status = response.status_code
    message = f"{host} answered {status} {httpx.codes.get_reason_phrase(status)}".strip() + "."
    if (wait := _wait_asked(response)) is not None:
        return RateLimitedError(message, status, wait)
    if response.is_server_error or status in _WORTH_RETRYING:
        return UnavailableError(message, status)
    if response.is_redirect:
        return RefusedError(f"{message} Redirects are not followed.", status)
    return RefusedError(message, status)


def _wait_asked(response: httpx.Response) -> float | None:
    """Return the seconds that a rate limit asks us to wait, or None if this is no rate limit.

    GitHub signals its limits with 403 as well as 429, and not always with Retry-After.
    """
    headers = response.headers
    if response.status_code in (403, 429, 503) and "retry-after" in headers:
        return _seconds_until(headers["retry-after"])
    if response.status_code not in (403, 429):
        return None
    reset = headers.get("x-ratelimit-reset", "")
    if headers.get("x-ratelimit-remaining") == "0" and reset.isdecimal():
        return float(reset) - time.time()
    if response.status_code == 429 or b"rate limit" in response.content.lower():
        return DEFAULT_WAIT_SECONDS
    return None


def _seconds_until(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    except (ValueError, OverflowError):
        return DEFAULT_WAIT_SECONDS
