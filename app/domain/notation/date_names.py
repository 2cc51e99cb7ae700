"""The names of months and weekdays, from Unicode's CLDR by way of Babel."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from babel import Locale

from app.domain.notation.text import unaccented

LANGUAGES = ("en", "de", "fr", "es", "pt")
_OUTSIDE_CLDR = {"mrz": 3}
"""Windows and older Java shorten März so."""
_FIRST_WORD = re.compile(r"([a-z-]+)\.?,? (?=(\d\d?[-/.]\d|\d\d?\.? [a-z]{2})?)")


@cache
def month_numbers() -> dict[str, int]:
    """Map each month's name to its number, and its first three and four letters if unique."""
    meanings = defaultdict(set)
    for number, name in _names("months"):
        for length in (3, 4, len(name)):
            meanings[name[:length]].add(number)
    return _OUTSIDE_CLDR | {name: min(found) for name, found in meanings.items() if len(found) == 1}


def without_weekday(text: str) -> str:
    """Return a date's text without the weekday that it begins with, if it has one."""
    first = _FIRST_WORD.match(text)
    if first is None or first[1] not in _weekdays():
        return text
    # "mar" is March, unless a day and a month follow it: then it is mardi or martes.
    return text if first[1] in month_numbers() and not first[2] else text[first.end() :]


@cache
def _weekdays() -> set[str]:
    return {name[:length] for _, name in _names("days") for length in (3, 4, 5, len(name))}


def _names(unit: str) -> Iterator[tuple[int, str]]:
    for language in LANGUAGES:
        for widths in getattr(Locale(language), unit).values():
            for width in ("wide", "abbreviated"):
                for number, name in widths[width].items():
                    yield number, unaccented(name).rstrip(".")
