"""HTTP to somebody else's server, with every failure sorted into "later" and "no"."""

import ssl
import time
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime
from functools import cache
from types import TracebackType
from typing import Self

import httpx

from app.integrations.outgoing.addresses import ForbiddenAddressError, check_url, resolve

TIMEOUT_SECONDS = 15.0
MAX_ANSWER_BYTES = 20_000_000
DEFAULT_WAIT_SECONDS = 60.0
MAX_WAIT_SECONDS = 6 * 3600.0
_WORTH_RETRYING = frozenset({408, 409, 423, 425})


class RemoteError(Exception):
    """Its message is shown to admins, so it holds no credential and no more URL than the host."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.answer: httpx.Response | None = None

    def explain(self, reason: str) -> None:
        """Add the other side's own words."""
        if reason:
            self.args = (f"{self} It said: {reason}",)


class RefusedError(RemoteError):
    """Asking again will not help until somebody changes something."""


class UnavailableError(RemoteError):
    """Asking again later may help."""


class RateLimitedError(UnavailableError):
    def __init__(self, message: str, status: int, wait_seconds: float) -> None:
        super().__init__(message, status)
        self.wait_seconds = min(max(wait_seconds, 1.0), MAX_WAIT_SECONDS)


class Remote:
    """Uses httpx's transport without its client, which would log URLs, and these may be secret.

    A transport also follows no redirect, keeps no cookie and takes no proxy from the environment.
    Use one for each server: its connections are pooled by address, not by name.
    """

    def __init__(self, *, allow_private: bool) -> None:
        self._allow_private = allow_private
        self._transport = httpx.HTTPTransport(verify=trusted_authorities())

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._transport.close()

    def send(self, request: httpx.Request) -> httpx.Response:
        """Returns a 2xx answer, or raises a RemoteError."""
        host = request.url.host
        try:
            check_url(str(request.url), allow_private=self._allow_private)
            response = self._read(self._open(request), host)
        except ForbiddenAddressError as error:
            raise RefusedError(str(error)) from None
        except (httpx.RequestError, OSError, UnicodeError) as error:
            raise UnavailableError(f"{host} did not answer ({type(error).__name__}).") from None
        if not response.is_success:
            failure = _failure(response, host)
            failure.answer = response
            raise failure
        return response

    def _open(self, request: httpx.Request) -> httpx.Response:
        name = request.url.raw_host.decode()
        request.headers["User-Agent"] = "studio-dispatch"
        request.extensions["sni_hostname"] = name
        request.extensions["timeout"] = httpx.Timeout(TIMEOUT_SECONDS).as_dict()
        # Connecting by name would look it up again, and the second answer might be private.
        *others, last = resolve(name, allow_private=self._allow_private)
        for address in others:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                request.url = request.url.copy_with(host=str(address))
                return self._transport.handle_request(request)
        request.url = request.url.copy_with(host=str(last))
        return self._transport.handle_request(request)

    def _read(self, response: httpx.Response, host: str) -> httpx.Response:
        """httpx times each read alone, so a trickle could otherwise hold a worker for ever."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        content = bytearray()
        with closing(response):
            for chunk in response.iter_raw():
                content += chunk
                if len(content) > MAX_ANSWER_BYTES or time.monotonic() > deadline:
                    raise UnavailableError(f"The answer of {host} was too long or too slow.")
        return httpx.Response(
            response.status_code, headers=response.headers, content=bytes(content)
        )


@cache
def trusted_authorities() -> ssl.SSLContext:
    """Loading them takes longer than most requests. SSL_CERT_FILE names others."""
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
    """GitHub signals its limits with 403 as well as 429, and not always with Retry-After."""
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
