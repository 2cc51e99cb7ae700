"""How people type lengths of time, shifts, lists and rules. A ValueError says what was expected."""

import csv
import re
from collections.abc import Iterable

REPEATS = {
    "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR": "Monday to Friday",
    "FREQ=WEEKLY": "Every week",
    "FREQ=WEEKLY;INTERVAL=2": "Every two weeks",
    "FREQ=MONTHLY": "Every month",
    "FREQ=MONTHLY;INTERVAL=3": "Every three months",
    "FREQ=YEARLY": "Every year",
}

_LENGTH = re.compile(
    r"(?:([0-9]{1,6}(?:[.,][0-9]{1,3})?) *h(?:ours?)?)? *(?:([0-9]{1,7}) *(?:m|min|minutes?)?)?"
)
_CLOCK = r"([0-9]{1,2})(?:[:.]([0-9]{2}))?"
_SHIFT = re.compile(rf"{_CLOCK} *(?:-|\N{{EN DASH}}|to) *{_CLOCK}")


def parse_minutes(text: str) -> int:
    """`90`, `1.5h` and `1 h 30 min` are all the same."""
    found = _LENGTH.fullmatch(text.strip().lower())
    if found is None or not any(found.groups()):
        raise ValueError("must be a length of time, such as 45 min or 2 h")
    hours, minutes = found.groups("0")
    return round(60 * float(hours.replace(",", "."))) + int(minutes)


def parse_shifts(text: str) -> list[list[str]]:
    """`9-12:30, 13:30-17` gives two pairs of clock times, and `off` none."""
    shifts = []
    for part in () if text.lower() == "off" else parse_list(text):
        found = _SHIFT.fullmatch(part)
        if found is None:
            raise ValueError("must be hours such as 09:00-12:30, 13:30-17:30")
        numbers = [int(each) for each in found.groups("0")]
        shifts.append(["{:02}:{:02}".format(*pair) for pair in (numbers[:2], numbers[2:])])
    return shifts


def format_shifts(shifts: Iterable[list[str]]) -> str:
    return ", ".join("-".join(shift) for shift in shifts) or "off"


def parse_list(text: str) -> list[str]:
    """Entries between commas. One that holds a comma itself stands in double quotes."""
    try:
        rows = list(csv.reader(text.splitlines(), skipinitialspace=True))
    except csv.Error:
        raise ValueError("must be a list with commas between its entries") from None
    return [entry.strip() for row in rows for entry in row if entry.strip()]


def format_list(entries: Iterable[object]) -> str:
    texts = map(str, entries)
    return ", ".join('"{}"'.format(t.replace('"', '""')) if {*',"'} & {*t} else t for t in texts)


def rule_in_words(rule: str) -> str:
    """One of `REPEATS` by its name, with its end. Any other RFC 5545 rule stays as it is."""
    found = re.fullmatch(r"(.*?)(?:;UNTIL=([0-9]{4})([0-9]{2})([0-9]{2}))?", rule)
    if found is None or found[1] not in REPEATS:
        return rule
    return REPEATS[found[1]] + (" until {}-{}-{}".format(*found.groups()[1:]) if found[2] else "")
