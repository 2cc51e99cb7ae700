"""Recurrence rules, against dateutil's plain expansion, and what it costs to check or keep them."""

import gc
import weakref
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pytest
from dateutil import rrule

from app.domain.daily_cache import cached_for_the_day
from app.domain.recurrence import RuleError, occurrences, require_occurring

BERLIN = ZoneInfo("Europe/Berlin")
START = datetime(2024, 2, 29, 12, tzinfo=BERLIN)


@pytest.mark.parametrize(
    "rule",
    [
        "FREQ=DAILY;INTERVAL=3",
        "FREQ=WEEKLY;INTERVAL=2",
        "FREQ=WEEKLY;INTERVAL=3;BYDAY=MO,TH,SU;WKST=SU",
        "FREQ=WEEKLY;BYDAY=MO,WE,FR;BYSETPOS=2,-1,90",
        "FREQ=DAILY;COUNT=700",
        "FREQ=MONTHLY;BYDAY=-1FR",
        "FREQ=YEARLY",
    ],
)
def test_skipping_ahead_gives_the_same_times(rule):
    require_occurring(rule, START, BERLIN)
    for days in range(0, 690, 23):
        since = START + timedelta(days=days)
        skipped = (at for at in occurrences(rule, START, BERLIN, skip_to=since) if at >= since)
        expected = rrule.rrulestr(rule, dtstart=START).xafter(since, count=5, inc=True)
        assert list(islice(skipped, 5)) == list(expected)


@pytest.mark.parametrize(
    ("rule", "most_years"),
    [
        ("FREQ=DAILY;BYSETPOS=" + ",".join(map(str, range(2, 146))), 0),
        ("FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30", 57),
    ],
)
def test_a_rule_that_never_matches_is_refused_after_a_short_search(rule, most_years):
    days = rrule._iterinfo
    with (
        patch.object(days, "ddayset", autospec=True, side_effect=days.ddayset) as looked_at,
        pytest.raises(RuleError, match="matches no time"),
    ):
        require_occurring(rule, START.astimezone(UTC), BERLIN)
    assert looked_at.call_count <= 366 * most_years


def test_a_daily_cache_keeps_two_days_however_many_have_passed():
    class Result:
        pass

    lay_out = cached_for_the_day(lambda person, today: Result())
    days = [date(2026, 1, 1) + timedelta(days=n) for n in range(30)]
    made = [weakref.ref(lay_out(person, day)) for day in days for person in range(3)]
    gc.collect()

    assert [each() is not None for each in made] == [False] * 84 + [True] * 6
    assert lay_out(2, days[-1]) is made[-1]()
