import pytest

from tests.studio import assert_no_overlap, at, crew, span


@pytest.fixture
def client(studio):
    studio.programmer()
    return studio.client_with_sla(normal=240, urgent=60, critical=120)


def test_a_critical_ticket_pushes_back_unstarted_work_and_says_what_that_risks(studio, client):
    normal = studio.ticket(client, minutes=240)

    critical = studio.ticket(client, priority="critical")

    assert (span(critical), critical["at_risk"]) == ((at("mon 09:00"), at("mon 10:00")), False)
    (move,) = critical["moved"]
    assert (move["ticket_id"], move["at_risk"]) == (normal["id"], True)
    assert move["tasks"][0]["after"]["end"] == at("mon 14:00")


def test_a_critical_ticket_that_somebody_is_free_for_moves_nothing(studio, client):
    studio.ticket(client)
    studio.programmer("Bob")

    assert studio.ticket(client, priority="critical")["moved"] == []


def test_running_work_is_interrupted_as_a_last_step_and_resumes(studio, client):
    running = studio.step(studio.ticket(client, minutes=360), "start")
    studio.clock.set("mon 10:00")

    critical = studio.ticket(client, priority="critical")

    assert span(critical) == (at("mon 10:00"), at("mon 11:00"))
    running = studio.read(running)
    assert (running["status"], running["planned_finish"]) == ("scheduled", at("mon 16:00"))


@pytest.mark.parametrize(("policy", "start"), [("off", "mon 13:00"), ("push_back", "mon 09:00")])
def test_escalation_is_a_setting_for_each_priority(studio, client, policy, start):
    settings = studio.patch("/studio", escalation={"urgent": policy})
    studio.ticket(client, minutes=240)

    assert studio.ticket(client, priority="urgent")["planned_start"] == at(start)
    assert settings["escalation"]["critical"] == "interrupt"


def test_raising_the_priority_escalates(studio, client):
    studio.step(studio.ticket(client, minutes=240), "start")
    studio.ticket(client)

    raised = studio.patch("/tickets/2", priority="critical")

    assert (span(raised), raised["due_at"]) == ((at("mon 09:00"), at("mon 10:00")), at("mon 11:00"))


def test_a_pinned_time_outlasts_escalation_and_repair(studio, client):
    pinned = studio.pin(studio.ticket(client), 1, start=at("mon 09:30"))

    studio.step(studio.ticket(client, minutes=120, priority="critical"), "start")
    studio.programmer("Bob")

    assert span(studio.read(pinned)) == span(pinned) == (at("mon 09:30"), at("mon 10:30"))
    assert_no_overlap(studio.bookings())


def test_an_assigned_task_stays_with_its_programmer_through_their_leave(studio, client):
    bob = studio.programmer("Bob")
    ticket = studio.pin(studio.ticket(client), bob)

    studio.post(f"/programmers/{bob}/absences", start="2026-03-02", end="2026-03-03")

    assert (crew(studio.read(ticket)), studio.read(ticket)["at_risk"]) == ([bob], True)
    assert crew(studio.request("DELETE", "/tickets/1/tasks/main/pin")) == [1]


def test_a_pin_on_somebody_who_has_left_waits_for_a_person(studio, client):
    bob = studio.programmer("Bob")
    ticket = studio.pin(studio.ticket(client), bob)

    studio.request("DELETE", f"/programmers/{bob}")

    ticket = studio.read(ticket)
    assert ticket["status"] == "unassigned"
    assert ticket["tasks"][0]["pin"]["crew"][0]["programmer_id"] == bob


def test_a_manager_can_hand_over_running_work(studio, client):
    ticket = studio.step(studio.ticket(client, minutes=120), "start")
    studio.clock.set("mon 10:00")

    handed = studio.pin(ticket, studio.programmer("Bob"))

    assert (crew(handed), handed["planned_finish"]) == ([2], at("mon 11:00"))


@pytest.mark.parametrize("start", ["sat 10:00", "tue 10:30", "tue 09:30"])
def test_a_pin_that_cannot_hold_is_refused_and_changes_nothing(studio, api, client, start):
    studio.pin(studio.ticket(client), 1, start=at("tue 10:00"))
    studio.ticket(client)
    before = studio.bookings()

    body = {"crew": [{"programmer_id": 1}], "start": at(start)}
    response = api.put("/v1/tickets/2/tasks/main/pin", json=body)

    if start == "tue 09:30":  # It begins on time, and pauses for the other pin.
        assert span(response.json()) == (at("tue 09:30"), at("tue 11:30"))
    else:
        assert (response.status_code, studio.bookings()) == (409, before)
        assert span(studio.ticket(client)) == (at("mon 10:00"), at("mon 11:00"))


def test_running_work_past_its_hard_deadline_stops_no_escalation_and_no_run(studio, client):
    overdue = studio.step(studio.ticket(client, deadline=at("mon 10:00")), "start")
    studio.programmer("Bob", {"css": {}})
    studio.ticket(client, skill="css", minutes=360)
    studio.clock.set("mon 11:00")

    critical = studio.ticket(client, skill="css", priority="critical")
    studio.patch(f"/tickets/{overdue['id']}", priority="critical")

    assert span(critical) == (at("mon 11:00"), at("mon 12:00"))
    assert studio.nightly_run()["status"] == "kept"
    assert studio.read(overdue)["status"] == "in_progress"
