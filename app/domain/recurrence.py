"""RFC 5545 recurrence rules, expanded by dateutil within bounds."""

import re
from collections.abc import Iterator
from datetime import MAXYEAR, UTC, datetime, time, tzinfo

from dateutil.rrule import rrulestr

FREQUENCIES = ("DAILY", "WEEKLY", "MONTHLY", "YEARLY")
MOST_TIMES_A_DAY = 4

_GREGORIAN_CYCLE = 400
_WEEKDAY = "(MO|TU|WE|TH|FR|SA|SU)"
_POSITIVE = "[1-9][0-9]{0,3}"


def _list_of(item: str) -> str:
    return f"({item})(,({item}))*"


# dateutil takes some values that it then fails or loops on, such as INTERVAL=0.
_PARTS = {
    "FREQ": "|".join(FREQUENCIES),
    "INTERVAL": _POSITIVE,
    "COUNT": "[1-9][0-9]{0,5}",
    "UNTIL": "[0-9]{8}(T[0-9]{6}Z?)?",
    "WKST": _WEEKDAY,
    "BYDAY": _list_of(f"([+-]?([1-9]|[1-4][0-9]|5[0-3]))?{_WEEKDAY}"),
    "BYMONTH": _list_of("0?[1-9]|1[0-2]"),
    "BYMONTHDAY": _list_of("[+-]?(0?[1-9]|[12][0-9]|3[01])"),
    "BYYEARDAY": _list_of("[+-]?[1-9][0-9]{0,2}"),
    "BYWEEKNO": _list_of("[+-]?[1-9][0-9]?"),
    "BYSETPOS": _list_of("[+-]?[1-9][0-9]{0,2}"),
    "BYHOUR": _list_of("[01]?[0-9]|2[0-3]"),
    "BYMINUTE": _list_of("[0-5]?[0-9]"),
    "BYSECOND": "[0-5]?[0-9]",
}


class RuleError(ValueError):
    """A rule cannot be read, or asks for too much. The message says which part."""


def normal_rule(text: str) -> str:
    """The rule in capitals, without `RRULE:`. Raises RuleError."""
    rule = text.strip().upper().removeprefix("RRULE:").rstrip(";")
    _parts(rule)
    return rule


def occurrences(rule: str, start: datetime, zone: tzinfo) -> Iterator[datetime]:
    """The times from `start` on that match the rule, on the zone's wall clock."""
    parts, first = _parts(rule), start.astimezone(zone).replace(tzinfo=None)
    until = _until(parts.pop("UNTIL"), zone) if "UNTIL" in parts else None
    # dateutil seeks a next match up to the year 9999. The calendar repeats itself, so working
    # near that year gives the same days, and soon gives up on a rule such as "each 30 February".
    shift = max(0, (MAXYEAR - 100 - first.year) // _GREGORIAN_CYCLE * _GREGORIAN_CYCLE)
    endless = ";".join(f"{name}={value}" for name, value in parts.items())
    try:
        for shifted in rrulestr(endless, dtstart=first.replace(year=first.year + shift)):
            found = shifted.replace(year=shifted.year - shift, tzinfo=zone)
            if until is not None and found > until:
                return
            yield found
    except (ValueError, IndexError):
        raise RuleError("has parts that do not fit together") from None


def require_occurring(rule: str, start: datetime, zone: tzinfo) -> None:
    if next(occurrences(rule, start, zone), None) is None:
        raise RuleError("matches no time from start on")


def _parts(rule: str) -> dict[str, str]:
    parts: dict[str, str] = {}
    for part in rule.split(";"):
        name, _, value = part.partition("=")
        if name not in _PARTS or name in parts:
            raise RuleError(f"cannot have {part[:40]!r}; write a rule like FREQ=WEEKLY;BYDAY=MO")
        if name != "FREQ" and not re.fullmatch(_PARTS[name], value):
            raise RuleError(f"cannot have {value[:40]!r} as its {name}")
        parts[name] = value
    if parts.get("FREQ") not in FREQUENCIES:
        raise RuleError(f"needs a FREQ of {', '.join(FREQUENCIES[:-1])} or {FREQUENCIES[-1]}")
    if "COUNT" in parts and "UNTIL" in parts:
        raise RuleError("cannot have both COUNT and UNTIL")
    hours, minutes = (len(parts.get(name, "").split(",")) for name in ("BYHOUR", "BYMINUTE"))
    if hours * minutes > MOST_TIMES_A_DAY:
        raise RuleError(f"may repeat at most {MOST_TIMES_A_DAY} times a day")
    if "UNTIL" in parts:
        _until(parts["UNTIL"], UTC)
    return parts


def _until(text: str, zone: tzinfo) -> datetime:
    """A date includes its whole day, and a time without Z is on the zone's clock."""
    try:
        last = datetime.fromisoformat(text)
    except ValueError:
        raise RuleError(f"cannot have {text!r} as its UNTIL") from None
    if "T" not in text:
        last = datetime.combine(last, time.max)
    return last if last.tzinfo else last.replace(tzinfo=zone)
