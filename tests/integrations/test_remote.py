"""The guard on outgoing addresses, and how answers are sorted. Only loopback is ever called."""

import socket
import time
from ipaddress import ip_address

import httpx
import pytest

from app.integrations.outgoing.addresses import ForbiddenAddressError, check_address, check_url
from app.integrations.outgoing.remote import (
    RateLimitedError,
    RefusedError,
    Remote,
    RemoteError,
    UnavailableError,
)
from tests.integrations.servers import Server


@pytest.fixture
def server():
    with Server() as server:
        yield server


def get(url, *, allow_private=True):
    with Remote(allow_private=allow_private) as remote:
        return remote.send(httpx.Request("GET", url))


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "100.64.0.1"),
        *("::1", "fd00::1", "::ffff:10.1.2.3", "64:ff9b::a01:203", "2002:a01:203::"),
    ],
)
def test_a_private_address_needs_the_setting(address):
    check_address(ip_address(address), allow_private=True)
    with pytest.raises(ForbiddenAddressError, match="DISPATCH_ALLOW_PRIVATE_ADDRESSES"):
        check_address(ip_address(address), allow_private=False)


@pytest.mark.parametrize("address", ["169.254.1.1", "fe80::1", "::ffff:169.254.1.1", "0.0.0.0"])
def test_link_local_addresses_are_refused_even_with_the_setting(address):
    with pytest.raises(ForbiddenAddressError, match="never"):
        check_address(ip_address(address), allow_private=True)


@pytest.mark.parametrize(
    "url",
    [
        *("ftp://desk.example", "desk.example", "https://", "https://desk.example:99999"),
        *("https://user:word@desk.example", "http://desk.example", "https://[::1]/", "https://[x"),
    ],
)
def test_only_plain_https_urls_are_accepted(url):
    check_url("https://desk.example/hook?key=1", allow_private=False)
    with pytest.raises(ForbiddenAddressError):
        check_url(url, allow_private=False)


def test_a_name_for_a_private_address_is_not_called(server):
    with pytest.raises(RefusedError, match="private address"):
        get(server.url.replace("http://127.0.0.1", "https://localhost"), allow_private=False)


def test_the_address_that_was_checked_is_the_one_called(server, monkeypatch):
    real, asked = socket.getaddrinfo, []

    def look_up(host, *arguments, **options):
        asked.append(host)
        return real("127.0.0.1", *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    get(server.url.replace("127.0.0.1", "desk.example"))
    assert asked.count("desk.example") == 1
    assert server.calls[0].headers["host"].startswith("desk.example:")


def test_a_redirect_is_not_followed(server):
    server.fail_once("GET", "/", 307, {"Location": f"{server.url}/elsewhere"})
    with pytest.raises(RefusedError, match="Redirects are not followed"):
        get(server.url)
    assert len(server.calls) == 1


@pytest.mark.parametrize(
    ("status", "kind"),
    [(500, UnavailableError), (409, UnavailableError), (403, RefusedError), (404, RefusedError)],
)
def test_failures_are_sorted_by_whether_waiting_can_help(server, status, kind):
    server.fail_once("GET", "/", status)
    with pytest.raises(RemoteError) as caught:
        get(f"{server.url}/secret-path?secret-key")
    assert caught.type is kind
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("status", "headers", "body", "seconds"),
    [
        (429, {"Retry-After": "7"}, None, 7),
        (503, {"Retry-After": "Mon, 02 Mar 2026 09:02:00 GMT"}, None, 120),
        (429, {"Retry-After": "soon"}, None, 60),
        (429, {}, None, 60),
        (403, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "1772442900"}, None, 900),
        (403, {}, {"message": "You have exceeded a secondary rate limit."}, 60),
    ],
)
def test_the_wait_that_a_server_asks_for_is_read(
    server, monkeypatch, status, headers, body, seconds
):
    monkeypatch.setattr(time, "time", lambda: 1772442000.0)  # 2026-03-02 09:00 UTC
    server.fail_once("GET", "/", status, headers, body)
    with pytest.raises(RateLimitedError) as caught:
        get(server.url)
    assert caught.value.wait_seconds == seconds


def test_a_server_that_hangs_up_is_unavailable(server):
    server.lose_answer_once("GET", "/")
    with pytest.raises(UnavailableError, match="did not answer"):
        get(server.url)
