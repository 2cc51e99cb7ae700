"""Defines the kinds of field that request bodies are made of, with their limits."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
)

MAX_ID = 2**31 - 1
MAX_ESTIMATE_MINUTES = 2_000 * 60
YEARS = range(1990, 2200)

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_ZONES = frozenset(available_timezones()) - {"localtime", "Factory"}


class Draft(BaseModel):
    """This is the base class of the models that validate what callers send.

    Unknown fields are refused, because a misspelt one would otherwise be lost in silence.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


AnyDraft = TypeVar("AnyDraft", bound=Draft)


def partial(draft: type[AnyDraft]) -> type[AnyDraft]:
    """Make every field optional. Read the result with `exclude_unset`."""
    for field in draft.model_fields.values():
        field.default_factory = lambda: None
        field.default = Field().default
    draft.model_rebuild(force=True)
    return draft


def example(**body: Any) -> ConfigDict:
    """Return a model's configuration with the example that /docs offers.

    It must work as it stands.
    """
    return ConfigDict(json_schema_extra={"examples": [body]})


def _storable(text: str) -> str:
    if _UNSTORABLE.search(text):
        raise ValueError("must not hold a NUL character or half a surrogate pair")
    return text


def _not_a_number(value: object) -> object:
    """Refuse a number where a time belongs. Pydantic would read it as seconds since 1970."""
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value[1:]):
        raise ValueError("must be a time with an offset, such as 2026-03-02T09:00:00Z")
    return value


def _in_utc(time: datetime) -> datetime:
    if time.year not in YEARS:
        raise ValueError(f"must lie between the years {YEARS[0]} and {YEARS[-1]}")
    return time.astimezone(UTC)


def _known_zone(name: str) -> str:
    if name not in _ZONES:
        raise ValueError("is not a known time zone; use a name such as Europe/Berlin")
    return name


def _not_a_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _trimmed(longest: int) -> StringConstraints:
    return StringConstraints(strip_whitespace=True, min_length=1, max_length=longest)


Storable = AfterValidator(_storable)
Numeric = BeforeValidator(_not_a_boolean)

Word = Annotated[str, _trimmed(100), Storable]
Name = Annotated[str, _trimmed(255), Storable]
Line = Annotated[str, _trimmed(1_000), Storable]
Note = Annotated[str, StringConstraints(max_length=2_000), Storable]
Text = Annotated[str, StringConstraints(max_length=200_000), Storable]
Zone = Annotated[str, StringConstraints(max_length=100), AfterValidator(_known_zone)]
Instant = Annotated[AwareDatetime, BeforeValidator(_not_a_number), AfterValidator(_in_utc)]

Id = Annotated[int, Field(ge=1, le=MAX_ID), Numeric]
Level = Annotated[int, Field(ge=1, le=100), Numeric]
Estimate = Annotated[int, Field(ge=1, le=MAX_ESTIMATE_MINUTES), Numeric]
Money = Annotated[float, Field(ge=0, le=1_000_000), Numeric]
Factor = Annotated[float, Field(ge=0, le=100), Numeric]
Percent = Annotated[float, Field(ge=0, le=100), Numeric]
