"""Reading working hours such as "9-17", "9am-1pm" and "09:00-12:30, 13:30-17:30"."""

import re
from typing import NamedTuple

from app.domain.notation.errors import NotationError
from app.domain.notation.text import narrow

_HALF_DAY = 12 * 60
_DAY = 24 * 60
_CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:.h]?(?P<minute>[0-5][0-9]))? ?"
    r"(?:(?P<half>[ap])\.?(?: ?m\.?)?|h|uhr)?"
)
_NAMED_TIMES = {"noon": "12pm", "midnight": "12am"}
_BETWEEN_TIMES = re.compile(r" *(?:[-\N{EN DASH}\N{EM DASH}]|to|until|bis) *")
_BETWEEN_SHIFTS = re.compile(r"[,;\n+&]| and ")
_DAY_OFF = ("off", "closed", "free", "-")
_NOT_HOURS = 'is not a span of hours. Write it like "9-17" or "09:00-12:30, 13:30-17:30"'


class _Clock(NamedTuple):
    minute_of_day: int
    may_be_afternoon: bool
    """Whether it could be on a 12-hour clock: "1" could, but "01:00", "1am" and "13" could not."""


def typed_shifts(text: str) -> list[list[str]]:
    """Read a day's shifts as pairs of clock times, such as `[["09:00", "13:00"]]`.

    A time such as "1" is in the afternoon if that keeps the day in order, so "9-1" ends at
    13:00. A shift past midnight is written with "am" or in 24 hours: "9pm-1am", "21-1", "09-01".
    """
    text = narrow(text).strip()
    if text in _DAY_OFF:
        return []
    shifts = []
    previous_end = 0
    for part in _BETWEEN_SHIFTS.split(text):
        if part.strip():
            start, end = _read_shift(part.strip(), previous_end)
            shifts.append([_written(start), _written(end)])
            previous_end = end
    return shifts


def typed_clock(text: str) -> str:
    """Read a time of day such as "9", "9.30" or "1pm", and return it as "13:00"."""
    try:
        return _written(_read_clock(narrow(text).strip()).minute_of_day)
    except NotationError:
        raise NotationError('is not a time of day. Write it like "13:30" or "1pm"') from None


def _read_shift(text: str, previous_end: int) -> tuple[int, int]:
    times = _BETWEEN_TIMES.split(text)
    if len(times) != 2:
        raise NotationError(_NOT_HOURS)
    first, last = _read_clock(times[0]), _read_clock(times[1])
    start, end = first.minute_of_day, last.minute_of_day
    if first.may_be_afternoon:
        afternoon = start + _HALF_DAY
        follows_a_shift = start < previous_end <= afternoon
        shares_pm = "p" in times[1] and afternoon < end  # As in "1-5pm".
        if follows_a_shift or shares_pm:
            start = afternoon
    if last.may_be_afternoon and end <= start < end + _HALF_DAY:
        end += _HALF_DAY
    return start, end or _DAY


def _read_clock(text: str) -> _Clock:
    found = _CLOCK.fullmatch(_NAMED_TIMES.get(text, text))
    if found is None:
        raise NotationError(_NOT_HOURS)
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    if hour * 60 + minute > _DAY:
        raise NotationError(_NOT_HOURS)
    is_plain = not found["half"] and not found["hour"].startswith("0")
    # "22:00-10:00" is a night shift as this module writes it, and must read back the same.
    is_written_in_full = len(found["hour"]) == 2 and found["minute"] is not None
    return _Clock(hour * 60 + minute, is_plain and hour < 12 and not is_written_in_full)


def _written(minute_of_day: int) -> str:
    hour, minute = divmod(minute_of_day, 60)
    return f"{hour:02}:{minute:02}"
