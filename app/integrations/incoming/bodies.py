"""Parses the body of a request into a JSON document, whether it came as JSON or as a form."""

import io
import json
from collections.abc import Iterable
from typing import Any
from urllib.parse import parse_qsl

from python_multipart import parse_form
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field

from app.domain.decoding import UndecodableError, decode

Document = dict[str, Any]

MAX_FIELDS = 200


class UnreadableError(ValueError):
    """A delivery has the right signature, but cannot be read as a ticket. The message says why."""


def parse_body(body: bytes, content_type: str) -> Document:
    """Parse JSON, a URL-encoded form or a multipart form, or raise `UnreadableError`."""
    media_type = content_type.partition(";")[0].strip().lower()
    if media_type == "multipart/form-data":
        return _gather(_multipart_fields(body, content_type))
    # curl and some plug-ins label JSON as a form.
    if media_type == "application/x-www-form-urlencoded" and not body.lstrip().startswith(b"{"):
        fields = _gather(_urlencoded_fields(body))
        # GitHub's default content type wraps the JSON in this one field.
        wrapped = fields.get("payload") if len(fields) == 1 else None
        return _parse_json(wrapped) if isinstance(wrapped, str) else fields
    return _parse_json(_text(body))


def _parse_json(text: str) -> Document:
    try:
        # Not strict: templates that insert a message unescaped leave its line breaks in.
        document = json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        raise UnreadableError(f"The body is not JSON: {error}.") from None
    if not isinstance(document, dict):
        raise UnreadableError("The body is JSON, but not an object.")
    return document


def _urlencoded_fields(body: bytes) -> list[tuple[bytes, bytes]]:
    # Latin-1 maps bytes to themselves, which leaves the real encoding to `_text`.
    pairs = parse_qsl(body.decode("latin-1"), keep_blank_values=True, encoding="latin-1")
    return [(name.encode("latin-1"), value.encode("latin-1")) for name, value in pairs]


def _multipart_fields(body: bytes, content_type: str) -> list[tuple[bytes, bytes]]:
    """Return the names and values of a multipart form, without its attached files."""
    fields: list[Field] = []
    try:
        headers = {"Content-Type": content_type.encode("latin-1")}
        parse_form(headers, io.BytesIO(body), fields.append, lambda _file: None)
    except (FormParserError, ValueError) as error:
        raise UnreadableError(f"The multipart body is malformed: {error}.") from None
    return [(field.field_name or b"", field.value or b"") for field in fields]


def _gather(fields: Iterable[tuple[bytes, bytes]]) -> Document:
    """Collect a form's fields by name.

    A name that comes several times, as ticked boxes do, gets a list.
    """
    values: dict[str, list[str]] = {}
    for count, (name, value) in enumerate(fields):
        if count == MAX_FIELDS:
            raise UnreadableError(f"The form has more than {MAX_FIELDS} fields.")
        values.setdefault(_text(name).removesuffix("[]"), []).append(_text(value))
    return {name: texts[0] if len(texts) == 1 else texts for name, texts in values.items()}


def _text(data: bytes) -> str:
    """Decode a form's bytes.

    A browser sends them in its page's encoding, which on an old site is not UTF-8.
    """
    try:
        return decode(data).text
    except UndecodableError as error:
        raise UnreadableError(f"The body is not text: {error}") from None
