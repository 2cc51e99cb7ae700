"""Turning what a browser sends into the drafts that the use cases take."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError

from app.schemas.fields import AnyDraft, Id
from app.web.board.forms.validation import invalid

OptionalId = Annotated[Id | None, BeforeValidator(lambda text: text or None)]
"""An id from a list whose first choice means all, and is sent as an empty text."""


def drafted(kind: type[AnyDraft], values: Mapping[str, Any]) -> AnyDraft:
    """Validate a draft in which an input that was left empty counts as not given."""
    return validated(kind, {name: v for name, v in values.items() if v not in ("", None)})


def validated(kind: type[AnyDraft], values: Mapping[str, Any]) -> AnyDraft:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise invalid(error.errors()[0]) from None
