import pytest

from tests.studio import assert_no_overlap, at, crew, span


def kinds(studio, ticket):
    return [event["kind"] for event in studio.history(ticket)]


@pytest.fixture
def queue(studio):
    """Ada's two tickets of two hours each, from Monday 09:00."""
    studio.programmer()
    client = studio.client()
    return studio.ticket(client, minutes=120), studio.ticket(client, minutes=120)


@pytest.mark.parametrize("step", ["complete", "cancel"])
def test_freed_time_is_used_and_the_move_has_a_reason(studio, queue, step):
    studio.step(queue[0], "start")
    studio.clock.set("mon 09:30")

    studio.step(queue[0], step)

    assert span(studio.read(queue[1])) == (at("mon 09:30"), at("mon 11:30"))
    (move,) = studio.history(queue[1])[-2]["details"]["moves"]
    assert (move["before"]["start"], move["after"]["start"]) == (at("mon 11:00"), at("mon 09:30"))
    assert move["reason"] == "Moved up into time that became free."
    assert kinds(studio, queue[1])[-1] == "firm"


def test_work_on_schedule_is_left_alone(studio, queue):
    started = studio.step(queue[0], "start")

    for time in ("mon 09:20", "mon 10:50"):
        studio.tick(time)
        studio.programmer("Designer", ["figma"])

    forecast = ("likely_finish", "safe_finish", "forecast_pending")  # These follow the clock.
    assert studio.read(started) | {name: started[name] for name in forecast} == started
    assert studio.read(queue[1])["version"] == queue[1]["version"]


def test_an_overrun_pushes_back_what_follows(studio, queue):
    studio.step(queue[0], "start")

    studio.tick("mon 11:16")

    first, second = map(studio.read, queue)
    assert first["status"] == "in_progress"
    assert at("mon 11:30") < first["planned_finish"] == second["planned_start"]
    assert "overran" in kinds(studio, first)


def test_leave_hands_work_to_whoever_is_free(studio):
    away = [studio.programmer("A"), studio.programmer("B")]
    held = studio.ticket(studio.client_with_sla(normal=11 * 60))
    free = studio.programmer("C")

    for person in away:
        studio.post(f"/programmers/{person}/absences", start="2026-03-02", end="2026-03-04")
    new = studio.ticket(studio.client_with_sla(normal=8 * 60), minutes=120)

    assert (held["due_at"], new["due_at"]) == (at("tue 12:00"), at("mon 17:00"))
    assert crew(held)[0] in away
    for ticket in map(studio.read, (held, new)):
        assert crew(ticket) == [free]
        assert ticket["planned_finish"] <= at("mon 12:00")


def test_leave_with_nobody_to_cover_flags_the_tickets(studio):
    away = [studio.programmer("A"), studio.programmer("B")]
    held = studio.ticket(studio.client_with_sla(normal=11 * 60))

    for person in away:
        studio.post(f"/programmers/{person}/absences", start="2026-03-02", end="2026-03-04")
    new = studio.ticket(studio.client_with_sla(normal=8 * 60), minutes=120)

    assert [studio.read(ticket)["at_risk"] for ticket in (held, new)] == [True, True]
    assert studio.read(held)["planned_start"] == at("thu 09:00")
    assert "at_risk" in kinds(studio, held)


def test_a_short_absence_splits_a_booking(studio, queue):
    studio.post("/programmers/1/absences", start=at("mon 10:00"), end=at("mon 10:20"))

    assert [(each["start"], each["end"]) for each in studio.bookings()[:2]] == [
        (at("mon 09:00"), at("mon 10:00")),
        (at("mon 10:30"), at("mon 11:30")),
    ]


def test_a_waiting_ticket_is_placed_before_a_newer_one_with_nobody_asking(studio):
    client = studio.client()
    older = studio.ticket(client)

    studio.programmer()
    newer = studio.ticket(client)

    assert older["status"] == "unassigned"
    assert span(studio.read(older)) == (at("mon 09:00"), at("mon 10:00"))
    assert span(newer) == (at("mon 10:00"), at("mon 11:00"))


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("DELETE", "/programmers/1", None),
        ("PATCH", "/programmers/1", {"skills": {"css": {}}}),
        ("POST", "/programmers/1/absences", {"start": "2026-03-02", "end": "2026-03-13"}),
    ],
    ids=["leaves", "loses the skill", "goes on long leave"],
)
def test_even_running_work_is_handed_over_when_its_programmer(studio, queue, method, path, body):
    studio.step(queue[0], "start")
    studio.clock.set("mon 10:00")
    studio.pin(queue[1], studio.programmer("Bob"))

    studio.request(method, path, body)

    assert crew(studio.read(queue[0])) == [2]
    assert "interrupted" in kinds(studio, queue[0])
    assert_no_overlap(studio.bookings())


def test_a_changed_calendar_moves_bookings_and_deadlines(studio):
    hours = {"mon": [["09:00", "17:00"]], "tue": [["09:00", "17:00"]]}
    calendar = studio.post("/calendars", name="Short week", timezone="UTC", hours=hours)["id"]
    studio.programmer(calendar_id=calendar)
    sla = {"normal": {"resolution_minutes": 120}}
    ticket = studio.ticket(studio.client(calendar_id=calendar, sla=sla))

    studio.patch(f"/calendars/{calendar}", holidays=["2026-03-02"])

    ticket = studio.read(ticket)
    assert (ticket["planned_start"], ticket["due_at"]) == (at("tue 09:00"), at("tue 11:00"))


def test_a_deadline_is_announced_once_as_near_and_once_as_breached(studio):
    client = studio.client(sla={"normal": {"resolution_minutes": 120, "warn_minutes": 30}})
    ticket = studio.ticket(client)

    for time in ("mon 10:29", "mon 10:30", "mon 10:45", "mon 11:01", "mon 11:30"):
        studio.tick(time)

    events = [(event["kind"], event["at"]) for event in studio.history(ticket)]
    assert events[-2:] == [("due_soon", at("mon 10:30")), ("breached", at("mon 11:01"))]
