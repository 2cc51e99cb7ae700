"""What people type into forms. The import's tests cover the spellings of exported files."""

from datetime import date

import pytest

from app.domain.notation.dates import typed_day
from app.domain.notation.durations import typed_minutes
from app.domain.notation.errors import NotationError
from app.domain.notation.shifts import typed_clock, typed_shifts
from app.domain.notation.ticket_numbers import typed_ticket_numbers


@pytest.mark.parametrize(
    ("text", "minutes"),
    {
        "2": 120,
        "16": 960,
        "1.5": 90,
        "1,5": 90,
        "1.250": 75,
        "1:30": 90,
        "2 hrs": 120,
        "45m": 45,
        "1 h 30 min": 90,
        "2 days": 960,
    }.items(),
)
def test_a_duration_without_a_unit_is_in_hours(text, minutes):
    assert typed_minutes(text) == minutes


@pytest.mark.parametrize(
    ("text", "shifts"),
    {
        "9-17": "09:00-17:00",
        "9-1": "09:00-13:00",
        "9 to 5:30": "09:00-17:30",
        "9am-1pm": "09:00-13:00",
        "1-5pm": "13:00-17:00",
        "9-12, 1-5": "09:00-12:00 13:00-17:00",
        "8.30-12.15; 13h-17h30": "08:30-12:15 13:00-17:30",
        "0900-1700": "09:00-17:00",
        "noon-midnight": "12:00-24:00",
        "22-6": "22:00-06:00",
        "9pm-1am": "21:00-01:00",
        "09:00-01:00": "09:00-01:00",
        "20:00-10:00": "20:00-10:00",
        "00:00-24:00": "00:00-24:00",
        "Off": "",
    }.items(),
)
def test_hours_are_read_in_the_order_of_a_day(text, shifts):
    assert typed_shifts(text) == [shift.split("-") for shift in shifts.split()]


@pytest.mark.parametrize(
    "text", ["2026-12-29", "29.12.2026", "29.12.26", "29/12/2026", "12/29/2026", "Dec 29, 2026"]
)
def test_a_date_is_read_wherever_its_order_is_plain(text):
    assert typed_day(text) == date(2026, 12, 29)


def test_a_date_with_dots_has_its_day_first():
    assert typed_day("3.4.2026") == date(2026, 4, 3)


def test_ticket_numbers_may_have_signs_and_words_between_them():
    assert typed_ticket_numbers("#90, ticket 7 and #90 12") == [90, 7, 12]


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (typed_minutes, "soon", "is not a duration"),
        (typed_minutes, "-2", "is negative"),
        (typed_minutes, "1e308", "is too large"),
        (typed_day, "03/04/2026", "day first or month first"),
        (typed_day, "31.2.2026", "is not a real date"),
        (typed_shifts, "9", "is not a span of hours"),
        (typed_shifts, "9-25", "is not a span of hours"),
        (typed_clock, "lunch", "is not a time of day"),
        (typed_ticket_numbers, "SHOP-90", "is not a list of ticket numbers"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(NotationError, match=cause):
        read(text)
