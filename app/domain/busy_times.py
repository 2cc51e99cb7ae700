"""Finds the busy times in an iCalendar file. Nothing else is taken from it."""

import re
import time
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from typing import Any

import recurring_ical_events  # type: ignore[import-untyped]
from icalendar import Calendar

from app.domain.calendar import Period
from app.domain.ical_parsing import Block, BrokenEventError, CalendarFile, FeedError, listed
from app.domain.recurrence import RuleError, normal_rule, occurrences

MOST_REPEATS = 100_000
"""The limit on the repeats of all rules together, counted from each rule's own start."""
MOST_PERIODS = 5_000
MOST_SECONDS = 20.0
MOST_REPORTED = 10
"""So many skipped events are named. The rest are only counted."""
OWN_UID_SUFFIX = ".studio-dispatch"
"""Marks the events of our own feeds. Work must not come back as a reason to move itself."""

_NOT_BUSY_IN_OUTLOOK = ("FREE", "WORKINGELSEWHERE")


@dataclass(frozen=True, slots=True)
class FeedReading:
    periods: list[Period]
    """The busy times, in order and joined."""
    skipped: list[str]
    """A sentence for each event that could not be read. None quotes a title."""


def busy_times(
    content: bytes, zone: tzinfo, start: datetime, end: datetime, email: str | None = None
) -> FeedReading:
    """Read the busy times that overlap [start, end), or raise a `FeedError`.

    Dates and floating times are in `zone`. Invitations that `email` has declined are free.
    """
    reader = _Reader(CalendarFile(content), zone, start, end, email)
    periods = _joined([(a, b) for a, b in reader.read() if a < b and a < end and start < b])
    if len(periods) > MOST_PERIODS:
        raise FeedError(f"The feed has more than {MOST_PERIODS:,} busy times.")
    skipped = reader.skipped[:MOST_REPORTED]
    if more := len(reader.skipped) - len(skipped):
        skipped.append(f"Further events that were skipped: {more:,}.")
    return FeedReading(periods, skipped)


class _Reader:
    """Expands a file's events, one series at a time, and notes those that it has to skip."""

    def __init__(
        self, file: CalendarFile, zone: tzinfo, start: datetime, end: datetime, email: str | None
    ) -> None:
        self._file, self._zone, self._email = file, zone, email
        self._start, self._end = start.astimezone(zone), end.astimezone(zone)
        self._default_zone_name = file.default_zone_name()
        self._deadline = time.monotonic() + MOST_SECONDS
        self._repeats = 0
        self.skipped: list[str] = []

    def read(self) -> list[Period]:
        found: list[Period] = []
        # A repeating event and the changes to its single occurrences share a UID.
        series: dict[object, list[tuple[Block, Any]]] = defaultdict(list)
        for position, block in enumerate(self._file.blocks):
            self._require_time_left()
            try:
                if block.kind == "VEVENT":
                    series[block.value_of("UID") or position].append((block, self._event(block)))
                elif block.kind == "VFREEBUSY":
                    found += self._published_busy_times(block)
            except BrokenEventError as error:
                self._skip(block, str(error))
        for members in filter(None, series.values()):
            self._require_time_left()
            try:
                found += self._expand([event for _, event in members])
            except Exception:  # The libraries raise many kinds, and quote the event.
                self._skip(members[0][0], "its times cannot be read")
        return found

    def _event(self, block: Block) -> Any:
        event = self._file.parse(block)
        if "DTSTART" not in event:
            raise BrokenEventError("it has no start")
        if not self._is_busy(event):
            event.pop("RRULE", None)
        for rule in listed(event.get("RRULE")):
            if not self._count_repeats(rule, event["DTSTART"].dt):
                event.pop("RRULE", None)  # The library would search for its first match for ever.
        return event

    def _count_repeats(self, rule: Any, first_day: object) -> bool:
        """Charge a rule's repeats to the file's limit, and return whether it has any."""
        if not isinstance(first_day, date):
            raise BrokenEventError("its times cannot be read")
        first, count = _instant(first_day, self._zone), 0
        try:
            text = normal_rule(rule.to_ical().decode())
            for at in occurrences(text, first, first.tzinfo or self._zone):
                count += 1
                if self._repeats + count > MOST_REPEATS:
                    raise BrokenEventError("it repeats too often")
                if at >= self._end:
                    break
        except RuleError as error:
            raise BrokenEventError(f"its rule {error}") from None
        except OverflowError:
            raise BrokenEventError("its times cannot be read") from None
        self._repeats += count
        return count > 0

    def _expand(self, events: list[Any]) -> list[Period]:
        calendar = Calendar()
        if self._default_zone_name:
            calendar["X-WR-TIMEZONE"] = self._default_zone_name
        calendar.subcomponents = events
        every = recurring_ical_events.of(calendar).between(self._start, self._end)
        return [self._period(e["DTSTART"].dt, e["DTEND"].dt) for e in every if self._is_busy(e)]

    def _published_busy_times(self, block: Block) -> list[Period]:
        """Read a `VFREEBUSY`, which some programs publish in place of events."""
        return [
            self._period(each.start, each.end)
            for each in listed(self._file.parse(block).get("FREEBUSY"))
            if str(each.params.get("FBTYPE", "BUSY")).upper() != "FREE"
        ]

    def _period(self, start: date, end: date) -> Period:
        return _instant(start, self._zone).astimezone(UTC), _instant(end, self._zone).astimezone(
            UTC
        )

    def _is_busy(self, event: Any) -> bool:
        def value(name: str) -> str:
            return str(event.get(name, "")).upper()

        if value("TRANSP") == "TRANSPARENT" or value("STATUS") == "CANCELLED":
            return False
        if value("X-MICROSOFT-CDO-BUSYSTATUS") in _NOT_BUSY_IN_OUTLOOK:
            return False
        if value("UID").endswith(OWN_UID_SUFFIX.upper()):
            return False
        return not any(map(self._is_own_refusal, listed(event.get("ATTENDEE"))))

    def _is_own_refusal(self, guest: Any) -> bool:
        is_own = str(guest).casefold() == f"mailto:{self._email}".casefold()
        return is_own and str(guest.params.get("PARTSTAT")).upper() == "DECLINED"

    def _skip(self, block: Block, reason: str) -> None:
        times = f"{block.value_of('DTSTART')} {block.value_of('DTEND')}"
        day = re.search(r"(\d{4})(\d\d)(\d\d)", times, re.ASCII)
        event = f"The event of {'-'.join(day.groups())}" if day else "An event"
        self.skipped.append(f"{event} was skipped, because {reason}.")

    def _require_time_left(self) -> None:
        if time.monotonic() > self._deadline:
            raise FeedError(f"The feed takes more than {MOST_SECONDS:g} s to read.")


def _instant(given: date, zone: tzinfo) -> datetime:
    if not isinstance(given, datetime):
        return datetime(given.year, given.month, given.day, tzinfo=zone)
    return given if given.tzinfo else given.replace(tzinfo=zone)


def _joined(periods: list[Period]) -> list[Period]:
    joined: list[Period] = []
    for start, end in sorted(periods):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
