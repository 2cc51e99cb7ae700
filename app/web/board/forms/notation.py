"""Reading and writing the texts of a form's inputs: days, shifts, lists and rules of repetition.

The readers build on `app.domain.notation`. Their errors continue a sentence that begins with the
text that was typed.
"""

import csv
import re
from collections.abc import Iterable
from datetime import date, timedelta

from app.domain.notation import numbers
from app.domain.notation.conventions import DecimalMark
from app.domain.notation.dates import typed_day
from app.domain.notation.durations import typed_minutes
from app.domain.notation.errors import AmbiguousNotationError

REPEATS = {
    "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR": "Monday to Friday",
    "FREQ=WEEKLY": "Every week",
    "FREQ=WEEKLY;INTERVAL=2": "Every two weeks",
    "FREQ=MONTHLY": "Every month",
    "FREQ=MONTHLY;BYMONTHDAY=-1": "The last day of every month",
    "FREQ=MONTHLY;INTERVAL=3": "Every three months",
    "FREQ=YEARLY": "Every year",
}

_BETWEEN_DAYS = re.compile(r"[;\n]|,(?! *[0-9]{4} *(?:[,;\n]|to |$))")
"""A comma separates dates, unless only a year follows it, as in "Dec 24, 2026"."""
_WITHIN_A_SPAN = re.compile(r" (?:to|-) |\N{EN DASH}")
_LONGEST_SPAN_DAYS = 366
_A_LEAP_YEAR = 2000


def parse_minutes(text: str) -> int:
    return typed_minutes(text)


def parse_day(text: str) -> str:
    """Read a date in any usual spelling, and return it as the API writes it."""
    return typed_day(text).isoformat()


def parse_days(text: str) -> list[str]:
    """Read dates with commas between. "24.12.2026 to 31.12.2026" is each day of that span."""
    days: list[date] = []
    for entry in _BETWEEN_DAYS.split(text):
        if not entry.strip():
            continue
        first, *others = (typed_day(each) for each in _WITHIN_A_SPAN.split(entry, maxsplit=1))
        length = (others[0] - first).days if others else 0
        if not 0 <= length <= _LONGEST_SPAN_DAYS:
            raise ValueError("has a span that runs backwards, or is longer than a year")
        days += [first + timedelta(days=offset) for offset in range(length + 1)]
    return [day.isoformat() for day in dict.fromkeys(days)]


def parse_yearly_days(text: str) -> list[str]:
    """Read days without a year, such as "12-24", "24.12." and "24 Dec", as month and day."""
    days = []
    for entry in parse_list(text):
        if re.fullmatch("[0-9]{2}-[0-9]{2}", entry):
            days.append(entry)
        else:
            days.append(f"{typed_day(f'{entry} {_A_LEAP_YEAR}'):%m-%d}")
    return days


def parse_number(text: str) -> str:
    """Read a number with either decimal mark, and return it with a point."""
    try:
        number = numbers.parse_number(text, mark=None)
    except AmbiguousNotationError:
        number = numbers.parse_number(text, DecimalMark.POINT)
    return format_number(number)


def format_number(number: object) -> str:
    return "" if number is None else str(number).removesuffix(".0")


def format_ticket_numbers(ids: Iterable[int]) -> str:
    return ", ".join(f"#{id}" for id in ids)


def format_shifts(shifts: Iterable[list[str]]) -> str:
    return ", ".join("-".join(shift) for shift in shifts) or "off"


def parse_list(text: str) -> list[str]:
    """Read entries with commas between. One that holds a comma itself stands in double quotes."""
    try:
        rows = list(csv.reader(text.splitlines(), skipinitialspace=True))
    except csv.Error:
        raise ValueError("is not a list with commas between its entries") from None
    return [entry.strip() for row in rows for entry in row if entry.strip()]


def format_list(entries: Iterable[object]) -> str:
    return ", ".join(_quoted_if_needed(str(entry)) for entry in entries)


def rule_in_words(rule: str) -> str:
    """Name a rule that is one of `REPEATS`, with its end. Any other rule stays as it is."""
    found = re.fullmatch(r"(.*?)(?:;UNTIL=([0-9]{4})([0-9]{2})([0-9]{2}))?", rule)
    if found is None or found[1] not in REPEATS:
        return rule
    name, (year, month, day) = REPEATS[found[1]], found.groups()[1:]
    return f"{name} until {year}-{month}-{day}" if year else name


def _quoted_if_needed(entry: str) -> str:
    if "," not in entry and '"' not in entry:
        return entry
    return '"' + entry.replace('"', '""') + '"'
