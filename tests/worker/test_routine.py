"""The periodic jobs, through faults and jumps of the clock."""

import asyncio
from collections import Counter
from datetime import timedelta

import pytest
from procrastinate import PsycopgConnector
from sqlalchemy import text

from app.use_cases.upkeep.clock import expect_watch
from app.worker import routine
from app.worker.periodic import PeriodicWorker
from app.worker.worker import job_app
from tests.studio import at, moment


def run(service, statement):
    with service.database.transaction() as session:
        result = session.execute(text(statement))
        return result.scalars().all() if result.returns_rows else None


@pytest.fixture
def readiness(api, service):
    """What /readyz says, with a worker that is alive."""

    def ask():
        run(service, "INSERT INTO procrastinate_workers VALUES (DEFAULT, now())")
        return api.get("/readyz").json().get("detail", "ready")

    return ask


@pytest.fixture
def nightly(service):
    run(service, "UPDATE studio SET installed_at = '2026-01-01Z'")


def test_each_minute_is_queued_once_and_missed_minutes_are_skipped(service, clock):
    times = ["mon 09:00", "mon 09:00", "mon 09:01", "thu 09:02", "mon 09:03", "mon 09:04"]

    async def scene():
        connector = PsycopgConnector(conninfo=service.database.conninfo, min_size=1)
        async with job_app(service, connector, periodic=True).open_async() as app:
            worker = PeriodicWorker(app, clock)
            for time in times:
                clock.now = moment(time) + timedelta(seconds=1)
                await worker.queue_due_jobs()

    asyncio.run(scene())

    ticks = "SELECT args['timestamp'] FROM procrastinate_jobs WHERE task_name = 'tick' ORDER BY id"
    assert run(service, ticks) == [moment(time).timestamp() for time in times[1:]]


@pytest.mark.usefixtures("nightly")
def test_a_watch_that_fails_is_noticed_and_does_not_stop_the_nightly_run(
    studio, service, readiness, monkeypatch
):
    with service.transaction() as context:
        expect_watch(context)
    assert readiness() == "ready"

    with monkeypatch.context() as patch:
        patch.setattr(routine, "watch", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            studio.tick("mon 09:30")

    assert [each["status"] for each in studio.get("/plans")["items"]] == ["queued"]
    assert "last watched at 2026-03-02 09:00 UTC" in readiness()
    assert studio.api.get("/readyz?worker=false").status_code == 200
    studio.tick("mon 09:31")
    assert readiness() == "ready"


@pytest.mark.usefixtures("nightly")
def test_nothing_waits_for_a_time_that_the_clock_only_seemed_to_show(studio, service, readiness):
    studio.tick("mon 09:00")
    studio.tick("thu 09:01")
    ahead = "now() + interval '3 days'"
    run(service, f"UPDATE procrastinate_jobs SET attempts = 1, scheduled_at = {ahead}")
    run(service, f"INSERT INTO procrastinate_workers VALUES (DEFAULT, {ahead})")

    studio.clock.set("mon 09:02")
    assert "The clock was set back" in readiness()
    studio.tick("mon 09:03")

    assert readiness() == "ready"
    assert run(service, "SELECT id FROM procrastinate_jobs WHERE scheduled_at > now()") == []
    assert run(service, "SELECT id FROM procrastinate_workers WHERE last_heartbeat > now()") == []
    studio.tick("tue 02:00")
    nights = run(service, "SELECT night::text FROM plan_runs ORDER BY id")
    assert nights == ["2026-03-02", None, "2026-03-03"]


@pytest.mark.parametrize("is_started", [False, True])
def test_bookings_come_back_with_the_clock_and_a_false_breach_is_taken_back(studio, is_started):
    studio.programmer()
    client = studio.client_with_sla(normal=1_200)
    tickets = [studio.ticket(client) for _ in range(20)]
    if is_started:
        studio.step(tickets[0], "start")

    def hours_and_breaches():
        hours = [(each["start"], each["end"]) for each in studio.bookings()]
        return hours, len(studio.get("/tickets", breached=True)["items"])

    before = hours_and_breaches()
    for time in ("mon 09:00", "thu 09:00", "thu 09:01"):
        studio.tick(time)
    assert studio.bookings()[-1]["start"] > at("+mon 09:00")
    assert hours_and_breaches()[1] == 20
    studio.tick("mon 09:00")

    assert hours_and_breaches() == before


def test_old_moves_are_forgotten_but_for_the_first_the_last_and_what_people_did(studio, service):
    people = studio.programmer("Ada"), studio.programmer("Bob")
    ticket = studio.ticket(studio.client())
    for time in ("tue 09:00", "wed 09:00", "thu 09:00", "fri 09:00"):
        studio.pin(ticket, people[1], start=moment(time).isoformat())
    whole = studio.history(ticket)
    moves = [event for event in whole if event["kind"] in ("assigned", "rescheduled")]
    assert (len(moves), Counter(event["kind"] for event in whole)["pinned"]) == (5, 4)

    def history_after(days):
        studio.clock.now = moment("mon 09:00") + timedelta(days=days)
        routine.tidy(service)
        return studio.history(ticket)

    assert history_after(89) == whole
    assert history_after(91) == [event for event in whole if event not in moves[1:-1]]


def test_tickets_that_cannot_be_saved_do_not_keep_the_watch_from_one_that_can(studio):
    studio.programmer("Ada", ["php"])
    studio.programmer("Bob", ["css"])
    first, second = (studio.client_with_sla(f"Within {n}", critical=n) for n in (470, 480))
    studio.step(studio.ticket(first, 420, priority="critical"), "start")
    hopeless = [studio.ticket(first, 45, priority="critical") for _ in range(3)]
    studio.step(studio.ticket(second, 60, "css", priority="low"), "start")
    fourth = studio.ticket(second, 60, "css", priority="critical", not_before=at("mon 10:00"))
    assert (fourth["planned_start"], fourth["due_at"]) == (at("mon 10:00"), at("mon 17:00"))

    studio.tick("mon 14:00")  # The low one has overrun, and may go on until 16:30.

    assert studio.read(fourth)["planned_start"] == at("mon 14:00")
    assert studio.read(hopeless[-1])["at_risk"]
