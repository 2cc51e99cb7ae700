"""Parses an iCalendar file one component at a time, so that a broken event spoils no other.

Time zones are resolved here, for each file. The icalendar library keeps them by name for the
whole process, and Outlook calls every home-made zone "Customized Time Zone".
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from icalendar import Component, Timezone
from icalendar.timezone import tzp

MOST_BYTES = 10_000_000

_TIME_PROPERTIES = ("DTSTART", "DTEND", "RECURRENCE-ID", "RDATE", "EXDATE")
_NEEDED_PROPERTIES = frozenset(
    {
        *_TIME_PROPERTIES,
        *("DURATION", "RRULE", "UID", "SEQUENCE", "FREEBUSY"),
        *("STATUS", "TRANSP", "X-MICROSOFT-CDO-BUSYSTATUS"),
    }
)
_PROPERTY_NAME = re.compile(r"[A-Za-z0-9-]*")
_PLACEHOLDER_ZONE = "studio-dispatch-placeholder"
"""Every zone is parsed under this one name, which keeps the library's cache from growing."""
_FINE_GRAINED_RULE = re.compile(r"FREQ=(?!YEARLY)|BYHOUR|BYMINUTE|BYSECOND|BYSETPOS", re.IGNORECASE)
_MOST_ZONE_LINES = 2_000


class FeedError(ValueError):
    """The whole feed is unusable. The message is shown and stored, so it quotes no title."""


class BrokenEventError(ValueError):
    """One event is unusable. The message gives the reason, as a clause."""


@dataclass
class Block:
    """The unfolded lines of one component, such as an event."""

    kind: str
    own_lines: list[str] = field(default_factory=list)
    nested_lines: list[str] = field(default_factory=list)

    def value_of(self, name: str) -> str | None:
        """Return the unparsed value of the first property of that name."""
        for line in self.own_lines:
            if _name_of(line) == name:
                return line.partition(":")[2]
        return None


class CalendarFile:
    """An iCalendar file, split into blocks that are parsed on demand."""

    def __init__(self, content: bytes) -> None:
        self.blocks = list(_split(_unfolded_lines(content)))
        self._zone_blocks = {
            _unescaped(block.value_of("TZID") or ""): block
            for block in self.blocks
            if block.kind == "VTIMEZONE"
        }
        self._zones: dict[str, tzinfo | None] = {}

    def default_zone_name(self) -> str | None:
        """Return the zone that Google's `X-WR-TIMEZONE` gives the whole file, if it is known."""
        for block in self.blocks:
            name = block.value_of("X-WR-TIMEZONE") if block.kind == "VCALENDAR" else None
            if name and _standard_zone(name):
                return name
        return None

    def parse(self, block: Block) -> Any:
        """Parse an event's or a free-busy list's times and status, with its zones resolved."""
        lines = [f"BEGIN:{block.kind}", *filter(_is_needed, block.own_lines), f"END:{block.kind}"]
        try:
            component = Component.from_ical("\r\n".join(lines).encode())
        except Exception:  # The library raises many kinds.
            raise BrokenEventError("its times cannot be read") from None
        if component.errors:
            raise BrokenEventError("its times cannot be read")
        for name in _TIME_PROPERTIES:
            for value in listed(component.get(name)):
                if zone_name := value.params.get("TZID"):
                    self._put_in_zone(value, str(zone_name))
        return component

    def _put_in_zone(self, value: Any, zone_name: str) -> None:
        for each in getattr(value, "dts", [value]):
            if isinstance(each.dt, tuple):  # A period: its start, and its end or duration.
                each.dt = tuple(self._in_zone(part, zone_name) for part in each.dt)
            else:
                each.dt = self._in_zone(each.dt, zone_name)

    def _in_zone(self, time: object, zone_name: str) -> object:
        if not isinstance(time, datetime):
            return time
        if zone_name not in self._zones:
            self._zones[zone_name] = self._resolve(zone_name)
        if self._zones[zone_name] is None:
            raise BrokenEventError("its time zone is unknown")
        return time.replace(tzinfo=self._zones[zone_name])

    def _resolve(self, name: str) -> tzinfo | None:
        """Take a standard name first, then the file's own definition, then a Windows name."""
        if standard := _standard_zone(name):
            return standard
        if name in self._zone_blocks and (defined := _defined_zone(self._zone_blocks[name])):
            return defined
        known = tzp.timezone(name)
        return known if isinstance(known, ZoneInfo) else None


def listed(value: Any) -> list[Any]:
    """Return a property's values as a list. The library gives a single one bare."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _unfolded_lines(content: bytes) -> list[str]:
    if len(content) > MOST_BYTES:
        raise FeedError(f"The feed is larger than {MOST_BYTES // 1_000_000} MB.")
    is_utf_16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    # Only titles can hold anything but ASCII, so a wrong guess at the encoding loses nothing.
    text = content.decode("utf-16" if is_utf_16 else "utf-8-sig", errors="replace").strip()
    if not text.upper().startswith("BEGIN:VCALENDAR"):
        raise FeedError("This is not an iCalendar feed. Use the address that gives an .ics file.")
    if not text.upper().endswith("END:VCALENDAR"):
        raise FeedError("The feed is cut short.")
    unfolded = re.sub(r"\n[ \t]", "", re.sub(r"[\r\n]+", "\n", text))
    return [line.rstrip() for line in unfolded.split("\n")]


def _split(lines: list[str]) -> Iterator[Block]:
    """Yield each top-level component, and a `VCALENDAR` block with the file's own properties."""
    yield (calendar := Block("VCALENDAR"))
    block, depth = calendar, 0
    for line in lines:
        name, value = _name_of(line), line.partition(":")[2].upper()
        if name == "BEGIN" and value in ("VEVENT", "VFREEBUSY", "VTIMEZONE", "VTODO", "VJOURNAL"):
            yield (block := Block(value))
            depth = 0
        elif name == "END" and value == block.kind:
            block, depth = calendar, 0
        elif value == "VCALENDAR" and name in ("BEGIN", "END"):
            continue
        elif name == "BEGIN" or depth > 0:
            depth += {"BEGIN": 1, "END": -1}.get(name, 0)
            block.nested_lines.append(line)
        else:
            block.own_lines.append(line)


def _name_of(line: str) -> str:
    name = _PROPERTY_NAME.match(line)
    return name[0].upper() if name else ""


def _is_needed(line: str) -> bool:
    name = _name_of(line)
    if name == "ATTENDEE":
        return "DECLINED" in line.upper()
    has_value = not line.endswith(":")  # Some programs write an empty `RRULE:`.
    return name in _NEEDED_PROPERTIES and has_value


def _unescaped(text: str) -> str:
    return re.sub(r"\\([,;\\])", r"\1", text)


def _standard_zone(name: str) -> ZoneInfo | None:
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name.strip("/"))
    return None


def _defined_zone(block: Block) -> tzinfo | None:
    """Build a zone from its `VTIMEZONE`, unless that is broken or would be slow to step through."""
    rules = (line for line in block.nested_lines if _name_of(line) == "RRULE")
    if len(block.nested_lines) > _MOST_ZONE_LINES or any(map(_FINE_GRAINED_RULE.search, rules)):
        return None
    lines = ["BEGIN:VTIMEZONE", f"TZID:{_PLACEHOLDER_ZONE}", *block.nested_lines, "END:VTIMEZONE"]
    with suppress(Exception):  # The library raises many kinds.
        definition = Timezone.from_ical("\r\n".join(lines).encode())
        assert isinstance(definition, Timezone)
        zone: tzinfo = definition.to_tz(lookup_tzid=False)
        return zone
    return None
