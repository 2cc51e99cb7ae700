"""Durations such as "90", "1,5 h", "1h 30m", "1:30" and "PT1H30M", read as minutes."""

import math
import re

from app.integrations.importing.choices import DecimalMark, DurationUnit
from app.integrations.importing.numbers import parse_number
from app.integrations.importing.text import (
    AmbiguousCellError,
    Cell,
    CellError,
    as_text,
    unaccented,
)

UNIT_WORDS = {
    word: unit
    for unit, words in {
        DurationUnit.SECONDS: "seconds second secs sec s sekunden sekunde secondes seconde "
        "segundos segundo",
        DurationUnit.MINUTES: "minutes minute mins min m minuten minutos minuto",
        DurationUnit.HOURS: "hours hour hrs hr h stunden stunde std heures heure horas hora",
        DurationUnit.DAYS: "days day d tage jours jour dias dia",
    }.items()
    for word in words.split()
}
# Working days and weeks, as in Jira.
_MINUTES = {
    DurationUnit.SECONDS: 1 / 60,
    DurationUnit.MINUTES: 1,
    DurationUnit.HOURS: 60,
    DurationUnit.DAYS: 8 * 60,
}
_WORD_MINUTES = {word: _MINUTES[unit] for word, unit in UNIT_WORDS.items()} | dict.fromkeys(
    ("weeks", "week", "w"), 5 * 8 * 60
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?: ?h)?")
_HOURS_THEN_MINUTES = re.compile(r"(\d+) ?h ?([0-5]\d)")
_PART = re.compile(r"([.,]?\d[\d.,]*) *([a-z]+)[ ,.]*(?:and )?")
_LONGEST_SPELLING = 60
_NOT_A_DURATION = 'is not a duration. Write it like "90m", "1h 30m" or "1:30"'


def parse_minutes(cell: Cell, unit: DurationUnit | None, mark: DecimalMark | None) -> float:
    """`unit` is that of a bare number; one written in the cell wins."""
    text = unaccented(as_text(cell))
    if len(text) > _LONGEST_SPELLING:
        raise CellError(_NOT_A_DURATION)
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60
    if short := _HOURS_THEN_MINUTES.fullmatch(text):
        return int(short[1]) * 60 + int(short[2])
    if text.rstrip(".")[-1:].isalpha():
        return _sum_parts(text.removeprefix("pt"), mark)
    return _bare_minutes(cell, unit, mark)


def _sum_parts(text: str, mark: DecimalMark | None) -> float:
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or any(word not in _WORD_MINUTES for _, word in parts):
        raise CellError(_NOT_A_DURATION)
    return sum(parse_number(number, mark) * _WORD_MINUTES[word] for number, word in parts)


def _bare_minutes(cell: Cell, unit: DurationUnit | None, mark: DecimalMark | None) -> float:
    try:
        number = parse_number(cell, mark)
    except AmbiguousCellError:
        raise
    except CellError:
        raise CellError(_NOT_A_DURATION) from None
    if number < 0:
        raise CellError("is negative")
    if number == 0:
        return 0
    if unit is None:
        raise AmbiguousCellError("has no unit", "duration_unit", *_likely_units(number))
    return number * _MINUTES[unit]


def _likely_units(number: float) -> list[DurationUnit]:
    """Nearest first to making the number two hours, which is a usual size of ticket."""
    units = (DurationUnit.HOURS, DurationUnit.MINUTES, DurationUnit.SECONDS)
    return sorted(units, key=lambda unit: abs(math.log(number) + math.log(_MINUTES[unit] / 120)))
