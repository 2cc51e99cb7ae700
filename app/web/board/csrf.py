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
    """Make a token that proves that a form comes from a page of this session.

    Each page gets another, or the sizes of compressed pages would give the token away.
    """
    return signed(session_secret, secrets.token_hex(8))


def signed(session_secret: str, text: str) -> str:
    """Append the session's signature to a text that has no dot."""
    signature = hmac.new(session_secret.encode(errors="replace"), text.encode(), "sha256")
    return f"{text}.{signature.hexdigest()}"


def is_signed(session_secret: str, given: str) -> bool:
    if not given.isascii():
        return False
    return hmac.compare_digest(signed(session_secret, given.partition(".")[0]), given)


def require_own_origin(request: Request) -> None:
    """Refuse a form from another site. This also guards signing in, which has no token yet."""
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
    """Return the path if it is one of this site's, and "/" if it could lead elsewhere."""
    is_plain = given.isascii() and given.isprintable() and "\\" not in given
    return given if is_plain and given.startswith("/") and not given.startswith("//") else "/"
