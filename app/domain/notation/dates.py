"""Reading dates in their usual spellings. Which of day and month comes first is never guessed."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from app.domain.notation.conventions import DateOrder
from app.domain.notation.date_names import month_numbers, without_weekday
from app.domain.notation.errors import AmbiguousNotationError, NotationError
from app.domain.notation.text import Cell, as_text, unaccented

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
_DOTTED = re.compile(r"\d\d?\.")
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?")
_SERIAL_ORIGIN = datetime.combine(date(1899, 12, 30), time())
_YEARS = range(1991, 2100)
_LONGEST_SPELLING = 60
_NOT_A_DATE = 'is not a date. Write it like "2026-03-14" or "2026-03-14 09:30"'


def find_date_order(cells: Iterable[Cell]) -> DateOrder | None:
    """Return the order that a number above 12 proves, unless another date proves the opposite."""
    orders = set()
    for cell in set(cells):
        if numeric := _NUMERIC.match(_essentials(cell)):
            orders.add(_proven_order(int(numeric["first"]), int(numeric["second"])))
    orders.discard(None)
    return orders.pop() if len(orders) == 1 else None


def parse_moment(
    cell: Cell, order: DateOrder | None, zone: tzinfo, time_of_day: time = time.min
) -> datetime:
    """Read an instant, in UTC. `zone` and `time_of_day` stand in for what the cell leaves out."""
    text = _essentials(cell)
    if len(text) > _LONGEST_SPELLING:
        raise NotationError(_NOT_A_DATE)
    try:
        moment = _read(text, order, time_of_day)
    except NotationError:
        raise
    except ValueError:
        as_told = f" when read {order}" if order and _NUMERIC.match(text) else ""
        raise NotationError(f"is not a real date and time{as_told}") from None
    if moment.year not in _YEARS:
        raise NotationError(f"is not between {_YEARS[0]} and {_YEARS[-1]}")
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


def evident_order(text: str) -> DateOrder | None:
    """Return the order that one date shows by itself: by a number above 12, or by its dots."""
    order = find_date_order([text])
    if order is None and _DOTTED.match(_essentials(text)):
        return DateOrder.DAY_FIRST
    return order


def typed_day(text: str) -> date:
    """Read one date that somebody typed into a form, where no other date shows the order."""
    text = text.strip()
    try:
        return _read_day(_essentials(text), evident_order(text))
    except AmbiguousNotationError:
        raise NotationError(
            'could be day first or month first. Write it like "4 March 2026"'
        ) from None
    except NotationError:
        raise NotationError('is not a date. Write it like "2026-03-14" or "14.3.2026"') from None
    except ValueError:
        raise NotationError("is not a real date") from None


def _essentials(cell: Cell) -> str:
    """Return the text without a weekday, a zone's name and filler words such as "at"."""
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
    raise NotationError(_NOT_A_DATE)


def _day_and_month(first: int, second: int, order: DateOrder | None) -> tuple[int, int]:
    if order is None and first != second and min(first, second) <= 12:
        raise AmbiguousNotationError(
            "needs to be read day first or month first, and nothing shows which",
            "date_order",
            *DateOrder,
        )
    return (second, first) if order is DateOrder.MONTH_FIRST else (first, second)


def _proven_order(first: int, second: int) -> DateOrder | None:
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
            raise NotationError(_NOT_A_DATE)
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = UTC if clock["utc"] else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    return time(hour, int(clock["minute"] or 0), int(clock["second"] or 0), tzinfo=zone)
