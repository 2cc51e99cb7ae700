"""Ways out for a ticket that will probably be late."""

import pytest
from sqlalchemy import text

from app.worker.forecasts import forecast
from tests.studio import at, crew


def remedies(studio, ticket):
    return studio.get(f"/tickets/{ticket['id']}/remedies")


def of_kind(studio, ticket, kind):
    return next(each for each in remedies(studio, ticket)["items"] if each["kind"] == kind)


def apply(studio, ticket, remedy):
    """Apply a remedy, and hold its stated chance to the worker's next forecast."""
    studio.request("POST", f"/tickets/{ticket['id']}/remedies", remedy)
    forecast(studio.service)
    after = studio.read(ticket)
    assert after["sla_chance"] == pytest.approx(remedy["sla_chance"], abs=0.1)
    return after


@pytest.fixture
def squeezed(studio):
    """Ada has two tickets of four hours. Each is due at 16:00, so the second will be late."""
    studio.programmer("Ada")
    client = studio.client_with_sla(normal=420)
    return studio.ticket(client, 240), studio.ticket(client, 240)


def test_going_ahead_of_a_named_ticket_says_that_it_pays(studio, squeezed):
    first, second = squeezed

    remedy = of_kind(studio, second, "go_ahead")
    after = apply(studio, second, remedy)

    assert remedy["summary"] == "Have Ada do it ahead of ticket 1."
    assert second["sla_chance"] < 0.5 < remedy["sla_chance"]
    assert after["planned_start"] == at("mon 09:00")
    [harmed] = remedy["harmed"]
    assert (harmed["ticket_id"], harmed["becomes_likely_late"]) == (first["id"], True)
    assert harmed["sla_chance"] == studio.read(first)["sla_chance"]
    assert "ticket 1 falls" in remedy["who_pays"]
    assert "remedy_applied" in [event["kind"] for event in studio.history(second)]


def test_a_later_date_becomes_the_deadline_and_the_promise(studio, squeezed):
    _, second = squeezed

    after = apply(studio, second, of_kind(studio, second, "later_date"))

    safe_day = second["safe_finish"][:10]
    assert (after["due_at"], after["promised_date"]) == (f"{safe_day}T17:00:00Z", safe_day)
    assert studio.step(second, "undo")["due_at"] == at("mon 16:00")


def test_looking_stores_nothing_and_does_not_wait_for_the_lock(studio, squeezed):
    _, second = squeezed
    before = studio.read(second), studio.history(second), studio.bookings()

    with studio.service.database.transaction() as session:
        session.execute(text("UPDATE studio SET schedule_version = schedule_version + 1"))
        chances = [each["sla_chance"] for each in remedies(studio, second)["items"]]
        session.rollback()

    assert chances == sorted(chances, reverse=True) != []
    assert (studio.read(second), studio.history(second), studio.bookings()) == before


def test_it_says_so_if_nothing_helps_or_nothing_is_needed(studio):
    studio.programmer()
    client = studio.client_with_sla(normal=120, low=9600)
    cases = {
        "Nothing helps": (studio.ticket(client, 2400), ["later_date"]),
        "needs no remedy": (studio.ticket(client, 30, priority="low"), []),
        "has passed": (studio.ticket(client, created_at="2026-02-23T09:00:00Z"), ["later_date"]),
        "not booked": (studio.ticket(client, skill="cobol"), []),
        "no deadline": (studio.ticket(studio.client("Easy")), []),
    }
    for note, (ticket, kinds) in cases.items():
        answer = remedies(studio, ticket)
        assert note in answer["note"]
        assert [each["kind"] for each in answer["items"]] == kinds


def test_a_remedy_that_no_longer_fits_is_refused_and_changes_nothing(studio, squeezed):
    first, second = squeezed
    remedy = of_kind(studio, second, "go_ahead")
    studio.step(first, "cancel")
    cases = [
        (remedy, 409),
        (remedy | {"programmer_id": 99}, 422),
        (remedy | {"ahead_of_ticket_id": second["id"]}, 422),
        ({"kind": "go_ahead"}, 422),
        ({"kind": "later_date", "due_by": at("mon 08:00")}, 422),
    ]
    for body, status in cases:
        assert studio.api.post("/v1/tickets/2/remedies", json=body).status_code == status
    assert "remedy_applied" not in [event["kind"] for event in studio.history(second)]
    assert crew(studio.read(second)) == [1]


def test_overtime_says_whose_evening_it_takes(studio):
    studio.programmer("Ada")
    ticket = studio.ticket(studio.client(), 540, due_by=at("tue 09:00"))

    remedy = of_kind(studio, ticket, "overtime")
    after = apply(studio, ticket, remedy)

    # Nine hours of work, and Monday has eight.
    assert (remedy["start"], after["planned_finish"]) == (at("mon 17:00"), at("mon 18:00"))
    assert remedy["who_pays"] == "Ada works 1 h outside their hours."


def test_overflow_gives_the_work_to_a_freelancer(studio):
    studio.programmer("Ada")
    free = studio.programmer("Fay", overflow_hours_per_week=20)
    # It is planned to end just in time, so the dispatcher leaves Fay alone.
    client = studio.client_with_sla(normal=480)
    studio.ticket(client, 240, priority="critical")
    ticket = studio.ticket(client, 210)
    assert crew(ticket) != [free]

    remedy = of_kind(studio, ticket, "overflow")

    assert crew(apply(studio, ticket, remedy)) == [free]
    assert remedy["who_pays"] == "It takes 3.5 h of Fay's overflow hours."


def test_borrowing_names_the_project_that_lends(studio):
    ada = studio.programmer("Ada")
    studio.post("/allocations", programmer_id=ada, name="Portal", percent=60, start="2026-03-02")
    client = studio.client()
    ahead = studio.step(studio.ticket(client, 300), "start")
    ticket = studio.ticket(client, 240, due_by=at("tue 15:00"))

    remedy = of_kind(studio, ticket, "borrow")

    assert apply(studio, ticket, remedy)["may_borrow"]
    assert remedy["with_ticket_ids"] == [ahead["id"]]
    assert remedy["who_pays"].startswith("Portal lends ")
