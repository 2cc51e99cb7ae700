"""RFC 5545 recurrence rules, expanded by dateutil within bounds."""

import re
from calendar import monthrange
from collections.abc import Iterator
from datetime import MAXYEAR, UTC, datetime, time, timedelta, tzinfo

from dateutil.rrule import rrulestr

FREQUENCIES = ("DAILY", "WEEKLY", "MONTHLY", "YEARLY")
MOST_TIMES_A_DAY = 4

_GREGORIAN_CYCLE = 400
"""The number of years after which dates fall on the same weekdays again, without exception."""
_SOLAR_CYCLE = 28
"""The same within a century. So many years hold every kind of year that there is."""
_MOST_DAYS_IN = {"DAILY": 1, "WEEKLY": 7, "MONTHLY": 31, "YEARLY": 366}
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
    """Return the rule in capitals and without `RRULE:`, or raise RuleError if it is malformed."""
    rule = text.strip().upper().removeprefix("RRULE:").rstrip(";")
    _parts(rule)
    return rule


def occurrences(
    rule: str, start: datetime, zone: tzinfo, skip_to: datetime | None = None
) -> Iterator[datetime]:
    """Yield the times from `start` on that match the rule, on the zone's wall clock.

    Times before `skip_to` may be left out, which keeps an old daily rule as cheap as a new one.
    """
    parts = _parts(rule)
    first = start.astimezone(zone).replace(tzinfo=None)
    until = _until(parts.pop("UNTIL"), zone) if "UNTIL" in parts else None
    if skip_to is not None:
        first += _whole_intervals_in(parts, skip_to - start)
    # dateutil seeks a next match up to the year 9999. The calendar repeats itself, so working
    # near that year gives the same days, and soon gives up on a rule such as "each 30 February".
    shift = max(0, (MAXYEAR - 100 - first.year) // _GREGORIAN_CYCLE * _GREGORIAN_CYCLE)
    for shifted in _expand(parts, first.replace(year=first.year + shift)):
        found = shifted.replace(year=shifted.year - shift, tzinfo=zone)
        if until is not None and found > until:
            return
        yield found


def require_occurring(rule: str, start: datetime, zone: tzinfo) -> None:
    """Raise RuleError unless the rule matches some time from `start` on."""
    can_match = _matches_in_some_year(_parts(rule), start.astimezone(zone).replace(tzinfo=None))
    if not can_match or next(occurrences(rule, start, zone), None) is None:
        raise RuleError("matches no time from start on")


def skips_short_months(rule: str, start: datetime, zone: tzinfo) -> bool:
    """Say whether a monthly rule names only a day of the month that some months lack."""
    parts = _parts(rule)
    if parts["FREQ"] != "MONTHLY" or parts.keys() & {"BYDAY", "BYSETPOS", "BYYEARDAY", "BYMONTH"}:
        return False
    days = parts.get("BYMONTHDAY", str(start.astimezone(zone).day)).split(",")
    shortest_month = 28
    return all(int(day) > shortest_month for day in days)


def _expand(parts: dict[str, str], first: datetime) -> Iterator[datetime]:
    """Have dateutil expand a rule, without the BYSETPOS positions that it would seek in vain."""
    if "BYSETPOS" in parts:
        most = _MOST_DAYS_IN[parts["FREQ"]] * _times_a_day(parts)
        possible = {each for each in parts["BYSETPOS"].split(",") if abs(int(each)) <= most}
        if not possible:
            return
        parts = parts | {"BYSETPOS": ",".join(sorted(possible))}
    text = ";".join(f"{name}={value}" for name, value in parts.items())
    try:
        yield from rrulestr(text, dtstart=first)
    except (ValueError, IndexError):
        raise RuleError("has parts that do not fit together") from None


def _matches_in_some_year(parts: dict[str, str], first: datetime) -> bool:
    """Say whether the rule would ever match if it had no INTERVAL and no end.

    It is tried on the last decades before the year 9999, where dateutil stops seeking.
    """
    endless = {name: parts[name] for name in parts.keys() - {"INTERVAL", "COUNT", "UNTIL"}}
    years = range(MAXYEAR - 2 * _SOLAR_CYCLE, MAXYEAR - _SOLAR_CYCLE)
    like_the_first = next(
        year for year in years if monthrange(year, 2) == monthrange(first.year, 2)
    )
    return next(_expand(endless, first.replace(year=like_the_first)), None) is not None


def _whole_intervals_in(parts: dict[str, str], span: timedelta) -> timedelta:
    """Return how far, within `span`, a rule's start can move on and still give the same times."""
    if parts["FREQ"] not in ("DAILY", "WEEKLY") or "COUNT" in parts:
        return timedelta()
    interval = timedelta(days=_MOST_DAYS_IN[parts["FREQ"]] * int(parts.get("INTERVAL", 1)))
    # Two are held back: the first week is cut short, and clocks may have changed.
    return max(0, span // interval - 2) * interval


def _times_a_day(parts: dict[str, str]) -> int:
    hours = parts.get("BYHOUR", "").split(",")
    minutes = parts.get("BYMINUTE", "").split(",")
    return len(hours) * len(minutes)


def _parts(rule: str) -> dict[str, str]:
    """Split a rule into its parts by name, and check each."""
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
    if _times_a_day(parts) > MOST_TIMES_A_DAY:
        raise RuleError(f"may repeat at most {MOST_TIMES_A_DAY} times a day")
    if "UNTIL" in parts:
        _until(parts["UNTIL"], UTC)
    return parts


def _until(text: str, zone: tzinfo) -> datetime:
    """Read an UNTIL. A date includes its whole day, and a time without Z is on the zone's clock."""
    try:
        last = datetime.fromisoformat(text)
    except ValueError:
        raise RuleError(f"cannot have {text!r} as its UNTIL") from None
    if "T" not in text:
        last = datetime.combine(last, time.max)
    return last if last.tzinfo else last.replace(tzinfo=zone)
