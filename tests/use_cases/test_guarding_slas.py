"""The running service guards SLAs by the same rules as the replay credits it with."""

import pytest

from app.worker.forecasts import learn
from tests.studio import at, crew, span


@pytest.fixture
def client(studio):
    studio.programmer()
    return studio.client_with_sla(low=4800, normal=330, critical=240)


@pytest.mark.parametrize(("guard", "start"), [(True, "mon 10:00"), (False, "mon 13:00")])
def test_somebody_who_finishes_turns_to_the_ticket_in_danger(studio, client, guard, start):
    studio.patch("/studio", guard_slas=guard, escalation={"normal": "off"})
    first = studio.step(studio.ticket(client, priority="low"), "start")
    studio.ticket(client, minutes=180, priority="low")
    tight = studio.ticket(client)
    assert (tight["planned_finish"], tight["due_at"]) == (at("mon 14:00"), at("mon 14:30"))

    studio.clock.set("mon 10:00")
    studio.step(first, "complete")

    assert studio.read(tight)["planned_start"] == at(start)


def just_in_time(studio, client):
    """Running work, and a critical ticket that would end just as its SLA does if it waited."""
    running = studio.step(studio.ticket(client, minutes=180, priority="low"), "start")
    return running, studio.ticket(client, priority="critical")


def test_work_is_interrupted_for_a_critical_ticket_with_no_time_to_spare(studio, client):
    running, critical = just_in_time(studio, client)

    assert (*span(critical), critical["due_at"]) == (
        at("mon 09:00"),
        at("mon 10:00"),
        at("mon 13:00"),
    )
    assert studio.read(running)["status"] == "scheduled"


def test_work_that_somebody_takes_up_again_is_not_interrupted_twice(studio, client):
    running, _ = just_in_time(studio, client)
    studio.step(running, "start")

    studio.tick("mon 09:02")

    assert studio.read(running)["status"] == "in_progress"


@pytest.mark.parametrize("setting", [{"guard_slas": False}, {"escalation": {"critical": "off"}}])
def test_the_guard_can_be_turned_off(studio, client, setting):
    studio.patch("/studio", **setting)

    running, _ = just_in_time(studio, client)

    assert studio.read(running)["status"] == "in_progress"


@pytest.mark.parametrize(("guard", "taker"), [(True, "Cho"), (False, "Ada")])
def test_recent_tickets_teach_which_skill_to_keep_covered(studio, guard, taker):
    studio.patch("/studio", guard_slas=guard)
    people = {"Ada": studio.programmer("Ada", ("php", "sql")), "Cho": studio.programmer("Cho")}
    client = studio.client_with_sla(low=48_000)
    for _ in range(8):
        old = studio.ticket(client, skill="sql", priority="urgent", created_at="2026-02-09T09:00Z")
        studio.step(old, "cancel")
    learn(studio.service)
    studio.pin(studio.ticket(client), people["Cho"])

    week_long = studio.ticket(client, minutes=2400, priority="low")

    assert crew(week_long) == [people[taker]]
