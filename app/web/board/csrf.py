"""Defences against cross-site request forgery, and against scripts in what users wrote."""

import hmac
import secrets
from urllib.parse import urlsplit

from fastapi import Request, Response

from app.domain.errors import ForbiddenError
from app.web.api.calls import service_of

COOKIE = "dispatch_session"
INVITED_COOKIE = "dispatch_invited"
"""An invitation's session has its own, so that a manager who programs too can hold both."""
COOKIE_SECONDS = 400 * 24 * 3600
"""The most that browsers allow. It is the service that ends a session."""

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
        "style-src-attr 'unsafe-inline'"  # Bars and charts are placed by style attributes.
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "X-Robots-Tag": "noindex",
}


def set_session(request: Request, response: Response, secret: str, cookie: str = COOKIE) -> None:
    public_url = service_of(request).settings.public_url or ""
    response.set_cookie(
        cookie,
        secret,
        max_age=COOKIE_SECONDS,
        httponly=True,
        # Not Strict, so that a link in a calendar or a helpdesk opens signed in.
        samesite="lax",
        secure=request.url.scheme == "https" or public_url.startswith("https:"),
    )


def form_token(session_secret: str) -> str:
    """Only a page of this session knows one, and it does not give the session away.

    Each page gets another, or the sizes of compressed pages would give the token away.
    """
    return _signed(session_secret, secrets.token_hex(8))


def is_form_token(session_secret: str, given: str) -> bool:
    expected = _signed(session_secret, given.partition(".")[0]) if given.isascii() else ""
    return bool(expected) and hmac.compare_digest(expected, given)


def require_own_origin(request: Request) -> None:
    """It also covers signing in, which has no session yet to take a token from."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        is_ours = site in ("same-origin", "none")
    else:  # Browsers leave that header out over plain HTTP.
        public_url = service_of(request).settings.public_url or ""
        hosts = request.headers.get("host"), urlsplit(public_url).netloc or None
        is_ours = origin is None or origin.partition("://")[2] in hosts
    if not is_ours:
        raise ForbiddenError("The board takes forms from its own pages only.")


def local_path(given: str) -> str:
    """Where to go after a form: never to another site."""
    is_plain = given.isascii() and given.isprintable() and "\\" not in given
    return given if is_plain and given.startswith("/") and not given.startswith("//") else "/"


def _signed(session_secret: str, salt: str) -> str:
    signature = hmac.new(session_secret.encode(errors="replace"), salt.encode(), "sha256")
    return f"{salt}.{signature.hexdigest()}"
