"""Saying what a validator found wrong, in words for somebody who sees a form and no JSON."""

from collections.abc import Mapping
from typing import Any

from app.domain.errors import InvalidError

_NOT_A_CHOICE = "is not one of the choices"
_MESSAGES = {
    "missing": "is needed",
    "string_too_short": "is needed",
    "string_too_long": "may have at most {max_length:,} characters",
    "string_pattern_mismatch": "is not written as expected",
    "too_short": "needs at least {min_length}",
    "too_long": "may have at most {max_length:,} entries",
    "int_parsing": "must be a whole number",
    "int_parsing_size": "is too large",
    "int_from_float": "must be a whole number",
    "float_parsing": "must be a number",
    "finite_number": "must be a number",
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "enum": _NOT_A_CHOICE,
    "literal_error": _NOT_A_CHOICE,
    "bool_parsing": "must be yes or no",
    "extra_forbidden": "is not part of this form",
}
_LIMITS = ("gt", "ge", "lt", "le")


def invalid(error: Mapping[str, Any]) -> InvalidError:
    """Turn one of pydantic's error details into a refusal of the field that it names."""
    field = ".".join(map(str, error["loc"])) or "form"
    kind = "missing" if error["input"] is None else error["type"]
    if kind not in _MESSAGES:
        message = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
        return InvalidError(field, message)
    facts = dict(error.get("ctx", {}))
    for limit in facts.keys() & _LIMITS:
        facts[limit] = _limit_in_words(field, facts[limit])
    return InvalidError(field, _MESSAGES[kind].format(**facts))


def _limit_in_words(field: str, limit: object) -> str:
    if not isinstance(limit, int | float):
        return str(limit)
    if not field.endswith("minutes"):
        return f"{limit:,}".removesuffix(".0")
    if limit >= 60 and limit % 60 == 0:
        return f"{limit // 60:,} h"
    return f"{limit:,} min"
