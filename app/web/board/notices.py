"""Notices that a form leaves for the next page, carried across the redirect by a cookie."""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Sequence
from typing import NamedTuple

from fastapi import Request, Response

from app.web.board import csrf

COOKIE = "dispatch_notices"
_LIFETIME_SECONDS = 60
_LONGEST_COOKIE = 3_500
"""Browsers drop a cookie of more than 4,096 bytes."""
_LONGEST_TEXT = 500


class Notice(NamedTuple):
    text: str
    is_warning: bool = False


def carry(notices: Sequence[Notice], response: Response, session_secret: str) -> None:
    """Put the notices into a redirect's cookie. If not all fit, the warnings are kept first."""
    kept = [Notice(text[:_LONGEST_TEXT], is_warning) for text, is_warning in notices]
    kept.sort(key=lambda notice: not notice.is_warning)
    while len(_encoded(kept)) > _LONGEST_COOKIE:
        kept.pop()
    if kept:
        value = csrf.signed(session_secret, _encoded(kept))
        response.set_cookie(COOKIE, value, _LIFETIME_SECONDS, httponly=True, samesite="lax")


def carried(request: Request, session_secret: str) -> list[Notice]:
    """Return the notices that this session's last form left."""
    value = request.cookies.get(COOKIE, "")
    if not csrf.is_signed(session_secret, value):
        return []
    payload = urlsafe_b64decode(value.partition(".")[0] + "==")
    return [Notice(*each) for each in json.loads(payload)]


def _encoded(notices: Sequence[Notice]) -> str:
    return urlsafe_b64encode(json.dumps(notices).encode()).decode().rstrip("=")
