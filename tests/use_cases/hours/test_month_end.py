"""The reports of a made-up month, against totals that were added up by hand."""

import csv
import io
from collections import Counter

import pytest

from app.use_cases.reports.spreadsheet import as_csv_stream
from tests.use_cases.hours.made_up_month import APRIL, MARCH, columns, live_through_march
from tests.web.board.test_reports import Named


@pytest.fixture
def march(studio):
    live_through_march(studio)
    return studio


def minutes_by(name, report):
    sums = Counter()
    for entry in report["items"]:
        sums[entry[name]] += entry["minutes"]
    return sums


def test_the_three_reports_agree_across_a_months_end_in_two_zones(march):
    names = ("name", "logged_hours", "billable_hours", "carried_over_hours", "remaining_hours")
    assert columns(march.get("/reports/client-hours", month="2026-03"), *names, "used_percent") == [
        ("Bäckerei", 6.5, 5, 0, 5, 50),  # 4 + 1 billable, and 1.5 not
        ("Surf shop", 7, 7, 0, 1, 87.5),  # 5 + 2
    ]
    assert columns(march.get("/reports/client-hours", month="2026-04"), *names) == [
        ("Bäckerei", 0.5, 0.5, 3, 12.5),  # 5 were unused, and the cap is 3
        ("Surf shop", 0.75, 0.75, 0, 7.25),
    ]
    by_client = [
        minutes_by("client", march.get("/reports/time-entries", **m)) for m in (MARCH, APRIL)
    ]
    assert by_client == [{"Bäckerei": 390, "Surf shop": 420}, {"Bäckerei": 30, "Surf shop": 45}]

    # March has 22 weekdays. Ada is away on one, and owes half of 12 to her project.
    names = ("available_hours", "logged_hours", "assumed_hours", "worked_hours", "project_hours")
    assert columns(march.get("/reports/utilisation", **MARCH), *names, "idle_hours") == [
        (168, 5, 0, 5, 48, 115),
        (88, 6.5, 1, 7.5, 0, 80.5),
    ]
    assert columns(march.get("/reports/utilisation", **APRIL), "logged_hours") == [(2.75,), (0.5,)]
    by_person = [
        minutes_by("programmer", march.get("/reports/time-entries", zone="studio", **month))
        for month in (MARCH, APRIL)
    ]
    assert by_person == [{"Ada": 300, "Bo": 390}, {"Ada": 165, "Bo": 30}]

    load = march.get("/reports/team-load", **MARCH)["items"]
    assert sum(day["capacity_hours"] for day in load) == 168 + 88
    assert sum(day["load_hours"] for day in load) == 5 + 7.5


def test_the_file_has_every_entry_and_then_the_tickets_that_lack_time(march):
    march.patch("/tickets/1/time-logs/1", note='=HYPERLINK("x"), and\na second line')
    answer = march.api.get("/v1/reports/time-entries", params={**MARCH, "format": "csv"})
    rows = list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"), newline="")))

    assert answer.content.startswith(b"\xef\xbb\xbfkind,day,client,")
    assert "content-length" not in answer.headers
    names = ("kind", "day", "client", "programmer", "hours", "billable")
    assert [tuple(row[name] for name in names) for row in rows] == [
        ("logged", "2026-03-10", "Bäckerei", "Ada", "4.0", "True"),
        ("logged", "2026-03-12", "Bäckerei", "Bo", "1.5", "False"),
        ("logged", "2026-03-20", "Surf shop", "Bo", "5.0", "True"),
        ("logged", "2026-03-31", "Bäckerei", "Ada", "1.0", "True"),
        ("logged", "2026-03-31", "Surf shop", "Ada", "2.0", "True"),
        ("unlogged", "2026-03-02", "Bäckerei", "Bo", "", ""),
    ]
    assert rows[0]["note"] == '\'=HYPERLINK("x"), and\na second line'

    theirs = march.get("/reports/time-entries", client_id=1, **MARCH)
    assert columns(theirs, "minutes") == [(240,), (90,), (60,)]
    assert [each["title"] for each in theirs["unlogged_tickets"]] == ["Forgotten"]
    assert march.api.get("/v1/reports/time-entries?client_id=9").status_code == 422


def test_a_long_file_comes_in_small_pieces():
    pieces = list(as_csv_stream(Named, (Named("ä" * 9) for _ in range(20_000))))

    assert max(map(len, pieces)) <= 65_536
    assert b"".join(pieces).decode("utf-8-sig").splitlines() == ["name", *["ä" * 9] * 20_000]
