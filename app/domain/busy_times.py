"""The busy times in an iCalendar file. Nothing else is taken from it."""

import re
import time
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, tzinfo
from itertools import takewhile
from typing import Any

import recurring_ical_events  # type: ignore[import-untyped]
from icalendar import Calendar

from app.domain.calendar import Period
from app.domain.recurrence import RuleError, normal_rule, occurrences

MOST_BYTES = 10_000_000
MOST_REPEATS = 100_000
"""Of all rules together, from their own starts on: a library has to step through them all."""
MOST_PERIODS = 5_000
MOST_SECONDS = 20.0
OWN_UID_SUFFIX = ".studio-dispatch"
"""Marks the events of our own feeds. Work must not come back as a reason to move itself."""


class FeedError(ValueError):
    """Its message is shown and stored, so it quotes no title."""


def busy_times(
    content: bytes, zone: tzinfo, start: datetime, end: datetime, email: str | None = None
) -> list[Period]:
    """Those that overlap [start, end), in order and joined.

    Dates and floating times are in `zone`. Invitations that `email` has declined are free.
    """
    deadline = time.monotonic() + MOST_SECONDS
    calendar = _parse(content)
    try:
        _bound_rules(calendar, zone, end, lambda: time.monotonic() > deadline)
        span = start.astimezone(zone), end.astimezone(zone)
        events = recurring_ical_events.of(calendar).between(*span)
        found = [_period(event, zone) for event in events if _is_busy(event, email)]
        found += _free_busy(calendar, zone)
    except FeedError:
        raise
    except Exception as error:  # The libraries raise many kinds, and quote the event.
        raise FeedError(f"An event's times cannot be read ({type(error).__name__}).") from None
    joined = _joined([(a, b) for a, b in found if a < b and a < end and start < b])
    if len(joined) > MOST_PERIODS:
        raise FeedError(f"The feed has more than {MOST_PERIODS:,} busy times.")
    return joined


def _parse(content: bytes) -> Calendar:
    if len(content) > MOST_BYTES:
        raise FeedError(f"The feed is larger than {MOST_BYTES // 1_000_000} MB.")
    utf_16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    # Only titles can hold anything but ASCII, so a wrong guess at the encoding loses nothing.
    text = content.decode("utf-16" if utf_16 else "utf-8-sig", errors="replace").strip()
    if not text.upper().startswith("BEGIN:VCALENDAR"):
        raise FeedError("This is not an iCalendar feed. Use the address that gives an .ics file.")
    if not text.upper().endswith("END:VCALENDAR"):
        raise FeedError("The feed is cut short.")
    try:
        lines = "\r\n".join(line.rstrip() for line in re.split("[\r\n]+", text))
        first, *others = Calendar.from_ical(lines.encode(), multiple=True)
    except Exception as error:
        raise FeedError(f"The feed is not valid iCalendar ({type(error).__name__}).") from None
    if not isinstance(first, Calendar):
        raise FeedError("The feed is not valid iCalendar.")
    first.subcomponents += [each for other in others for each in other.subcomponents]
    return first


def _bound_rules(
    calendar: Calendar, zone: tzinfo, end: datetime, out_of_time: Callable[[], bool]
) -> None:
    """Refuse rules that expand without bound, and drop those that never match."""
    repeats = 0
    for event in calendar.walk("VEVENT"):
        for rule in _listed(event.get("RRULE")):
            first = _instant(event.decoded("DTSTART"), zone)
            try:
                text = normal_rule(rule.to_ical().decode())
                every = occurrences(text, first, first.tzinfo or zone)
                if next(every, None) is None:
                    event.pop("RRULE", None)
                repeats += sum(1 for _ in takewhile(lambda at: at < end, every))
            except RuleError as error:
                raise FeedError(f"The rule of an event on {first.date()} {error}.") from None
            if repeats > MOST_REPEATS or out_of_time():
                raise FeedError(f"The feed's events repeat too often: over {MOST_REPEATS:,} times.")


def _is_busy(event: Any, email: str | None) -> bool:
    def says(name: str, value: str) -> bool:
        return str(event.get(name, "")).upper() == value

    declined = email is not None and any(
        str(guest).casefold() == f"mailto:{email}".casefold()
        and str(guest.params.get("PARTSTAT")).upper() == "DECLINED"
        for guest in _listed(event.get("ATTENDEE"))
    )
    free = says("TRANSP", "TRANSPARENT") or says("X-MICROSOFT-CDO-BUSYSTATUS", "FREE")
    ours = str(event.get("UID", "")).endswith(OWN_UID_SUFFIX)
    return not (free or declined or ours or says("STATUS", "CANCELLED"))


def _period(event: Any, zone: tzinfo) -> Period:
    start, end = (_instant(event[name].dt, zone).astimezone(UTC) for name in ("DTSTART", "DTEND"))
    return start, end


def _free_busy(calendar: Calendar, zone: tzinfo) -> Iterator[Period]:
    """Some programs publish only these, in place of events."""
    for component in calendar.walk("VFREEBUSY"):
        for each in _listed(component.get("FREEBUSY")):
            if str(each.params.get("FBTYPE", "BUSY")).upper() != "FREE":
                yield _instant(each.start, zone), _instant(each.end, zone)


def _instant(given: date, zone: tzinfo) -> datetime:
    if not isinstance(given, datetime):
        return datetime(given.year, given.month, given.day, tzinfo=zone)
    return given if given.tzinfo else given.replace(tzinfo=zone)


def _listed(value: Any) -> list[Any]:
    """A property that stands once is not in a list."""
    return value if isinstance(value, list) else [] if value is None else [value]


def _joined(periods: list[Period]) -> list[Period]:
    joined: list[Period] = []
    for start, end in sorted(periods):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
