"""Dates in their usual spellings. Which of day and month comes first is never guessed."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from app.integrations.importing.choices import DateOrder
from app.integrations.importing.date_names import month_numbers, without_weekday
from app.integrations.importing.text import (
    AmbiguousCellError,
    Cell,
    CellError,
    as_text,
    unaccented,
)

_TIME = re.compile(
    r"(?:t|,? +)(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)|(?= ?[ap]\.? ?m))"
    r"(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_FILLER = re.compile(r" (?:at|um|a las?|as|a|del?)(?= [\da-z]{3}| \d)| uhr$")
# JavaScript follows an offset with the zone's name, in the reader's language.
_ZONE_NAME = re.compile(r"(?<=[+-]\d{4}) \(.*\)$")
_GAP = r"[-/., ]+"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|o)?"
_NUMERIC = re.compile(rf"(?P<first>\d\d?){_GAP}(?P<second>\d\d?){_GAP}{_YEAR}(?!\d)\.?")
_UNAMBIGUOUS = (
    re.compile(rf"(?P<year>\d{{4}}){_GAP}(?P<month>\d\d?|[a-z]+){_GAP}{_DAY}\.?"),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(rf"{_DAY}{_GAP}(?P<month>[a-z]+){_GAP}{_YEAR}"),
    re.compile(rf"(?P<month>[a-z]+){_GAP}{_DAY}{_GAP}{_YEAR}"),
)
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?")
_SERIAL_ORIGIN = datetime.combine(date(1899, 12, 30), time())
_YEARS = range(1991, 2100)
_LONGEST_SPELLING = 60
_NOT_A_DATE = 'is not a date. Write it like "2026-03-14" or "2026-03-14 09:30"'


def find_date_order(cells: Iterable[Cell]) -> DateOrder | None:
    """The order that a number above 12 proves, unless another date proves the opposite."""
    orders = {
        order
        for cell in set(cells)
        if (numeric := _NUMERIC.match(_essentials(cell)))
        and (order := _evident_order(int(numeric["first"]), int(numeric["second"])))
    }
    return orders.pop() if len(orders) == 1 else None


def parse_moment(
    cell: Cell, order: DateOrder | None, zone: tzinfo, time_of_day: time = time.min
) -> datetime:
    """An instant in UTC. `zone` and `time_of_day` stand in for what the cell leaves out."""
    text = _essentials(cell)
    if len(text) > _LONGEST_SPELLING:
        raise CellError(_NOT_A_DATE)
    try:
        moment = _read(text, order, time_of_day)
    except CellError:
        raise
    except ValueError:
        as_told = f" when read {order}" if order and _NUMERIC.match(text) else ""
        raise CellError(f"is not a real date and time{as_told}") from None
    if moment.year not in _YEARS:
        raise CellError(f"is not between {_YEARS[0]} and {_YEARS[-1]}")
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


def _essentials(cell: Cell) -> str:
    text = unaccented(as_text(cell)[:200])
    return _FILLER.sub("", _ZONE_NAME.sub("", without_weekday(text)))


def _read(text: str, order: DateOrder | None, time_of_day: time) -> datetime:
    if _SERIAL.fullmatch(text):
        days = float(text.replace(",", "."))
        moment = _SERIAL_ORIGIN + timedelta(seconds=round(days * 86_400))
        return datetime.combine(moment, time_of_day) if days.is_integer() else moment
    if clock := _TIME.search(text):
        return datetime.combine(_read_day(text[: clock.start()], order), _read_time(clock))
    return datetime.combine(_read_day(text, order), time_of_day)


def _read_day(text: str, order: DateOrder | None) -> date:
    if numeric := _NUMERIC.fullmatch(text):
        day, month = _day_and_month(int(numeric["first"]), int(numeric["second"]), order)
        return date(_full_year(numeric["year"]), month, day)
    for spelling in _UNAMBIGUOUS:
        parts = spelling.fullmatch(text)
        if parts and (parts["month"].isdigit() or parts["month"] in month_numbers()):
            month = month_numbers().get(parts["month"]) or int(parts["month"])
            return date(_full_year(parts["year"]), month, int(parts["day"]))
    raise CellError(_NOT_A_DATE)


def _day_and_month(first: int, second: int, order: DateOrder | None) -> tuple[int, int]:
    if order is None and first != second and min(first, second) <= 12:
        raise AmbiguousCellError(
            "needs to be read day first or month first, and the file's dates do not agree on one",
            "date_order",
            *DateOrder,
            blank="ORDER",
        )
    return (second, first) if order is DateOrder.MONTH_FIRST else (first, second)


def _evident_order(first: int, second: int) -> DateOrder | None:
    if (first > 12) == (second > 12):
        return None
    return DateOrder.DAY_FIRST if first > 12 else DateOrder.MONTH_FIRST


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 70 else 1900)


def _read_time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise CellError(_NOT_A_DATE)
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = UTC if clock["utc"] else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    return time(hour, int(clock["minute"] or 0), int(clock["second"] or 0), tzinfo=zone)
