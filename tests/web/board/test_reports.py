"""The reports, on one week whose figures can be added up by hand."""

import csv
import io
from dataclasses import dataclass

import pytest

from app.use_cases.reports.spreadsheet import as_csv
from tests.studio import at

WEEK = {"from": "2026-03-02", "to": "2026-03-08"}
REPORTS = ("utilisation", "team-load", "sla", "client-hours")


@pytest.fixture
def week(studio):
    """Tuesday 09:00. Ada logged 2.25 + 3.25 h on Monday, has 4 booked, and is away on Friday."""
    target = {"start": at("mon 00:00"), "end": at("wed 00:00"), "percent": 75}
    team = studio.post("/teams", name="Backend", targets=[target])["id"]
    ada = studio.programmer(team_id=team)
    studio.post(f"/programmers/{ada}/absences", start="2026-03-06", end="2026-03-06")
    sla = {
        "normal": {"response_minutes": 60, "resolution_minutes": 960},
        "urgent": {"response_minutes": 60, "resolution_minutes": 120},
    }
    client = studio.client("Bäckerei", sla=sla, monthly_hours=8)
    for start, end, minutes, priority in (
        ("mon 09:00", "mon 11:00", 120, "normal"),
        ("mon 12:00", "mon 15:00", 180, "urgent"),
    ):
        studio.clock.set(start)
        ticket = studio.ticket(client, minutes, priority=priority)
        studio.step(ticket, "start")
        studio.clock.set(end)
        studio.step(ticket, "complete")
        studio.post(f"/tickets/{ticket['id']}/time-logs", minutes=minutes + 15)
    studio.clock.set("tue 09:00")
    studio.ticket(client, 240)
    return studio


def columns(report, *names):
    return [tuple(row[name] for name in names) for row in report["items"]]


def test_utilisation(week, manager):
    assert week.get("/reports/utilisation", **WEEK)["items"] == [
        {
            "programmer_id": 1,
            "name": "Ada",
            "team": "Backend",
            "available_hours": 32,
            "worked_hours": 5.5,
            "booked_hours": 4,
            "idle_hours": 22.5,
            "absent_hours": 8,
            "logged_hours": 5.5,
            "utilisation_percent": 29.7,
            "project_hours": 0,
            "assumed_hours": 0,
            "extra_hours": 0,
            "ticket_percent": 29.7,
        }
    ]
    page = manager.open("/reports/utilisation", **WEEK)
    assert page.tiles == {"Utilisation": "30%", "Worked": "6 h", "Booked": "4 h", "Idle": "22 h"}
    assert page.one(".meter").one(".booked")["style"] == "width:12.500%"


def test_team_load_against_its_target(week, manager):
    report = week.get("/reports/team-load", **WEEK)
    assert columns(report, "day", "load_percent", "pressing_hours", "target_percent") == [
        ("2026-03-02", 68.8, 3.25, 75),
        ("2026-03-03", 50, 0, 75),
        ("2026-03-04", 0, 0, None),
        ("2026-03-05", 0, 0, None),
    ]
    week.patch("/teams/1", reserve_percent=20)
    monday, tuesday, *_ = manager.open("/reports/team-load", **WEEK).all(".column")
    assert monday.one(".other")["style"] == "height:68.750%"
    assert [line["style"] for line in monday.all("hr")] == ["bottom:75.0%"]
    assert [line["style"] for line in tuesday.all("hr")] == ["bottom:75.0%", "bottom:80.0%"]


def test_a_deadline_counts_on_the_day_that_decided_it(week):
    names = ("name", "resolution_met", "resolution_missed", "response_met", "response_missed")
    assert columns(week.get("/reports/sla", **WEEK), *names) == [
        ("critical", 0, 0, 0, 0),
        ("urgent", 0, 1, 1, 0),
        ("normal", 1, 0, 1, 0),
        ("low", 0, 0, 0, 0),
    ]
    week.clock.set("tue 10:01")  # Nobody has responded to Tuesday's ticket.
    tuesday = week.get("/reports/sla", by="client", **{"from": "2026-03-03"})
    assert columns(tuesday, *names) == [("Bäckerei", 0, 0, 0, 1)]


def test_client_hours_count_open_work_in_one_month_only(week):
    week.ticket(1, 60, not_before="2026-04-01T09:00:00Z")

    def hours(**month):
        report = week.get("/reports/client-hours", **month)
        return columns(report, "logged_hours", "booked_hours", "remaining_hours")

    assert hours() == [(5.5, 4, -1.5)]
    assert hours(month="2026-04") == [(0, 1, 7)]
    assert hours(month="2026-02") == hours(month="2026-05") == [(0, 0, 8)]


def test_csv_and_the_boards_downloads_hold_what_the_json_holds(week, manager):
    for name in REPORTS:
        links = manager.open(f"/reports/{name}").one(".segments").all("a")
        as_file, as_json = (link["href"] for link in links)
        report = week.api.get(f"/v1{as_json}").json()
        text = week.api.get(f"/v1{as_file}").text

        cells = [
            {key: "" if value is None else str(value) for key, value in row.items()}
            for row in report["items"]
        ]
        assert cells
        assert [_plain(row) for row in csv.DictReader(io.StringIO(text))] == [*map(_plain, cells)]
        assert manager.http.get(as_json).json() == report
        download = manager.http.get(as_file)
        assert download.content == text.encode("utf-8-sig")
        assert download.headers["content-disposition"].startswith(f'attachment; filename="{name}')


def _plain(row):
    return {key: value.removesuffix(".0") for key, value in row.items()}


def test_a_name_is_never_a_formula_but_a_negative_figure_stays_a_number(week):
    week.patch("/clients/1", name="=1+1")
    text = week.api.get("/v1/reports/client-hours?format=csv").text
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["name"], row["remaining_hours"]) == ("'=1+1", "-1.5")


@dataclass
class Named:
    name: str


@pytest.mark.parametrize(
    "name", ["+1", "-1", "@SUM(A1)", " \t=1", "a;=1", "a\n=1", 'a;"=1', "\uff1d1"]
)
def test_no_cell_begins_a_formula_whichever_way_it_is_split(name):
    text = as_csv(Named, [Named(name)])
    readers = (csv.reader(io.StringIO(text), delimiter=mark) for mark in ",;\t")
    cells = [cell.strip() for reader in readers for row in reader for cell in row]
    assert not any(cell.startswith(tuple("=+-@\uff1d")) for cell in cells)


def test_a_bad_period_names_its_fault(api):
    for query, cause in (
        ("from=2026-03-02&to=2026-03-01", "to: must not be before from"),
        ("from=2025-01-01&to=2026-03-01", "at most 366 days"),
        ("from=2026-02-30", "from"),
        ("format=xlsx", "format"),
    ):
        answer = api.get(f"/v1/reports/utilisation?{query}")
        assert answer.status_code == 422
        assert cause in answer.json()["detail"]
