"""Reading durations such as "2", "1,5 h", "1h 30m", "1:30" and "PT1H30M" as minutes."""

import math
import re

from app.domain.notation.conventions import DecimalMark, DurationUnit
from app.domain.notation.errors import AmbiguousNotationError, NotationError
from app.domain.notation.numbers import parse_number
from app.domain.notation.text import Cell, as_text, unaccented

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
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?: ?(?:h|hrs?|hours?))?")
_HOURS_THEN_MINUTES = re.compile(r"(\d+) ?h ?([0-5]\d)")
_PART = re.compile(r"([.,]?\d[\d.,]*) *([a-z]+)[ ,.]*(?:and )?")
_LONGEST_SPELLING = 60
_NOT_A_DURATION = 'is not a duration. Write it like "90m", "1h 30m" or "1:30"'


def parse_minutes(cell: Cell, unit: DurationUnit | None, mark: DecimalMark | None) -> float:
    """Read a duration as minutes. `unit` applies to a number that has none of its own."""
    text = unaccented(as_text(cell))
    if len(text) > _LONGEST_SPELLING:
        raise NotationError(_NOT_A_DURATION)
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60
    if short := _HOURS_THEN_MINUTES.fullmatch(text):
        return int(short[1]) * 60 + int(short[2])
    if text.rstrip(".")[-1:].isalpha():
        return _sum_parts(text.removeprefix("pt"), mark)
    return _bare_minutes(cell, unit, mark)


def typed_minutes(text: str) -> int:
    """Read a duration that somebody typed into a form, where a bare number means hours."""
    text = text.strip()
    try:
        minutes = parse_minutes(text, DurationUnit.HOURS, mark=None)
    except AmbiguousNotationError:
        # Nobody types a thousand hours into a form, so "1.125" has a decimal mark.
        minutes = parse_minutes(text.replace(",", "."), DurationUnit.HOURS, DecimalMark.POINT)
    if not math.isfinite(minutes):
        raise NotationError("is too large")
    return round(minutes)


def _sum_parts(text: str, mark: DecimalMark | None) -> float:
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or any(word not in _WORD_MINUTES for _, word in parts):
        raise NotationError(_NOT_A_DURATION)
    return sum(parse_number(number, mark) * _WORD_MINUTES[word] for number, word in parts)


def _bare_minutes(cell: Cell, unit: DurationUnit | None, mark: DecimalMark | None) -> float:
    try:
        number = parse_number(cell, mark)
    except AmbiguousNotationError:
        raise
    except NotationError:
        raise NotationError(_NOT_A_DURATION) from None
    if number < 0:
        raise NotationError("is negative")
    if number == 0:
        return 0
    if unit is None:
        units = _likely_units(number)
        raise AmbiguousNotationError("has no unit", "duration_unit", *units, is_ranked=True)
    return number * _MINUTES[unit]


def _likely_units(number: float) -> list[DurationUnit]:
    """Rank the units by how near each brings the number to two hours, a usual ticket's size."""
    units = (DurationUnit.HOURS, DurationUnit.MINUTES, DurationUnit.SECONDS)
    return sorted(units, key=lambda unit: abs(math.log(number) + math.log(_MINUTES[unit] / 120)))
