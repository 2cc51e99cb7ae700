import pytest

from tests.studio import at, span, task


@pytest.fixture
def client(studio):
    studio.programmer()
    return studio.client_with_sla(normal=480)


def statuses(ticket):
    return [each["status"] for each in ticket["tasks"]]


@pytest.mark.parametrize(
    ("created", "sla_hours", "paused", "resumed", "due"),
    [
        ("mon 09:00", 8, "mon 11:00", "mon 14:00", "tue 12:00"),
        ("sat 10:00", 4, "+mon 10:00", "+mon 12:00", "+mon 15:00"),
        ("mon 13:00", 8, "mon 17:00", "tue 09:00", "tue 13:00"),
    ],
    ids=["in hours", "created on a day off", "outside hours"],
)
def test_a_pause_moves_the_deadline_by_its_business_time(
    studio, created, sla_hours, paused, resumed, due
):
    studio.programmer()
    studio.clock.set("+fri 09:00")
    ticket = studio.ticket(studio.client_with_sla(normal=sla_hours * 60), created_at=at(created))

    studio.step(ticket, "pause", at=at(paused))

    assert studio.step(ticket, "resume", at=at(resumed))["due_at"] == at(due)


def test_a_paused_ticket_frees_its_time_and_resumes_with_what_is_left(studio, client):
    first, second = studio.ticket(client, minutes=180), studio.ticket(client)
    studio.step(first, "start")
    studio.clock.set("mon 10:00")

    paused = studio.step(first, "pause")

    assert (paused["status"], paused["planned_finish"]) == ("paused", None)
    assert span(studio.read(second)) == (at("mon 10:00"), at("mon 11:00"))
    studio.step(second, "start")
    assert studio.step(first, "resume")["planned_finish"] == at("mon 13:00")


def test_a_paused_ticket_is_not_breached_by_the_time_it_waits(studio, client):
    ticket = studio.step(studio.ticket(client), "pause")

    studio.tick("fri 09:00")

    assert not studio.read(ticket)["breached"]
    assert studio.step(ticket, "resume")["due_at"] == at("fri 17:00")


@pytest.mark.parametrize(
    ("before", "step", "state"),
    [
        ([], "resume", "scheduled"),
        ([], "reopen", "scheduled"),
        (["start"], "start", "in_progress"),
        (["pause"], "start", "paused"),
        (["pause"], "pause", "paused"),
        (["complete"], "complete", "completed"),
        (["cancel"], "start", "cancelled"),
    ],
)
def test_an_impossible_step_is_a_conflict_that_says_why(studio, api, client, before, step, state):
    ticket = studio.ticket(client)
    for earlier in before:
        ticket = studio.step(ticket, earlier)

    response = api.post(f"/v1/tickets/{ticket['id']}/{step}")

    assert response.status_code == 409
    assert f"it is {state}" in response.json()["detail"]
    assert studio.read(ticket)["version"] == ticket["version"]


def test_a_task_cannot_start_before_its_predecessor_is_finished(studio, api, client):
    ticket = studio.ticket(client, tasks=[task("a"), task("b", after=["a"])])

    assert "'a' is not finished" in api.post("/v1/tickets/1/tasks/b/start").json()["detail"]
    studio.step(ticket, "tasks/a/complete")
    assert statuses(studio.step(ticket, "tasks/b/start")) == ["completed", "in_progress"]
    assert studio.step(ticket, "tasks/b/complete")["status"] == "completed"


def test_pausing_a_task_blocks_only_what_comes_after_it(studio, client):
    ticket = studio.ticket(client, tasks=[task("a"), task("b", after=["a"]), task("c")])

    assert statuses(studio.step(ticket, "tasks/a/pause")) == ["paused", "blocked", "scheduled"]
    assert [booking["task_key"] for booking in studio.bookings()] == ["c"]
    assert statuses(studio.step(ticket, "resume")) == ["scheduled"] * 3


def test_reopening_books_the_last_task_again_and_restarts_the_clock(studio, client):
    ticket = studio.ticket(client, tasks=[task("a"), task("b", after=["a"])])
    studio.clock.set("mon 11:00")
    studio.step(ticket, "complete")
    studio.clock.set("wed 09:00")

    reopened = studio.step(ticket, "reopen")

    assert statuses(reopened) == ["completed", "scheduled"]
    # Two of its eight hours were used before it was closed.
    assert (reopened["due_at"], reopened["closed_at"]) == (at("wed 15:00"), None)


def test_starting_other_work_interrupts_what_the_programmer_was_doing(studio, client):
    first, second = studio.ticket(client, minutes=120), studio.ticket(client)
    studio.step(first, "start")
    studio.clock.set("mon 09:30")

    assert span(studio.step(second, "start")) == (at("mon 09:30"), at("mon 10:30"))

    first = studio.read(first)
    assert (first["status"], first["planned_finish"]) == ("scheduled", at("mon 12:00"))


def test_a_start_a_few_minutes_late_keeps_the_planned_end(studio, client):
    ticket = studio.ticket(client)
    studio.clock.set("mon 09:03")

    assert span(studio.step(ticket, "start")) == (at("mon 09:03"), at("mon 10:00"))


def test_the_first_response_is_recorded_once(studio, api):
    studio.programmer()
    client = studio.client(sla={"normal": {"response_minutes": 30}})
    studio.ticket(client)
    queued = studio.ticket(client)

    responded = studio.step(queued, "respond")

    assert (queued["response_at_risk"], responded["response_at_risk"]) == (True, False)
    assert api.post(f"/v1/tickets/{queued['id']}/respond").status_code == 409


@pytest.mark.parametrize("time", ["tue 09:00", "mon 08:00"], ids=["future", "before creation"])
def test_a_step_cannot_have_happened_at_an_impossible_time(studio, api, client, time):
    studio.ticket(client)

    response = api.post("/v1/tickets/1/start", json={"at": at(time)})

    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "at")


def test_the_history_says_who_changed_what_and_why(studio, api, client):
    ticket = studio.ticket(client)
    change = {"priority": "urgent", "reason": "Sale starts today"}
    api.patch("/v1/tickets/1", json=change, headers=studio.key("intake"))

    event = next(event for event in studio.history(ticket) if event["kind"] == "changed")

    assert (event["actor"], event["reason"]) == ("intake key", "Sale starts today")
    assert event["details"]["changes"] == {"priority": {"before": "normal", "after": "urgent"}}


def test_a_new_estimate_counts_the_work_already_done(studio, client):
    ticket, behind = studio.ticket(client), studio.ticket(client)
    studio.step(ticket, "start")
    studio.clock.set("mon 09:30")

    changed = studio.patch("/tickets/1", estimate_minutes=180)

    assert changed["planned_finish"] == at("mon 12:00")
    assert [move["ticket_id"] for move in changed["moved"]] == [behind["id"]]


def test_tasks_can_be_added_and_removed_but_worked_ones_stay(studio, api, client):
    ticket = studio.ticket(client, tasks=[task("a"), task("b", after=["a"])])
    studio.step(ticket, "start")

    changed = studio.patch("/tickets/1", tasks=[task("a"), task("c", 30, after=["a"])])

    assert statuses(changed) == ["in_progress", "scheduled"]
    assert changed["planned_finish"] == at("mon 10:30")
    assert api.patch("/v1/tickets/1", json={"tasks": [task("c")]}).status_code == 409
