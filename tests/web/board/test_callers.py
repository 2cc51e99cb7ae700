"""Every page and form of the board, against every kind of caller."""

import re

import pytest

from tests.studio import ADMIN_KEY
from tests.web.board.every_page import fill_every_page, routes
from tests.web.board.pages import invitation, secret_of

pytestmark = pytest.mark.slow

SIGNED_IN = {"manager", "accounts", "reader", "programmer"}
CALLERS = SIGNED_IN | {"intake", "client", "revoked", "stranger"}

# The first pattern that matches says who is let in. A route that matches none fails the test.
ALLOWED = {
    r"\w+ /(sign-in|invitation|status)\b.*": CALLERS,
    r"GET /(pulse|leave)?|POST /sign-out": SIGNED_IN,
    r"\w+ /my-work.*": {"programmer"},
    r"\w+ /(leave|messages|tickets/{id}/(time-logs|size)).*": {"manager", "programmer"},
    r"GET /(attention|sizing|reports(/client-hours|/time-entries)?|tickets(/{id})?)"
    r"|\w+ /tickets/new": {"manager", "accounts", "reader"},
    r"GET /(reports/.*|runs(/{id})?|projects)": {"manager", "reader"},
    r"\w+ /(clients/{id}/status-link.*"
    r"|tickets/{id}/(edit|respond|undo|promised-date|status-link.*|{step}))": {
        "manager",
        "accounts",
    },
    r"\w+ /(setup|settings|calendars|tickets|projects|runs|alerts|deliveries|outgoing).*": {
        "manager"
    },
}


def sign_in_as(kind, visitor, studio):
    visitor.http.cookies.clear()
    if kind == "manager":
        visitor.sign_in(ADMIN_KEY)
    elif kind == "accounts":
        visitor.open(studio.post("/invitations", name="Sam", scope="accounts")["url"])
    elif kind in ("programmer", "revoked"):
        visitor.open(invitation(studio, 1))
    elif kind != "stranger":
        tie = {"client_id": 1} if kind == "client" else {}
        visitor.sign_in(secret_of(studio.key("read" if kind == "reader" else "intake", **tie)))
    if kind == "revoked":
        studio.api.delete("/v1/programmers/1/invitation")


def outcome(visitor, route, token):
    """A form is sent empty and for a record that does not exist, so that it changes nothing."""
    method, template = route.split()
    names = {"step": "pause", "tap": "start", "link": "x", "secret": "x"}
    path = template.format(id=1 if method == "GET" else 99, log_id=99, **names)
    data = {"token": token} if method == "POST" else None
    answer = visitor.http.request(method, path, data=data, follow_redirects=False)
    if answer.headers.get("location", "").startswith("/sign-in") and route != "POST /sign-out":
        return "asked to sign in"
    if method == "GET" and "/x" not in path:
        assert answer.status_code in (200, 303, 403), route
    return "refused" if answer.status_code == 403 else "let in"


def test_each_route_lets_in_exactly_those_whom_it_is_for(studio, stranger):
    fill_every_page(studio)
    for kind in sorted(CALLERS):
        sign_in_as(kind, stranger, studio)
        has_session = kind in SIGNED_IN
        token = stranger.token() if has_session else ""
        for route in sorted(routes(), key="POST /sign-out".__eq__):
            allowed = next(who for pattern, who in ALLOWED.items() if re.fullmatch(pattern, route))
            otherwise = "refused" if has_session else "asked to sign in"
            if route == "POST /sign-out" and not has_session:
                continue
            expected = "let in" if kind in allowed else otherwise
            assert outcome(stranger, route, token) == expected, (kind, route)


def test_no_form_is_taken_without_its_token(studio, manager):
    manager.open(invitation(studio, studio.programmer()))
    for route in routes():
        if route.startswith("POST") and route != "POST /sign-in":
            assert outcome(manager, route, "") == "refused", route


def test_a_read_key_sees_no_deliveries_and_no_buttons(studio, manager, stranger):
    fill_every_page(studio)
    sign_in_as("reader", stranger, studio)

    assert "who@stranger.example" in manager.open("/attention").text
    for path in ("/", "/attention", "/tickets/1", "/leave"):
        page = stranger.open(path).one("main")
        assert not re.search("stranger.example|deliveries", page.text), path
        assert [form for form in page.all("form") if "method" in form.attributes] == [], path
