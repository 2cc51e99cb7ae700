"""Converts whatever a path finds in a delivery into plain texts, times and numbers."""

import math
import re
from datetime import UTC, date, datetime
from html.parser import HTMLParser

from app.integrations.incoming.bodies import UnreadableError

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_LINE_BREAKING_TAGS = frozenset({"br", "p", "div", "li", "tr", "h1", "h2", "h3", "blockquote"})
_MILLISECONDS_FROM = 1e11
"""A Unix time from here on is in milliseconds.

As seconds it would be the year 5138, and so it is 1973.
"""


def storable(text: str) -> str:
    """Replace the characters that JSON can spell, but that Postgres and UTF-8 cannot hold."""
    return _UNSTORABLE.sub("\ufffd", text)


def texts(value: object) -> list[str]:
    """List every non-empty text or number in a value, in order."""
    if isinstance(value, list):
        return [text for item in value for text in texts(item)]
    if isinstance(value, dict):
        return _rich_text(value)
    if value is None or isinstance(value, bool):
        return []
    text = storable(str(value)).replace("\r\n", "\n").strip()
    return [text] if text else []


def _rich_text(node: dict[str, object]) -> list[str]:
    """Return the paragraphs of an Atlassian document. Any other object holds no text."""
    if node.get("type") == "text":
        return texts(node.get("text"))
    parts = texts(node.get("content"))
    return [" ".join(parts)] if parts and node.get("type") == "paragraph" else parts


def instant(text: str) -> datetime:
    """Read ISO 8601, as UTC if it has no offset, or Unix time in seconds or milliseconds."""
    try:
        if re.fullmatch(r"\d{9,}(\.\d+)?", text):
            number = float(text)
            seconds = number / 1000 if number >= _MILLISECONDS_FROM else number
            return datetime.fromtimestamp(seconds, UTC)
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError, OSError):
        raise UnreadableError(f"{text[:50]!r} is not an ISO 8601 or Unix time.") from None


def day(text: str) -> date:
    """Read an ISO 8601 date. Of a date with a time, the day is taken as it is written."""
    try:
        return date.fromisoformat(text[:10])
    except ValueError:
        raise UnreadableError(f"{text[:50]!r} is not an ISO 8601 date.") from None


def minutes(text: str, unit: str, what: str) -> int:
    """Convert a number of `hours`, `minutes` or `seconds` to whole minutes."""
    try:
        amount = float(text)
        if unit == "hours":
            return round(amount * 60)  # Ten minutes are written 0.17, which is 10.2.
        return math.ceil(amount / 60 if unit == "seconds" else amount)
    except (ValueError, OverflowError):
        raise UnreadableError(f"The {what} {text[:50]!r} is not a number.") from None


def html_to_text(html: str) -> str:
    """Return the visible text of some HTML, with a line for each paragraph."""
    reader = _TextReader()
    try:
        reader.feed(html)
        reader.close()
    except AssertionError:  # How html.parser reports a malformed declaration.
        return html
    lines = (" ".join(line.split()) for line in "".join(reader.pieces).splitlines())
    return storable("\n".join(line for line in lines if line))


class _TextReader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._hidden = tag in ("script", "style")
        if tag in _LINE_BREAKING_TAGS:
            self.pieces.append("\n")

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False
        if tag in _LINE_BREAKING_TAGS:
            self.pieces.append("\n")

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.pieces.append(data)
