"""What counts as worked, for people who press Start, who log time, or who do neither."""

import pytest

from tests.use_cases.hours.made_up_month import columns, log

WEEK = {"from": "2026-03-02", "to": "2026-03-08"}
NEXT_WEEK = {"from": "2026-03-09", "to": "2026-03-15"}


@pytest.fixture
def ticket(studio):
    studio.programmer()
    return studio.ticket(studio.client(), 120)


def hours(studio, *names, days=WEEK):
    [row] = columns(studio.get("/reports/utilisation", **days), *(f"{n}_hours" for n in names))
    return row


def test_logged_time_is_work_without_start_and_replaces_the_estimate(studio, ticket):
    studio.tick("mon 09:30")
    assert hours(studio, "worked", "booked") == (0, 2)
    studio.clock.set("mon 10:30")
    studio.step(ticket, "complete")
    assert hours(studio, "worked", "assumed", "booked") == (2, 2, 0)
    log(studio, ticket, 60)
    assert hours(studio, "worked", "assumed", "idle") == (1, 0, 39)


def test_a_freelancer_who_only_logs_is_busy_and_somebody_without_tickets_is_not(studio, ticket):
    studio.programmer("Bo")
    studio.step(ticket, "complete")
    studio.clock.set("sat 12:00")
    log(studio, ticket, 2_910)

    report = studio.get("/reports/utilisation", **WEEK)
    assert columns(report, "worked_hours", "extra_hours", "idle_hours", "utilisation_percent") == [
        (48.5, 8.5, 0, 121.2),
        (0, 0, 40, 0),
    ]


def test_a_log_corrects_a_start_that_was_left_running(studio, ticket):
    studio.step(ticket, "start")
    studio.clock.set("wed 10:00")
    studio.step(ticket, "complete")
    assert hours(studio, "worked") == (17,)
    log(studio, ticket, 150)
    assert hours(studio, "worked") == (2.5,)


def test_work_that_is_logged_a_week_later_counts_once(studio, ticket):
    studio.clock.set("fri 14:00")
    studio.step(ticket, "start")
    studio.clock.set("+mon 11:00")
    studio.step(ticket, "complete", minutes=330)

    assert hours(studio, "worked", "logged") == (3, 0)
    assert hours(studio, "worked", "logged", days=NEXT_WEEK) == (2.5, 5.5)


def test_project_time_is_what_tickets_left_of_the_share(studio, ticket):
    share = {"programmer_id": 1, "start": "2026-03-02"}
    studio.post("/allocations", name="Shop", percent=60, **share)
    studio.post("/allocations", name="Perhaps", percent=20, tentative=True, **share)
    studio.step(ticket, "complete", minutes=600)
    assert hours(studio, "worked", "project", "idle") == (10, 24, 6)

    log(studio, ticket, 600)
    assert hours(studio, "worked", "project", "idle") == (20, 20, 0)
    report = studio.get("/reports/utilisation", **WEEK)
    assert columns(report, "ticket_percent", "utilisation_percent") == [(50, 100)]


def test_idle_days_before_a_project_began_do_not_make_up_for_what_it_lost(studio, ticket):
    studio.post("/allocations", name="Shop", percent=50, programmer_id=1, start="2026-03-05")
    studio.step(ticket, "complete")
    studio.clock.set("sat 09:00")
    for day in ("05", "06"):
        log(studio, ticket, 480, at=f"2026-03-{day}T16:00Z")
    assert hours(studio, "worked", "project", "idle") == (16, 0, 24)
