import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from tests.studio import assert_no_overlap, at, crew, span, task


def test_a_ticket_gets_a_programmer_a_time_and_reasons(studio):
    ada, bob = studio.programmer("Ada"), studio.programmer("Bob", ["css"])
    sla = {"normal": {"response_minutes": 60, "resolution_minutes": 240}}

    ticket = studio.ticket(studio.client(sla=sla), minutes=90)

    assert (ticket["status"], crew(ticket)) == ("scheduled", [ada])
    assert span(ticket) == (at("mon 09:00"), at("mon 10:30"))
    assert (ticket["respond_by"], ticket["due_at"]) == (at("mon 10:00"), at("mon 13:00"))
    assert not ticket["at_risk"]
    assert "Ada" in ticket["explanation"]["summary"]
    candidates = {c["programmer_id"]: c for c in ticket["explanation"]["tasks"][0]["candidates"]}
    assert candidates[ada]["chosen"]
    assert "php" in candidates[bob]["reason"]
    assert studio.read(ticket) == {k: v for k, v in ticket.items() if k != "moved"}


def test_with_escalation_off_intake_moves_no_booking(studio):
    studio.patch("/studio", escalation={"urgent": "off"})
    studio.programmer()
    client = studio.client_with_sla(urgent=60)
    studio.ticket(client, minutes=240, priority="low")
    before = studio.bookings()

    urgent = studio.ticket(client, priority="urgent")

    assert studio.bookings()[:1] == before
    assert span(urgent) == (at("mon 13:00"), at("mon 14:00"))
    assert urgent["at_risk"]


def test_a_ticket_takes_an_idle_period_between_bookings(studio):
    studio.programmer()
    client = studio.client()
    studio.ticket(client, not_before=at("mon 11:00"))

    assert span(studio.ticket(client, minutes=180)) == (at("mon 12:00"), at("mon 15:00"))
    assert span(studio.ticket(client, minutes=120)) == (at("mon 09:00"), at("mon 11:00"))


def test_twenty_hours_of_work_fit_eight_hour_days(studio):
    studio.programmer()

    studio.ticket(studio.client(), minutes=20 * 60)

    assert [(booking["start"], booking["end"]) for booking in studio.bookings()] == [
        (at("mon 09:00"), at("mon 17:00")),
        (at("tue 09:00"), at("tue 17:00")),
        (at("wed 09:00"), at("wed 13:00")),
    ]


def test_work_never_starts_in_the_past(studio):
    studio.programmer()
    studio.clock.set("tue 10:07")

    ticket = studio.ticket(studio.client_with_sla(normal=60), created_at=at("mon 09:00"))

    assert span(ticket) == (at("tue 10:15"), at("tue 11:15"))
    assert (ticket["due_at"], ticket["breached"]) == (at("mon 10:00"), True)


def test_tasks_run_side_by_side_where_their_dependencies_allow(studio):
    studio.programmer("Ada", ["php"])
    studio.programmer("Bob", ["css"])
    both = [{"skill": "php"}, {"skill": "css"}]
    tasks = [
        task("back", 120),
        task("front", 60, "css"),
        task("dns", 30, None, after=["back", "front"]),
        task("launch", 60, after=["dns"], needs=both),
    ]

    ticket = studio.ticket(studio.client(), tasks=tasks)

    assert [(each["start"], each["end"]) for each in ticket["tasks"]] == [
        (at("mon 09:00"), at("mon 11:00")),
        (at("mon 09:00"), at("mon 10:00")),
        (at("mon 11:00"), at("mon 11:30")),
        (at("mon 11:30"), at("mon 12:30")),
    ]
    assert len(crew(ticket, 3)) == 2
    assert_no_overlap(studio.bookings())


def test_equal_programmers_share_the_work_evenly(studio):
    people = [studio.programmer(name) for name in "ABC"]
    client = studio.client()

    chosen = [crew(studio.ticket(client))[0] for _ in range(9)]

    assert [chosen.count(person) for person in people] == [3, 3, 3]


def test_levels_productivity_and_preference_choose_the_programmer(studio):
    junior = studio.programmer("Junior", {"php": {"level": 1}})
    fast = studio.programmer("Fast", {"php": {"level": 3, "productivity": 2}})
    needs_level = task("a", 120, needs=[{"skill": "php", "level": 2}])

    hard = studio.ticket(studio.client(), tasks=[needs_level])
    liked = studio.ticket(
        studio.client(preferred_programmer_ids=[junior]), not_before=at("tue 09:00")
    )

    assert (crew(hard), span(hard)) == ([fast], (at("mon 09:00"), at("mon 10:00")))
    assert crew(liked) == [junior]


def test_a_bare_ticket_takes_the_clients_or_the_studios_defaults_and_says_so(studio):
    studio.programmer()
    client = studio.client(default_estimate_minutes=30)

    ticket = studio.post("/tickets", client_id=client, title="Something is wrong")

    assert span(ticket) == (at("mon 09:00"), at("mon 09:30"))
    sources = {each["field"]: each["source"] for each in ticket["explanation"]["filled_in"]}
    assert sources == {"skill": "studio_default", "estimate_minutes": "client_default"}


def test_a_ticket_that_nobody_can_do_is_stored_with_the_reason(studio):
    studio.programmer()

    ticket = studio.ticket(studio.client(), skill="cobol")

    assert (ticket["status"], ticket["at_risk"], span(ticket)) == ("unassigned", True, (None, None))
    assert "cobol" in studio.read(ticket)["explanation"]["summary"]


def test_a_second_post_of_an_external_id_answers_with_the_first_ticket(studio, api):
    studio.programmer()
    client, other = studio.client(), studio.client("Other")
    first = studio.ticket(client, external_id="Z-1")

    again = api.post("/v1/tickets", json={"client_id": client, "title": "x", "external_id": "Z-1"})

    assert (again.status_code, again.json()["id"]) == (200, first["id"])
    assert studio.ticket(other, external_id="Z-1")["id"] != first["id"]


def test_a_quote_says_what_intake_would_and_stores_nothing(studio):
    studio.programmer()
    client = studio.client_with_sla(critical=60)
    low = studio.ticket(client, minutes=240, priority="low")
    before = studio.read(low), studio.bookings(), studio.history(low)
    body = {"client_id": client, "title": "Down", "skill": "php", "priority": "critical"}

    quote = studio.post("/tickets/quote", **body)

    assert (studio.read(low), studio.bookings(), studio.history(low)) == before
    assert len(studio.get("/tickets")["items"]) == 1
    assert [move["ticket_id"] for move in quote["moved"]] == [low["id"]]
    assert span(studio.ticket(client)) == (at("mon 13:00"), at("mon 14:00"))
    assert (
        span(quote) == span(studio.post("/tickets", **body)) == (at("mon 09:00"), at("mon 10:00"))
    )


def test_intake_warns_when_a_ticket_would_exceed_the_monthly_hours(studio):
    studio.programmer()
    client = studio.client(monthly_hours=5)
    done = studio.ticket(client)
    studio.step(done, "time-logs", minutes=150)
    studio.step(done, "complete")

    within, beyond = studio.ticket(client, minutes=150), studio.ticket(client, minutes=15)

    assert within["warnings"] == []
    assert "2.5 are logged, 2.5 are booked" in beyond["warnings"][0]


def test_the_database_itself_refuses_an_overlap(studio, service):
    studio.programmer()
    client = studio.client()
    studio.ticket(client)
    studio.ticket(client)
    earlier = text("UPDATE bookings SET start = start - interval '1 minute' WHERE task_id = 2")

    with (
        pytest.raises(IntegrityError, match="bookings_never_overlap"),
        service.database.transaction() as session,
    ):
        session.execute(earlier)
