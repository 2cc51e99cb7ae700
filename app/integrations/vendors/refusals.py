"""Finds a helpdesk's own words for why it refused a request."""

from collections.abc import Iterable, Iterator

import httpx

from app.integrations.incoming.values import storable

_LONGEST = 400
_DEEPEST = 5
_TELLING = frozenset(
    {
        *("error", "errors", "error_human", "error_description", "errorMessage", "errorMessages"),
        *("message", "title", "description", "details", "field"),
    }
)
"""The keys under which the vendors put a reason."""


def reason_in(answer: httpx.Response, secrets: Iterable[str | None]) -> str:
    """Return the reason in an answer's JSON or plain text, with the secrets blanked
    out, or an empty text.
    """
    try:
        body = answer.json()
    except (ValueError, RecursionError):
        body = answer.text if "text/plain" in answer.headers.get("content-type", "") else None
    if isinstance(body, dict):
        body = [value for key, value in body.items() if key in _TELLING]
    reason = " ".join("; ".join(dict.fromkeys(_sentences(body))).split())
    for secret in filter(None, secrets):
        reason = reason.replace(secret, "[secret]")
    return storable(reason[:_LONGEST])


def _sentences(value: object, depth: int = 0) -> Iterator[str]:
    if isinstance(value, str) and value.strip():
        yield value
    elif isinstance(value, dict | list) and depth < _DEEPEST:
        for item in value.values() if isinstance(value, dict) else value:
            yield from _sentences(item, depth + 1)
