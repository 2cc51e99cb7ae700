from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.notation.conventions import DateOrder, DecimalMark, DurationUnit
from app.domain.notation.dates import find_date_order, parse_moment
from app.domain.notation.durations import parse_minutes
from app.domain.notation.errors import AmbiguousNotationError, NotationError
from app.domain.notation.numbers import find_decimal_mark, parse_number


@pytest.mark.parametrize(
    "cell",
    ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "€1234.50", "1.2345E+03"],
)
def test_a_number_that_shows_its_decimal_mark_needs_no_option(cell):
    assert parse_number(cell, None) == 1234.5


def test_three_digits_after_a_mark_are_read_only_when_the_mark_is_known():
    with pytest.raises(AmbiguousNotationError, match="decimal mark"):
        parse_number("1,250", None)
    assert parse_number("1,250", DecimalMark.COMMA) == 1.25
    assert parse_number("1,250", DecimalMark.POINT) == 1250
    assert parse_number("0,125", None) == 0.125


def test_other_numbers_reveal_the_decimal_mark_only_if_they_agree():
    assert find_decimal_mark(["1,250", "2,5 h"]) is DecimalMark.COMMA
    assert find_decimal_mark(["1,250", "2,5", "2.5"]) is None


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "#DIV/0!", "1,2,3", "1 2", ".", "1_0"])
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(NotationError):
        parse_number(cell, DecimalMark.POINT)


@pytest.mark.parametrize(
    "cell",
    ["1h 30m", "1h30", "1:30", "01:30:00", "90 min.", "1,5 h", "1 hour and 30 minutes", "PT1H30M"],
)
def test_a_duration_that_names_its_unit_overrides_the_column(cell):
    assert parse_minutes(cell, DurationUnit.SECONDS, None) == 90


def test_days_and_weeks_are_working_ones():
    assert parse_minutes("1w 2d", None, None) == (5 + 2) * 8 * 60


def test_a_bare_duration_needs_a_unit():
    assert parse_minutes("5400", DurationUnit.SECONDS, None) == 90
    with pytest.raises(AmbiguousNotationError, match="no unit"):
        parse_minutes("2", None, None)


@pytest.mark.parametrize("cell", ["about 2", "-2", "-2h", "2-3h", "1:75", "2 months", "h"])
def test_what_is_not_a_duration_is_refused(cell):
    with pytest.raises(NotationError):
        parse_minutes(cell, DurationUnit.HOURS, None)


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-04 15:30",
        "2026-03-04T14:30:00.000Z",
        "2026-03-04T20:00:00+05:30",
        "2026-03-04 09:30 -0500",
        "2026/3/4 15:30",
        "04/Mar/26 3:30 PM",
        "4 March 2026, 15:30",
        "March 4th, 2026 at 3:30 p.m.",
        "Wed, 04 Mar 2026 14:30:00 GMT",
        "04.03.2026 15:30",
        "Wed Mar 04 2026 06:30:00 GMT-0800 (Pacific Standard Time)",
        "Mittwoch, 4. März 2026 um 15:30 Uhr",
        "04/Mrz/26 15:30",
        "mer. 4 mars 2026 à 15h30",
        "4 de marzo de 2026, 3:30 p. m.",
        "quarta-feira, 4 de março de 2026 às 15:30",
        "Mar 4, 2026 15:30",
        46085.6458333333,  # 2026-01-01 is serial 46023, and 31 + 28 + 3 days follow.
    ],
)
def test_every_spelling_gives_the_same_instant(cell):
    moment = parse_moment(cell, DateOrder.DAY_FIRST, ZoneInfo("Europe/Berlin"))
    assert moment == datetime(2026, 3, 4, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("cell", "month"),
    [
        ("3/févr./26", 2),
        ("mar. 3 févr. 2026", 2),
        ("3-ABR-26", 4),
        ("3 juil 26", 7),
        ("3/out/26", 10),
    ],
)
def test_months_are_known_in_five_languages(cell, month):
    assert parse_moment(cell, None, UTC) == datetime(2026, month, 3, tzinfo=UTC)


def test_twelve_am_is_midnight_and_twelve_pm_is_noon():
    assert parse_moment("2026-03-04 12:05 AM", None, UTC).hour == 0
    assert parse_moment("2026-03-04 12:05 PM", None, UTC).hour == 12


def test_day_and_month_are_never_guessed():
    assert find_date_order(["01/02/2026", "2026-03-14"]) is None
    assert find_date_order(["13/02/2026", "02/13/2026"]) is None
    assert find_date_order(["01/02/2026", "2/13/26 9:00"]) is DateOrder.MONTH_FIRST
    with pytest.raises(AmbiguousNotationError, match="day first or month first"):
        parse_moment("01/02/2026", None, UTC)
    assert parse_moment("01/02/2026", DateOrder.MONTH_FIRST, UTC).month == 1


@pytest.mark.parametrize(
    "cell", ["2026-02-30", "02/13/2026", "0001-01-01", "14 March", "3 jui 2026"]
)
def test_what_is_not_a_date_is_refused(cell):
    with pytest.raises(NotationError):
        parse_moment(cell, DateOrder.DAY_FIRST, UTC)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.text("0123456789.,:-+/ 'ehmtzp²٣", max_size=20))
def test_any_cell_is_read_or_refused_with_a_reason(cell):
    for parse in (
        lambda: parse_number(cell, DecimalMark.COMMA),
        lambda: parse_minutes(cell, DurationUnit.HOURS, None),
        lambda: parse_moment(cell, None, UTC),
    ):
        try:
            assert parse() is not None
        except NotationError as error:
            assert str(error)  # noqa: PT017
