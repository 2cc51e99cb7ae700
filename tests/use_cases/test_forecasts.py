"""The forecast in the service: in the first answer, outside the lock, and as the worker has it."""

from datetime import timedelta

import pytest
from sqlalchemy import text

from app.scheduling.forecast import futures
from app.worker.forecasts import forecast, learn
from tests.studio import at, moment, task

FIELDS = ("likely_finish", "safe_finish", "sla_chance", "queue_delay_minutes")


def promised(ticket):
    return {name: ticket[name] for name in FIELDS}


def test_quote_answer_replay_and_refresh_all_give_one_forecast(studio):
    studio.programmer()
    client = studio.client_with_sla(normal=240)
    ahead = task("ahead", 120, optimistic_minutes=120, pessimistic_minutes=120)
    studio.ticket(client, tasks=[ahead], priority="critical")
    # Beta(1, 5) from 60 to 300 minutes stays within 120 with chance 1 - 0.75 ** 5 = 0.76.
    unsure = task("fix", 60, optimistic_minutes=60, pessimistic_minutes=300)
    body = {"client_id": client, "title": "Fix it", "tasks": [unsure]}

    quote = studio.post("/tickets/quote", **body)
    first, again = (
        studio.request("POST", "/tickets", body, headers={"Idempotency-Key": "1"}) for _ in range(2)
    )
    stored = studio.read(first)
    forecast(studio.service)

    assert first["sla_chance"] == pytest.approx(0.76, abs=0.01)
    assert first["queue_delay_minutes"] == 120
    for answer in (quote, again, stored, studio.read(first)):
        assert promised(answer) == promised(first)


def test_the_plan_is_not_locked_meanwhile_and_a_fault_loses_no_ticket(studio, monkeypatch):
    studio.programmer()
    client, found_free = studio.client_with_sla(normal=240), []

    def failing(outlook):
        with studio.service.database.transaction() as session:
            found_free.append(session.scalar(text("SELECT id FROM studio FOR UPDATE NOWAIT")))
        raise MemoryError

    monkeypatch.setattr(futures, "forecast", failing)
    ticket = studio.ticket(client, 60)

    assert found_free == [1]
    assert (ticket["likely_finish"], ticket["queue_delay_minutes"]) == (at("mon 10:00"), None)
    assert ticket["sla_chance"] > 0.9


def test_a_studios_past_tickets_delay_the_forecast_of_a_lesser_one(studio):
    studio.programmer()
    client = studio.client()
    exact = [task("main", 480, optimistic_minutes=480, pessimistic_minutes=480)]
    for days in range(1, 15):
        came = (moment("mon 11:00") - timedelta(days=days)).isoformat()
        studio.step(studio.ticket(client, 60, priority="critical", created_at=came), "complete")
    studio.clock.set("tue 09:00")

    ticket = studio.ticket(client, tasks=exact, priority="low")

    # A critical hour comes each day, so a full day's work runs into the next.
    assert ticket["planned_finish"] == at("tue 17:00")
    assert at("wed 09:00") < ticket["likely_finish"] < at("wed 13:00")


def test_a_clients_time_logs_teach_nothing(studio):
    ada, client = studio.programmer(), studio.client()
    as_client = studio.key("intake", client_id=client)
    for _ in range(9):
        ticket = studio.ticket(client, 60)
        path, log = f"/tickets/{ticket['id']}/time-logs", {"minutes": 30, "programmer_id": ada}
        studio.request("POST", path, log)
        studio.request("POST", path, log | {"minutes": 300}, headers=as_client)
        studio.step(ticket, "complete")

    learn(studio.service)

    assert studio.get(f"/programmers/{ada}")["learned_productivity"] == {"php": 2}


def test_long_work_is_forecast_from_how_long_work_has_gone(studio):
    ada, client = studio.programmer(skills={"php": {"productivity": 1}}), studio.client()
    for estimate, minutes in [(60, 60)] * 20 + [(1920, 480)] * 10:
        ticket = studio.ticket(client, estimate)
        log = {"minutes": minutes, "programmer_id": ada}
        studio.request("POST", f"/tickets/{ticket['id']}/time-logs", log)
        studio.step(ticket, "complete")
    learn(studio.service)

    ticket = studio.ticket(client, 1920)

    # Ten tasks are believed a third of the way, so 32 hours become 32 / 4 ** (1 / 3) = 20.2.
    assert ticket["planned_finish"] == at("thu 17:00")
    assert at("wed 13:00") <= ticket["likely_finish"] <= at("wed 13:30")
