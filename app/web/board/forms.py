"""From what a browser sends to the drafts that the use cases take."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError

from app.domain.errors import InvalidError
from app.schemas.fields import AnyDraft, Id

OptionalId = Annotated[Id | None, BeforeValidator(lambda text: text or None)]
"""From a list whose first choice is all of them, and is sent as an empty text."""


def drafted(kind: type[AnyDraft], values: Mapping[str, Any]) -> AnyDraft:
    """An input that was left empty counts as not given."""
    try:
        return kind.model_validate({name: v for name, v in values.items() if v not in ("", None)})
    except ValidationError as error:
        first = error.errors()[0]
        field = str(first["loc"][0]) if first["loc"] else "form"
        message = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise InvalidError(field, "is needed" if first["type"] == "missing" else message) from None
