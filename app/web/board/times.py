"""Times as the board shows and reads them, in one zone a page."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from app.domain.errors import InvalidError
from app.domain.notation.dates import evident_order, parse_moment
from app.schemas.fields import YEARS
from app.web.board.forms.labels import quoted

_NEAR_DAYS = {-1: "yesterday", 0: "today", 1: "tomorrow"}


@dataclass(frozen=True)
class Times:
    """Formats and reads the times of one page, in that page's zone."""

    zone: ZoneInfo
    now: datetime
    names_near_days: bool = False

    @property
    def near(self) -> "Times":
        """A formatter like this one that says yesterday, today and tomorrow."""
        return replace(self, names_near_days=True)

    @property
    def today(self) -> date:
        return self.now.astimezone(self.zone).date()

    def day(self, day: date) -> str:
        if self.names_near_days and (name := _NEAR_DAYS.get((day - self.today).days)):
            return name
        year = "" if day.year == self.today.year else f" {day.year}"
        return f"{day:%a} {day.day} {day:%b}{year}"

    def days(self, first: date, last: date) -> str:
        return self.day(first) if first == last else f"{self.day(first)} to {self.day(last)}"

    def clock(self, time: datetime) -> str:
        return f"{time.astimezone(self.zone):%H:%M}"

    def at(self, time: datetime | None) -> str:
        if time is None:
            return "\N{EN DASH}"
        return f"{self.day(time.astimezone(self.zone).date())}, {self.clock(time)}"

    def between(self, start: datetime, end: datetime) -> str:
        same_day = start.astimezone(self.zone).date() == end.astimezone(self.zone).date()
        return f"{self.at(start)} to {self.clock(end) if same_day else self.at(end)}"

    def span(self, start: datetime, end: datetime) -> str:
        """Format a period as `between` does, but give whole days without their times."""
        if self.clock(start) == self.clock(end) == "00:00":
            last = end.astimezone(self.zone).date() - timedelta(days=1)
            return self.days(start.astimezone(self.zone).date(), last)
        return self.between(start, end)

    def until(self, end: datetime) -> str:
        """Say until when something lasts. An end at midnight names the day before it."""
        if self.clock(end) != "00:00":
            return f"until {self.at(end)}"
        last = end.astimezone(self.zone).date() - timedelta(days=1)
        return "for the rest of today" if last == self.today else f"through {self.day(last)}"

    def zone_label(self, time: datetime) -> str:
        offset = f"{time.astimezone(self.zone):%z}"
        name = self.zone.key.replace("_", " ")
        return name if name == "UTC" else f"{name} (UTC{offset[:3]}:{offset[3:5]})"

    def for_input(self, time: datetime | None) -> str:
        return "" if time is None else f"{time.astimezone(self.zone):%Y-%m-%dT%H:%M}"

    def read(self, field: str, text: str) -> datetime:
        try:
            return self.parse(text)
        except ValueError as error:
            raise InvalidError(field, f"{quoted(text)} {error}") from None

    def parse(self, text: str) -> datetime:
        """Read the instant that a `datetime-local` input sends, or that somebody typed."""
        try:
            local = datetime.fromisoformat(text)
        except ValueError:
            return parse_moment(text, evident_order(text), self.zone)
        if local.year not in YEARS:
            raise ValueError(f"must lie between the years {YEARS[0]} and {YEARS[-1]}")
        if local.tzinfo is not None:
            return local
        time = local.replace(tzinfo=self.zone).astimezone(UTC)
        if time.astimezone(self.zone).replace(tzinfo=None) != local:
            raise ValueError("does not exist: the clocks go forward then")
        return time
