"""From what a browser sends to the drafts that the use cases take."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError

from app.domain.errors import InvalidError
from app.schemas.fields import AnyDraft, Id

OptionalId = Annotated[Id | None, BeforeValidator(lambda text: text or None)]
"""From a list whose first choice is all of them, and is sent as an empty text."""

_PLAINER = {"missing": "is needed", "string_pattern_mismatch": "is not written as expected"}


def drafted(kind: type[AnyDraft], values: Mapping[str, Any]) -> AnyDraft:
    """A draft in which an input that was left empty counts as not given."""
    return validated(kind, {name: v for name, v in values.items() if v not in ("", None)})


def validated(kind: type[AnyDraft], values: Mapping[str, Any]) -> AnyDraft:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        cause = "missing" if first["input"] is None else first["type"]
        field = ".".join(map(str, first["loc"])) or "form"
        raise InvalidError(field, _PLAINER.get(cause, message)) from None
