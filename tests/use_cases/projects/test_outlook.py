"""The outlook, against hours worked out by hand. A week has 40 working hours."""

import pytest

from tests.use_cases.projects.test_allocations import allocate

HOURS = ("available_hours", "project_hours", "booked_hours", "expected_hours", "free_hours")


def weeks(studio, **query):
    rows = studio.get("/reports/outlook", **{"weeks": 3} | query)["items"]
    return {(row["week"], row["skill"]): [row[name] for name in HOURS] for row in rows}


def four_weeks_of_support(studio, client, skill, hours_a_week):
    """Before them comes the studio's first day, whose backlog does not count."""
    studio.step(studio.ticket(client, 6000, skill, created_at="2026-02-01T09:00:00Z"), "complete")
    for monday in ("02", "09", "16", "23"):
        created = f"2026-02-{monday}T09:00:00Z"
        studio.step(studio.ticket(client, 60 * hours_a_week, skill, created_at=created), "complete")


def test_leave_projects_bookings_and_support_to_come_all_count(studio):
    ada, client = studio.programmer(), studio.client()
    four_weeks_of_support(studio, client, "php", 9)
    allocate(studio, ada, 50, start="2026-03-09", end="2026-03-18")
    studio.post(f"/programmers/{ada}/absences", start="2026-03-13", end="2026-03-13")
    studio.ticket(client, 4 * 60)

    # 36 + 4 hours came in four weeks, so 10 are expected in each.
    assert weeks(studio) == {
        ("2026-03-02", "php"): [40, 0, 4, 10, 26],
        ("2026-03-09", "php"): [32, 16, 0, 10, 6],
        ("2026-03-16", "php"): [40, 12, 0, 10, 18],
    }


def test_the_present_week_counts_from_now(studio):
    studio.programmer()
    studio.clock.set("thu 13:00")
    assert weeks(studio, weeks=1) == {("2026-03-02", "php"): [12, 0, 0, 0, 12]}


def test_an_hour_is_counted_once_and_goes_to_the_skill_that_needs_it(studio):
    studio.programmer("Ada", ["php", "css"])
    studio.programmer("Bo", ["css"])
    client = studio.client()
    four_weeks_of_support(studio, client, "php", 30)
    four_weeks_of_support(studio, client, "css", 10)

    css, php = studio.get("/reports/outlook", weeks=1)["items"]
    assert css["available_hours"] + php["available_hours"] == pytest.approx(80, abs=0.02)
    # Bo alone covers css with 30 hours to spare, so all of Ada's time counts for php.
    assert [php["free_hours"], css["free_hours"]] == pytest.approx([10, 30], abs=0.02)
    assert [php["most_free_hours"], css["most_free_hours"]] == pytest.approx([10, 40], abs=0.02)


def test_a_tentative_project_and_another_person_count_only_when_switched_on(studio, api):
    ada = studio.programmer()
    allocate(studio, ada, 75, "Shop", tentative=True)
    week = ("2026-03-09", "php")

    assert weeks(studio)[week] == [40, 0, 0, 0, 40]
    assert weeks(studio, project="shop")[week] == [40, 30, 0, 0, 10]
    assert weeks(studio, project="Shop", one_more_like=ada)[week] == [80, 30, 0, 0, 50]
    assert "no tentative allocation" in api.get("/v1/reports/outlook?project=Shed").text


def test_a_project_that_leaves_support_too_little_costs_the_other_project_hours(studio):
    ada, client = studio.programmer(), studio.client_with_sla(normal=6 * 60)
    for day in (*range(2, 7), *range(9, 14), *range(16, 21), *range(23, 28)):
        ticket = studio.ticket(client, 3 * 60, created_at=f"2026-02-{day:02}T09:00:00Z")
        studio.step(ticket, "complete")
    studio.service.database.caches.clear()  # The forecast remembers its arrivals for a while.
    allocate(studio, ada, 30)
    allocate(studio, ada, 60, "Shop", tentative=True)
    assert studio.get("/reports/outlook")["what_if"] is None

    # Support needs 15 hours a week. It has 28, and would have 4: about 88 too few in eight weeks.
    what_if = studio.get("/reports/outlook", weeks=8, project="Shop")["what_if"]
    portal, shop = what_if["projects"]
    assert (portal["owed_hours"], shop["owed_hours"], shop["lost_hours_before"]) == (96, 192, None)
    assert portal["lost_hours_before"] < 5
    assert 60 < portal["lost_hours_after"] + shop["lost_hours_after"] < 150
    # Tickets in danger borrow, so it is the projects that pay and not the SLAs.
    assert what_if["breaches_after"] == pytest.approx(what_if["breaches_before"], abs=1)

    helped = studio.get("/reports/outlook", weeks=8, project="Shop", one_more_like=ada)["what_if"]
    assert helped["projects"][0]["lost_hours_after"] < portal["lost_hours_after"] / 2
