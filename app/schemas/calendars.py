"""The fields of calendars and absences, as a caller sends them."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, StringConstraints, Tag, model_validator

from app.domain.countries import known_country, known_subdivision
from app.domain.recurrence import normal_rule
from app.schemas.fields import YEARS, Draft, Instant, Name, Note, Storable, Word, Zone, example

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def _real_shift(shift: list[str]) -> list[str]:
    start, end = shift
    if start == "24:00":
        raise ValueError("cannot start at 24:00; start the next day at 00:00")
    if start == end:
        raise ValueError("starts when it ends; a whole day is 00:00 to 24:00")
    return shift


def _real_day(text: str) -> str:
    if date.fromisoformat(text).year not in YEARS:
        raise ValueError(f"must lie between the years {YEARS[0]} and {YEARS[-1]}")
    return text


def _real_yearly_day(text: str) -> str:
    _real_day(f"2000-{text}")  # A leap year, so that 02-29 passes.
    return text


def _day_or_instant(value: Any) -> str:
    """Say whether a value should be validated as a date or as an instant."""
    if isinstance(value, str):
        is_day = _DAY.fullmatch(value) is not None
    else:
        is_day = isinstance(value, date) and not isinstance(value, datetime)
    return "date" if is_day else "time"


_DAY = re.compile(r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$")

Clock = Annotated[str, StringConstraints(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$")]
Shift = Annotated[list[Clock], Field(min_length=2, max_length=2), AfterValidator(_real_shift)]
Shifts = Annotated[list[Shift], Field(max_length=12)]
Hours = dict[Weekday, Shifts]
Rule = Annotated[str, StringConstraints(max_length=500), AfterValidator(normal_rule)]
Day = Annotated[str, StringConstraints(pattern=_DAY.pattern), AfterValidator(_real_day)]
YearlyDay = Annotated[
    str, StringConstraints(pattern=r"^[0-9]{2}-[0-9]{2}$"), AfterValidator(_real_yearly_day)
]
DayOrInstant = Annotated[
    Annotated[Day, Tag("date")] | Annotated[Instant, Tag("time")], Discriminator(_day_or_instant)
]


class Dated(Draft):
    """A change that can be applied from an earlier day."""

    effective_from: Day | None = None
    """The day from which the change counts in reports. By default, it counts from now."""


class CalendarDraft(Draft):
    """Working hours: when a programmer is booked, or when a client's SLA clocks run."""

    model_config = example(
        name="Berlin office",
        timezone="Europe/Berlin",
        hours={
            day: [["09:00", "13:00"], ["14:00", "18:00"]]
            for day in ("mon", "tue", "wed", "thu", "fri")
        },
        yearly_holidays=["12-24", "12-31"],
        country="DE",
        subdivision="BE",
    )

    name: Name
    timezone: Zone
    hours: Hours
    """Each day's shifts. `24:00` ends a day, and an end before its start runs past midnight."""
    holidays: list[Day] = Field([], max_length=2_000)
    yearly_holidays: list[YearlyDay] = Field([], max_length=366)
    """Month and day, such as `12-24`."""
    country: Annotated[Word, AfterValidator(known_country)] | None = None
    """An ISO code, such as `DE`. That country's days off and working weekends apply."""
    subdivision: Word | None = None
    """A state or region of the country, such as `BE`."""
    studio_days_off: bool = False
    """Whether the days off of the studio's default calendar apply too."""
    date_hours: dict[Day, Shifts] = Field({}, max_length=2_000)
    """Shifts for single dates, such as a half day. They overrule the week and any holiday."""
    other_weeks: list[Hours] = Field([], max_length=51)
    """Weeks that follow `hours` in turn, after which it comes again. `{}` is a week off."""
    first_week: Day | None = None
    """With `other_weeks`: any day of a week, Monday to Sunday, in which `hours` applies."""

    @model_validator(mode="after")
    def _known_place(self) -> Self:
        if self.country is not None and self.subdivision is not None:
            self.subdivision = known_subdivision(self.country, self.subdivision)
        return self


class AbsenceDraft(Draft):
    """Time away, between two instants or two dates. Dates are included, in the person's zone."""

    model_config = example(start="2027-08-02", end="2027-08-13", note="Summer leave")

    start: DayOrInstant
    end: DayOrInstant
    note: Note = ""
    repeat: Rule | None = None
    """An RFC 5545 rule, such as `FREQ=WEEKLY;BYDAY=MO`, in the programmer's time zone."""


class BusyFeedDraft(Draft):
    """A programmer's own calendar, whose busy times work is planned around."""

    model_config = example(url="https://calendar.example.com/ada/private.ics")

    url: Annotated[str, StringConstraints(strip_whitespace=True, max_length=2_000), Storable]
    """The `https` or `webcal` address of an iCalendar feed. Only its busy times are stored."""
