"""Reported faults that span several parts of the service, with a new studio's defaults."""

import pytest

from app.worker.forecasts import forecast, learn
from tests.studio import at, crew, span, task


def sure_task(minutes):
    return task("main", minutes, optimistic_minutes=minutes, pessimistic_minutes=minutes)


def test_a_critical_ticket_behind_unstarted_work_is_answered_and_resolved_in_time(studio):
    studio.programmer()
    client = studio.client(sla={"critical": {"response_minutes": 60, "resolution_minutes": 240}})
    studio.ticket(client, 120)

    critical = studio.ticket(client, priority="critical")
    studio.tick("mon 09:01")

    assert (critical["respond_by"], critical["due_at"]) == (at("mon 10:00"), at("mon 13:00"))
    assert span(critical) == span(studio.read(critical)) == (at("mon 09:00"), at("mon 10:00"))


@pytest.mark.parametrize("cause", ["away", "manager"])
def test_half_done_work_changes_hands_only_for_an_absence_or_a_manager(studio, cause):
    ada = studio.programmer("Ada")
    half_done = studio.step(studio.ticket(studio.client(), 240), "start")
    bob = studio.programmer("Bob")
    studio.clock.set("mon 11:00")
    studio.step(half_done, "pause")
    if cause == "away":
        studio.post(f"/programmers/{ada}/absences", start="2026-03-02", end="2026-03-06")

    resumed = studio.step(half_done, "resume")
    if cause == "manager":
        resumed = studio.pin(half_done, bob)

    assert (crew(resumed), resumed["planned_finish"]) == ([bob], at("mon 13:00"))


def test_49_tickets_of_mixed_priority_stay_put_for_22_minutes(studio):
    for name in "ABCDE":
        studio.programmer(name)
    client = studio.client_with_sla(low=4800, normal=1440)
    tickets = [
        studio.ticket(client, 30 + 30 * (n % 4), priority="low" if n % 3 else "normal")
        for n in range(49)
    ]

    def state():
        return studio.bookings(), [len(studio.history(each)) for each in tickets]

    before = state()
    for minute in (1, 2, 15, 16, 22):
        studio.tick(f"mon 09:{minute:02}")
        studio.run_jobs()

    assert state() == before


def test_waiting_for_another_ticket_counts_in_the_forecast_and_the_nightly_run(studio):
    studio.programmer()
    studio.programmer("Bob")
    client = studio.client()
    first = studio.ticket(client, tasks=[sure_task(240)], priority="low")

    second = studio.ticket(client, tasks=[sure_task(60)], blocked_by=[first["id"]])

    assert second["likely_finish"] == at("mon 14:00")
    studio.nightly_run()
    assert span(studio.read(second)) == (at("mon 13:00"), at("mon 14:00"))


def test_forecasts_expect_work_back_when_its_pause_ends(studio):
    studio.programmer()
    client = studio.client()
    paused = studio.ticket(client, 480, priority="urgent")
    studio.step(paused, "pause", until=at("tue 09:00"))
    studio.ticket(client, tasks=[sure_task(540)])

    # Its turn would come on Tuesday at 10:00, but by then the urgent ticket is back.
    last = studio.ticket(client, tasks=[sure_task(60)])
    assert (last["planned_finish"], last["likely_finish"] > at("tue 14:00")) == (
        at("tue 11:00"),
        True,
    )

    studio.step(paused, "cancel")
    forecast(studio.service)
    assert studio.read(last)["likely_finish"] == at("tue 11:00")


def test_learning_follows_corrected_time_logs(studio):
    ada, client, logs = studio.programmer(), studio.client(), []
    for _ in range(12):
        ticket = studio.ticket(client, 120)
        path = f"/tickets/{ticket['id']}/time-logs"
        logs.append(f"{path}/{studio.post(path, minutes=360, programmer_id=ada)['id']}")
        studio.step(ticket, "complete")

    def learned():
        learn(studio.service)
        return studio.get(f"/programmers/{ada}")["learned_productivity"].get("php", 1)

    assert learned() < 0.6
    for log in logs:
        studio.patch(log, minutes=120)
    assert learned() == 1
