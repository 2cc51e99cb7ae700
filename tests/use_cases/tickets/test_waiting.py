"""Tickets that wait for other tickets, for a date, or for a person's word."""

from app.use_cases.tickets.attention import count_troubles
from tests.studio import at, span
from tests.use_cases.tickets.callers import as_client, kinds


def test_a_ticket_follows_the_one_that_it_waits_for(studio, api):
    studio.programmer()
    studio.programmer("Ben", ["css"])
    client = studio.client_with_sla(normal=2400)
    first = studio.ticket(client, 120)
    second = studio.ticket(client, skill="css", blocked_by=[first["id"]])
    third = studio.ticket(client, blocked_by=[second["id"]])
    assert span(second) == (at("mon 11:00"), at("mon 12:00"))
    assert api.post(f"/v1/tickets/{second['id']}/start").status_code == 409

    studio.patch(f"/tickets/{first['id']}", estimate_minutes=180)
    assert studio.read(third)["planned_start"] == at("mon 13:00")

    studio.step(first, "pause")
    newcomer = studio.ticket(client, blocked_by=[third["id"]])
    assert {studio.read(each)["status"] for each in (second, third, newcomer)} == {"blocked"}
    assert studio.bookings() == []
    assert studio.history(third)[-1]["reason"] == "It waits for a ticket that is paused."

    studio.clock.set("mon 10:00")
    studio.step(first, "cancel")
    assert [studio.read(each)["planned_start"] for each in (second, third, newcomer)] == [
        at("mon 10:00"),
        at("mon 11:00"),
        at("mon 12:00"),
    ]
    assert studio.read(second)["due_at"] == second["due_at"]


def test_a_wait_must_name_a_known_ticket_and_form_no_cycle(studio, api):
    client, other = studio.client(), studio.client("Shop")
    first = studio.ticket(client)["id"]
    second = studio.ticket(client, blocked_by=[first])["id"]

    for blockers, cause in [([second], "cycle"), ([first], "cycle"), ([99], "no ticket 99")]:
        response = api.patch(f"/v1/tickets/{first}", json={"blocked_by": blockers})
        assert (response.status_code, cause in response.json()["detail"]) == (422, True)
    body = {"client_id": other, "title": "Spy", "blocked_by": [first]}
    assert "no ticket" in as_client(studio, other).attempt("POST", "/tickets", **body).text


def test_a_pause_with_an_end_resumes_unasked_as_of_that_end(studio, api):
    studio.programmer()
    ticket = studio.ticket(studio.client_with_sla(normal=240))
    past = api.post(f"/v1/tickets/{ticket['id']}/pause", json={"until": at("mon 08:00")})
    assert past.status_code == 422
    studio.step(ticket, "pause", until=at("thu 09:00"))

    studio.tick("wed 16:00")
    assert studio.read(ticket)["status"] == "paused"
    studio.tick("thu 10:00")

    resumed = studio.read(ticket)
    assert (resumed["status"], resumed["due_at"]) == ("scheduled", at("thu 13:00"))
    assert resumed["tasks"][0]["paused_until"] is None


def test_silence_on_a_pressing_ticket_needs_a_person_and_raises_each_alarm_once(studio, service):
    studio.programmer()
    client = studio.client(sla={"critical": {"response_minutes": 60}})
    ticket = studio.ticket(client, 240, priority="critical")
    alarms = ("unconfirmed", "response_due_soon", "response_breached")

    def seen_at(time):
        studio.tick(time)
        with service.transaction() as context:
            troubles = [name for name, count in count_troubles(context.session).items() if count]
        return troubles, [kind for kind in kinds(studio, ticket) if kind in alarms]

    assert seen_at("mon 09:05") == ([], [])
    assert seen_at("mon 09:15") == (["unconfirmed"], [*alarms[:1]])
    assert seen_at("mon 09:40") == (["response"], [*alarms[:2]])
    assert seen_at("mon 10:01") == seen_at("mon 10:02") == (["response"], [*alarms])
    studio.step(ticket, "respond")
    assert seen_at("mon 10:03") == ([], [*alarms])


def test_a_blocked_ticket_without_a_response_counts_as_having_missed_it(studio):
    paused = studio.step(studio.ticket(studio.client("Shop")), "pause")
    client = studio.client(sla={"normal": {"response_minutes": 60}})
    assert studio.ticket(client, blocked_by=[paused["id"]])["status"] == "blocked"

    studio.clock.set("mon 11:00")

    rows = studio.get("/reports/sla", **{"from": "2026-03-02", "to": "2026-03-02"})["items"]
    assert sum(row["response_missed"] for row in rows) == 1
