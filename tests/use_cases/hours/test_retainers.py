"""Billable time, rollover, the alerts at 80% and 100%, and approval past the retainer."""

import re

import pytest

from app.use_cases.alerts import standing_alerts
from app.worker.routine import tick
from tests.integrations.notifications.inboxes import Chats
from tests.studio import at
from tests.use_cases.hours.made_up_month import columns, go_to, log


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"allow_private_addresses": True})


@pytest.fixture
def done(studio):
    """A completed ticket of a client with 10 hours a month."""
    studio.programmer()
    return studio.step(studio.ticket(studio.client(monthly_hours=10)), "complete")


def month(studio, month, *names):
    [row] = columns(studio.get("/reports/client-hours", month=month), *names)
    return row


def alerts(studio):
    with studio.service.transaction() as context:
        return {each.id: each.text for each in standing_alerts(context.session)}


def test_goodwill_is_logged_but_kept_out_of_the_retainer(studio, done):
    log(studio, done, 120)
    goodwill = log(studio, done, 600, billable=False)
    hours = studio.get("/clients/1/hours")
    assert (hours["logged"], hours["billable"], hours["remaining"]) == (12, 2, 8)
    assert alerts(studio) == {}

    studio.patch(f"/tickets/1/time-logs/{goodwill['id']}", note="Under warranty")
    assert studio.get("/clients/1/hours")["billable"] == 2
    studio.patch(f"/tickets/1/time-logs/{goodwill['id']}", billable=True)
    assert studio.get("/clients/1/hours")["remaining"] == -2

    own_key, free = studio.key("intake", client_id=1), {"minutes": 5, "billable": False}
    assert studio.api.post("/v1/tickets/1/time-logs", json=free, headers=own_key).status_code == 403


def test_unused_hours_are_carried_up_to_the_cap_and_an_excess_is_not(studio, done):
    studio.patch("/clients/1", rollover_hours=6)
    for number, hours in ((3, 6), (4, 5), (5, 19), (6, 9)):
        go_to(studio, f"2026-{number:02}-15T09:00Z")
        log(studio, done, 60 * hours)

    # 10 - 6 = 4; 14 - 5 = 9, capped; 16 - 19 is an excess; 10 - 9 = 1
    carried = [month(studio, f"2026-{number:02}", "carried_over_hours") for number in range(3, 8)]
    assert carried == [(0,), (4,), (6,), (0,), (1,)]
    studio.patch("/tickets/1/time-logs/1", minutes=540)
    assert month(studio, "2026-04", "carried_over_hours", "remaining_hours") == (1, 6)


def test_hours_saved_a_year_ago_are_still_there(studio, done):
    studio.patch("/clients/1", rollover_hours=100)
    log(studio, done, 180)
    go_to(studio, "2027-03-16T09:00Z")
    for number in range(3, 15):
        log(studio, done, 600, at=f"{2026 + number // 12}-{number % 12 + 1:02}-15T09:00Z")
    assert studio.get("/clients/1/hours")["carried_over"] == 7


def test_long_work_gives_each_month_its_own_part(studio):
    studio.programmer()
    ticket = studio.ticket(studio.client(monthly_hours=200), 300 * 60)

    def booked():
        return [month(studio, f"2026-{number:02}", "booked_hours")[0] for number in (3, 4, 5)]

    assert booked() == [176, 124, 0]  # March has 22 working days.
    studio.step(ticket, "start")
    studio.tick("+mon 09:00")
    log(studio, ticket, 40 * 60)
    assert booked() == [136, 124, 0]
    go_to(studio, "2026-04-01T09:00Z")
    tick(studio.service)
    assert booked() == [0, 124, 0]


def test_the_manager_hears_once_at_80_percent_and_once_at_100(studio, done):
    log(studio, done, 479)
    assert alerts(studio) == {}
    last = log(studio, done, 1)
    [(first, text)] = alerts(studio).items()
    assert text == "Bakery has used 8 of 10 hours in March 2026 (80%)."

    studio.request("DELETE", f"/tickets/1/time-logs/{last['id']}")
    log(studio, done, 61)
    assert alerts(studio).keys() == {first}

    log(studio, done, 60)
    [second] = alerts(studio)
    log(studio, done, 1_302)
    studio.tick("mon 09:01")
    assert second != first
    assert alerts(studio) == {second: "Bakery has used 31.7 of 10 hours in March 2026 (317%)."}

    go_to(studio, "2026-04-09T09:00Z")
    tick(studio.service)
    assert alerts(studio) == {}


def test_the_managers_channel_gets_one_message_at_each_threshold(studio, done):
    with Chats() as chats:
        studio.post("/channels", medium="slack", address=chats.address("slack"))
        for minute, minutes in enumerate((480, 60, 60, 600)):
            studio.tick(f"mon 09:{minute}5")
            log(studio, done, minutes)
            studio.run_jobs()
        said = chats.shown["/slack/team"]

    assert [re.findall(r"\d+%", text) for text in said] == [["80%"], ["100%"]]


def test_an_alert_follows_hours_that_came_by_another_way(studio, done):
    log(studio, done, 300)
    studio.patch("/clients/1", monthly_hours=6)
    other = studio.client("Florist", monthly_hours=1)
    moved = studio.step(studio.ticket(studio.client("No retainer")), "complete", minutes=90)
    studio.patch(f"/tickets/{moved['id']}", client_id=other)
    studio.tick("mon 09:01")

    assert sorted(alerts(studio).values()) == [
        "Bakery has used 5 of 6 hours in March 2026 (83%).",
        "Florist has used 1.5 of 1 hours in March 2026 (150%).",
    ]


def test_a_quote_says_what_is_left(studio, done):
    log(studio, done, 240)
    studio.ticket(1, 180)
    ticket = {"client_id": 1, "title": "More", "skill": "php", "estimate_minutes": 120}

    assert studio.post("/tickets/quote", **ticket)["retainer"] == {
        **{"month": "2026-03-01", "allowance": 10, "billable": 4},
        **{"booked": 3, "needed": 2, "remaining": 1},
    }
    in_april = studio.post("/tickets/quote", **ticket, not_before="2026-04-01T09:00Z")
    assert in_april["retainer"]["remaining"] == 8
    ticket["client_id"] = studio.client("No retainer")
    assert studio.post("/tickets/quote", **ticket)["retainer"] is None


class TestApproval:
    @pytest.fixture(autouse=True)
    def one_hour_is_left(self, studio, done):
        studio.patch("/clients/1", over_hours="approve")
        log(studio, done, 540)

    def test_ordinary_work_past_the_retainer_waits_and_pressing_work_does_not(self, studio):
        fits, past = studio.ticket(1, 60), studio.ticket(1, 30, priority="low")
        pressing = [studio.ticket(1, 30, priority=level) for level in ("urgent", "critical")]

        assert [each["status"] for each in (fits, *pressing)] == ["scheduled"] * 3
        assert (past["status"], past["awaiting_approval"]) == ("paused", True)
        assert "retainer" in past["explanation"]["summary"]
        assert studio.step(past, "approve")["status"] == "scheduled"
        assert not studio.patch(f"/tickets/{past['id']}", priority="normal")["awaiting_approval"]

    @pytest.mark.parametrize("change", [{"priority": "urgent"}, {"estimate_minutes": 45}])
    def test_it_stops_waiting_once_it_is_urgent_or_fits(self, studio, change):
        waiting = studio.ticket(1, 120)
        changed = studio.patch(f"/tickets/{waiting['id']}", **change)
        assert (changed["awaiting_approval"], changed["planned_start"]) == (False, at("mon 09:00"))

    def test_a_ticket_that_grows_past_the_retainer_waits_too(self, studio):
        small = studio.ticket(1, 15, not_before=at("tue 09:00"))
        assert not studio.patch(f"/tickets/{small['id']}", estimate_minutes=60)["awaiting_approval"]
        grown = studio.patch(f"/tickets/{small['id']}", estimate_minutes=61)
        assert (grown["awaiting_approval"], grown["planned_start"]) == (True, None)

    def test_urgency_does_not_free_what_is_too_large_for_a_clients_key(self, studio):
        key = studio.key("intake", client_id=1, limits={"approval_above_minutes": 100})
        body = {"client_id": 1, "title": "Big", "estimate_minutes": 120}
        ticket = studio.request("POST", "/tickets", body, headers=key)
        path = f"/tickets/{ticket['id']}"
        assert studio.request("PATCH", path, {"priority": "urgent"}, headers=key)[
            "awaiting_approval"
        ]

    def test_a_helpdesks_ticket_waits_as_well(self, studio):
        mapping = {"signature": {"scheme": "shared_secret"}}
        made = studio.post(
            "/connections", name="Desk", preset="custom", client_id=1, mapping=mapping
        )
        studio.ticket(1, 60)
        for status in ("open", "in_progress"):
            body = {"id": "7", "title": "From the helpdesk", "status": status}
            studio.api.post(made["url"], json=body, headers={"X-Dispatch-Secret": made["secret"]})
            studio.run_jobs()

        [ticket] = studio.get("/tickets", search="helpdesk")["items"]
        deliveries = studio.get("/deliveries")
        assert ticket["awaiting_approval"]
        assert ("failed",) not in columns(deliveries, "status")
