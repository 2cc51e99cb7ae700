"""What a run keeps of the day's guarantees, and that none fails because time passed."""

from datetime import timedelta
from random import Random

import pytest

from app.use_cases.planning import publication
from tests.studio import assert_no_overlap, at, crew, task
from tests.use_cases.test_nightly import solved_run

ROUND_THE_CLOCK = {
    day: [["00:00", "24:00"]] for day in ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
}


@pytest.mark.parametrize("guard_slas", [True, False])
def test_an_urgent_ticket_stays_in_time_although_two_late_ones_wait_behind_it(studio, guard_slas):
    studio.patch("/studio", guard_slas=guard_slas)
    studio.clock.set("mon 01:00")
    studio.programmer()
    client = studio.client_with_sla(urgent=390, normal=60)
    urgent = studio.ticket(client, 360, priority="urgent")
    for _ in range(2):
        studio.ticket(client, 30, created_at="2026-02-27T09:00:00Z")
    assert (urgent["due_at"], urgent["planned_finish"]) == (at("mon 15:30"), at("mon 15:00"))

    run = studio.nightly_run()

    assert studio.read(urgent)["planned_finish"] <= at("mon 15:30")
    assert (run["tickets_saved"], run["weight_saved"]) == (0, 0)


def test_a_run_leaves_an_outage_first_although_its_sla_is_lost(studio):
    studio.clock.set("fri 19:00")
    studio.programmer()
    always = studio.post("/calendars", name="Always", timezone="UTC", hours=ROUND_THE_CLOCK)["id"]
    shop = studio.client("Shop", calendar_id=always, sla={"critical": {"resolution_minutes": 240}})
    bakery = studio.client_with_sla(normal=240)
    for _ in range(2):
        studio.ticket(bakery, 30)
    studio.clock.set("fri 19:10")
    outage = studio.ticket(shop, 180, priority="critical")
    studio.clock.set("sat 02:00")

    studio.nightly_run()

    assert studio.read(outage)["planned_start"] == at("+mon 09:00")


def test_a_run_never_gives_a_review_to_the_author_however_quick_they_are(studio):
    studio.clock.set("mon 01:00")
    studio.programmer("Quick", {"php": {"productivity": 4}})
    studio.programmer("Slow")
    client = studio.client()
    studio.ticket(client, 960)
    parts = [task("dev", 120), task("review", 60, after=["dev"], not_by=["dev"])]
    tickets = [studio.ticket(client, tasks=parts) for _ in range(3)]

    assert studio.nightly_run()["status"] == "published"

    for ticket in map(studio.read, tickets):
        assert crew(ticket, 0) != crew(ticket, 1)


def test_a_run_still_prices_the_risk_of_a_breach_when_late_hours_are_free(studio):
    studio.patch("/studio", weights={"late_hour": 0})
    studio.programmer()
    client = studio.client_with_sla(normal=480)
    studio.ticket(client, 240)
    studio.ticket(client, 120)

    terms = studio.nightly_run()["terms"]

    assert (terms["tardiness"], terms["breach"] > 0) == (0, True)


STEPS = [
    (publication, "_up_to_date"),
    (publication.Staging, "prepare"),
    (publication, "lock_plan"),
    (publication.Staging, "apply"),
]
"""The steps of publishing. Other requests get in before the first three, but not under the lock."""


@pytest.mark.parametrize("seed", range(len(STEPS) + 1))
def test_no_run_fails_when_time_passes_and_work_starts_while_it_publishes(
    studio, monkeypatch, seed
):
    """Each seed but the last disturbs one step, and the last disturbs them all."""
    random = Random(seed)
    always = studio.post("/calendars", name="Always", timezone="UTC", hours=ROUND_THE_CLOCK)["id"]
    for name in ("Ann", "Bob"):
        studio.programmer(name, calendar_id=always)
    client = studio.client()
    studio.clock.set("mon 09:14")
    sizes = [45, 45, 480, 480, *(random.choice([15, 15, 30]) for _ in range(10))]
    tickets = [studio.ticket(client, minutes) for minutes in sizes]
    publish, is_locked = solved_run(studio), []

    def disturbed(step):
        def after_a_quarter_hour(*arguments):
            studio.clock.now += timedelta(minutes=15)
            if not is_locked and random.random() < 0.5:
                studio.api.post(f"/v1/tickets/{random.choice(tickets[4:])['id']}/start")
            return step(*arguments)

        return after_a_quarter_hour

    def lock_plan(context, lock=publication.lock_plan):
        is_locked.append(True)
        return lock(context)

    monkeypatch.setattr(publication, "lock_plan", lock_plan)
    for owner, name in STEPS[seed : seed + 1] or STEPS:
        monkeypatch.setattr(owner, name, disturbed(getattr(owner, name)))

    assert publish()["status"] == "published"

    assert_no_overlap(studio.bookings())
    assert all(studio.read(ticket)["planned_finish"] for ticket in tickets)
