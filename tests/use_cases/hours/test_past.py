"""A change applies from its date, so the reports of a closed month stay as they were."""

from datetime import timedelta
from random import Random

import pytest

from app.worker.calendars import refresh_busy_feeds
from app.worker.routine import tick
from tests.domain.test_busy_times import feed
from tests.integrations.servers import Answer
from tests.studio import at
from tests.use_cases.hours.made_up_month import (
    ADA,
    BAKERY,
    BO,
    MARCH,
    WEEKDAYS,
    calendar,
    columns,
    go_to,
    live_through_march,
    log,
)
from tests.use_cases.roster.test_busy_feeds import CalendarServer

WEEK = {"from": "2026-03-02", "to": "2026-03-08"}
ZONES = ("Pacific/Auckland", "Asia/Kolkata", "Europe/Lisbon", "Pacific/Honolulu")


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"allow_private_addresses": True})


def client_hours(studio, month, *names):
    return columns(studio.get("/reports/client-hours", month=month), *names)


def available(studio, days=WEEK):
    return [row["available_hours"] for row in studio.get("/reports/utilisation", **days)["items"]]


def test_a_smaller_retainer_leaves_the_month_before_alone_unless_it_is_backdated(studio):
    studio.programmer()
    client = studio.client(monthly_hours=10)
    log(studio, studio.step(studio.ticket(client), "complete"), 480)
    go_to(studio, "2026-04-02T09:00Z")
    studio.patch("/clients/1", monthly_hours=5)
    assert client_hours(studio, "2026-03", "contract_hours", "used_percent") == [(10, 80)]
    assert client_hours(studio, "2026-04", "contract_hours") == [(5,)]

    go_to(studio, "2026-05-04T09:00Z")
    studio.patch("/clients/1", monthly_hours=16, effective_from="2026-04-01")
    months = ("2026-03", "2026-04", "2026-05")
    assert [client_hours(studio, m, "contract_hours") for m in months] == [
        [(10,)],
        [(16,)],
        [(16,)],
    ]

    studio.patch("/clients/1", monthly_hours=16, effective_from="2026-03-01")
    assert client_hours(studio, "2026-03", "used_percent") == [(50,)]
    ahead = studio.api.patch("/v1/clients/1", json={"effective_from": "2026-05-05"})
    assert "effective_from: must not lie in the future" in ahead.json()["detail"]


def test_going_half_time_leaves_a_past_week_at_40_hours(studio):
    ada = studio.programmer()
    studio.clock.set("+wed 00:00")
    mornings = calendar(studio, shift=("09:00", "13:00"))
    studio.patch(f"/programmers/{ada}", calendar_id=mornings)
    assert available(studio) == [40]
    assert available(studio, {"from": "2026-03-09", "to": "2026-03-15"}) == [2 * 8 + 3 * 4]

    studio.patch(f"/programmers/{ada}", calendar_id=mornings, effective_from="2026-03-06")
    assert available(studio) == [4 * 8 + 4]
    studio.patch(f"/programmers/{ada}", last_day="2026-03-03")  # It names its own date.
    assert available(studio) == [16]


def test_withdrawn_time_off_keeps_what_has_passed_unless_it_was_a_mistake(studio):
    path = f"/programmers/{studio.programmer()}/absences"
    fridays = studio.post(path, start="2026-03-06", end="2026-03-06", repeat="FREQ=WEEKLY")
    tuesday = studio.post(path, start="2026-03-03", end="2026-03-03")
    lunch = studio.post(path, start=at("mon 12:00"), end=at("mon 13:00"), repeat="FREQ=WEEKLY")
    studio.clock.set("+mon 09:00")
    assert available(studio) == [40 - 8 - 8 - 1]

    studio.request("DELETE", f"{path}/{fridays['id']}")
    studio.request("DELETE", f"{path}/{tuesday['id']}")
    studio.request("DELETE", f"{path}/{lunch['id']}?effective_from=2026-03-01")
    assert available(studio) == [40 - 8]
    assert available(studio, {"from": "2026-03-09", "to": "2026-03-15"}) == [40]


def test_a_newcomer_counts_from_their_first_day_but_founders_have_always_been_there(studio):
    studio.programmer("Ada")
    go_to(studio, "2026-04-08T15:00Z")
    studio.programmer("Bo")
    studio.programmer("Cy", first_day="2026-03-05")

    assert available(studio, {"from": "2026-02-02", "to": "2026-02-08"}) == [40]
    assert available(studio) == [40, 16]
    assert available(studio, {"from": "2026-04-06", "to": "2026-04-12"}) == [40, 24, 40]


def every_report(studio):
    reports = ("utilisation", "team-load", "sla", "time-entries", "projects")
    answers = {name: studio.get(f"/reports/{name}", **MARCH) for name in reports}
    answers["sla by client"] = studio.get("/reports/sla", by="client", **MARCH)
    answers["client-hours"] = studio.get("/reports/client-hours", month="2026-03")
    return answers


def give_march_more_to_lose(studio, server):
    """Add what a later change could disturb: routines, a feed, SLAs and work that is still open."""
    sla = {"normal": {"response_minutes": 60, "resolution_minutes": 960}}
    closed = studio.clock.now
    go_to(studio, "2026-03-24T08:00Z")
    studio.patch("/studio", default_sla=sla)
    studio.client("Leaving", monthly_hours=4)
    cy = studio.programmer("Cy", ["go"], team_id=1)
    studio.post("/allocations", programmer_id=BO, name="App", percent=25, start="2026-03-24")
    studio.post(
        f"/programmers/{BO}/absences", start="2026-03-27", end="2026-03-27", repeat="FREQ=WEEKLY"
    )
    daily = {"start": "2026-03-25T08:00Z", "end": "2026-03-25T08:15Z", "repeat": "FREQ=DAILY"}
    studio.post("/teams/1/absences", **daily)
    studio.post(f"/programmers/{ADA}/absences", start="2026-03-30", end="2026-08-01")
    studio.request("PUT", f"/programmers/{cy}/busy-feed", {"url": f"{server.url}/cy.ics"})
    studio.step(studio.ticket(BAKERY, 6_000, "go"), "start")
    studio.ticket(BAKERY, 6_000, "css")
    studio.ticket(2, 60, "cobol")
    for day in (25, 31):
        go_to(studio, f"2026-03-{day}T12:00Z")
        tick(studio.service)
    studio.clock.now = closed
    tick(studio.service)


def later_changes(studio, random, server):
    """Each is one request that a manager might make, with values drawn at random."""

    def patch(path, **fields):
        return lambda: studio.patch(path, **fields)

    def delete(path):
        return lambda: studio.request("DELETE", path)

    def shift():
        return f"{random.randint(6, 10):02}:00", f"{random.randint(12, 20)}:00"

    def new_calendar(path, field="calendar_id"):
        return lambda: studio.patch(
            path, **{field: calendar(studio, random.choice(ZONES), shift())}
        )

    def change_feed():
        server.answer = Answer(200, feed("DTSTART:20260302T130000Z DURATION:PT1H").encode())
        refresh_busy_feeds(studio.service)

    def terms():
        minutes = random.choice((30, 60_000))
        return {"normal": {"response_minutes": minutes, "resolution_minutes": minutes}}

    target = {"start": at("mon 00:00"), "end": "2026-12-01T00:00Z", "percent": 70}
    return [
        patch("/clients/1", monthly_hours=random.randint(1, 40), rollover_hours=20),
        patch("/clients/2", monthly_hours=None, name="Renamed", sla=terms()),
        patch("/clients/1", sla=terms()),
        patch("/programmers/1", name="Zoe", team_id=None),
        patch("/programmers/2", last_day="2026-09-30", first_day="2026-04-01"),
        patch("/teams/1", name="Platform", reserve_percent=random.randint(0, 50), targets=[target]),
        patch("/calendars/1", hours={day: [list(shift())] for day in WEEKDAYS[:3]}),
        patch("/calendars/1", timezone=random.choice(ZONES), studio_days_off=True),
        patch("/calendars/1", holidays=["2026-03-11"], yearly_holidays=["03-17"], country="IE"),
        patch("/calendars/2", timezone=random.choice(ZONES)),
        patch("/studio", timezone=random.choice(ZONES)),
        patch("/allocations/2", percent=random.randint(30, 90), name="Other app"),
        patch("/teams/1/absences/3", repeat="FREQ=WEEKLY"),
        *(new_calendar(path) for path in ("/programmers/1", "/programmers/3", "/clients/1")),
        new_calendar("/studio", "default_calendar_id"),
        *map(delete, ("/programmers/2/absences/2", "/programmers/1/absences/4", "/allocations/1")),
        *map(delete, ("/programmers/3", "/clients/3")),
        lambda: studio.programmer("New", ["cobol"], team_id=1),
        lambda: studio.client("New", monthly_hours=5),
        lambda: studio.post("/teams", name="New"),
        change_feed,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(11, 15))
def test_no_later_change_alters_any_report_of_a_closed_month(studio, seed):
    random = Random(seed)
    with CalendarServer() as server:
        live_through_march(studio)
        give_march_more_to_lose(studio, server)
        closed = every_report(studio)
        assert all(report["items"] for report in closed.values())

        changes = later_changes(studio, random, server)
        random.shuffle(changes)
        for number, change in enumerate(changes, start=1):
            studio.clock.now += timedelta(minutes=random.randint(0, 200))
            change()
            if number % 9 == 0 or number == len(changes):
                tick(studio.service)
                assert every_report(studio) == closed, f"after {number} changes"
