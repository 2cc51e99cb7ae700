"""Webhooks in, through the API."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from app.domain.errors import BusyError
from app.integrations.incoming import deliveries
from app.worker.connections import tidy_connections
from tests.integrations import senders
from tests.integrations.senders import CREATED, PAYLOADS, Issue
from tests.studio import at, crew

STRANGER = Issue(email="sam@elsewhere.example", organization="Elsewhere")


def later(seconds, issue=None, **changes):
    return (issue or Issue()).changed(updated=CREATED + timedelta(seconds=seconds), **changes)


@pytest.fixture
def zammad(connect, bakery):
    return connect("zammad")


@pytest.mark.parametrize("preset", PAYLOADS)
def test_only_a_signed_delivery_becomes_a_booked_ticket(studio, connect, bakery, ann, preset):
    connection = connect(preset)
    forged = connection.post(senders.encode(preset, Issue()), secret="not the secret")
    assert forged.status_code == 401
    assert connection.deliveries() == studio.get("/tickets")["items"] == []

    connection.deliver()
    connection.deliver()
    ticket = connection.ticket()
    assert (ticket["title"], ticket["client_id"]) == (Issue.title, bakery)
    assert Issue.body in ticket["description"]
    assert (ticket["status"], crew(ticket)) == ("scheduled", [ann])
    assert [booking["start"] for booking in studio.bookings()] == [at("mon 09:00")]


def test_a_ticket_follows_the_helpdesk_through_its_life(studio, zammad):
    steps = [
        ("new", "scheduled"),
        ("pending reminder", "paused"),
        ("open", "scheduled"),
        ("closed", "completed"),
        ("pending close", "paused"),
        ("open", "scheduled"),
        ("merged", "cancelled"),
    ]
    for second, (state, status) in enumerate(steps):
        zammad.deliver(later(second, status=state))
        assert zammad.ticket()["status"] == status
        assert len(studio.bookings()) == (status == "scheduled")


def test_a_sender_without_ids_or_times_can_return_to_an_earlier_state(connect, bakery):
    freshdesk = connect("freshdesk")
    for status in ("Open", "Resolved", "Open"):
        freshdesk.deliver(Issue(status=status))
    assert freshdesk.ticket()["status"] == "scheduled"


def test_an_older_delivery_does_not_undo_a_newer_one(zammad):
    zammad.deliver(later(20, priority="3 high", title="Newer"))
    assert zammad.deliver(later(10))["status"] == "ignored"
    assert (zammad.ticket()["priority"], zammad.ticket()["title"]) == ("urgent", "Newer")


def test_within_one_second_the_opening_event_is_the_older(connect, bakery):
    github = connect("github")
    github.deliver(Issue(action="labeled", priority="urgent"))
    github.deliver(Issue(action="opened"))
    assert github.ticket()["priority"] == "urgent"


def test_a_close_that_overtakes_the_opening_books_nothing_until_it_is_reopened(studio, zammad):
    zammad.deliver(later(20, status="closed"))
    zammad.deliver(later(10))
    assert studio.bookings() == []
    zammad.deliver(later(30, status="open"))
    assert zammad.ticket()["status"] == "scheduled"


def test_one_delivery_id_with_a_newer_body_is_applied(zammad):
    zammad.deliver(delivery_id="job-1")
    zammad.deliver(later(10, priority="3 high"), delivery_id="job-1")
    assert zammad.ticket()["priority"] == "urgent"


def test_first_events_at_once_make_one_ticket(studio, zammad):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: zammad.deliver(later(n % 3), f"job-{n % 3}"), range(6)))
    assert len(studio.bookings()) == 1
    assert len(zammad.deliveries()) == 3


def test_a_managers_change_stands_until_the_helpdesk_changes_the_same_thing(studio, zammad):
    zammad.deliver()
    studio.patch(f"/tickets/{zammad.ticket()['id']}", priority="critical")
    zammad.deliver(later(10, title="Retitled", body="A later article"))
    ticket = zammad.ticket()
    assert (ticket["priority"], ticket["title"]) == ("critical", "Retitled")
    assert ticket["description"] == Issue.body
    zammad.deliver(later(20, priority="1 low"))
    assert zammad.ticket()["priority"] == "low"


def test_a_late_delivery_closes_the_ticket_at_the_helpdesks_time(studio, zammad):
    zammad.deliver()
    studio.clock.set("wed 09:00")
    zammad.deliver(later(65 * 60, status="closed"))
    assert zammad.ticket()["closed_at"] == at("mon 10:00")


def test_a_delivery_that_cannot_be_mapped_is_kept_and_can_be_replayed(studio, zammad):
    receipt = zammad.deliver(Issue(priority="4 fire"))
    (kept,) = zammad.deliveries(status="failed")
    assert "priority '4 fire'" in kept["reason"]
    assert "4 fire" in studio.get(f"/deliveries/{receipt['id']}")["body"]

    zammad.change(mapping={"priorities": {"4 fire": "critical"}})
    assert studio.post(f"/deliveries/{kept['id']}/replay")["status"] == "applied"
    assert zammad.ticket()["priority"] == "critical"
    assert studio.api.post(f"/v1/deliveries/{kept['id']}/replay").status_code == 409


def test_signed_nonsense_is_kept_with_its_reason(connect, bakery):
    custom = connect("custom", client_id=bakery)
    for body, reason in [
        (b"{", "not JSON"),
        (b"\xff\x00\xfe", "body"),
        (b'{"id": 1}', "title"),
        (b'{"title": "x", "estimate_minutes": -5}', "estimate_minutes"),
        (b'{"title": "x", "created_at": "0001-01-01T00:00:00Z"}', "created_at"),
        (b'{"title": "x", "updated_at": "soon"}', "'soon'"),
    ]:
        receipt = custom.post(body).json()
        assert receipt["status"] == "failed"
        assert reason in receipt["reason"]
    assert custom.post(b'{"title": "a\\u0000b\\ud800"}').json()["status"] == "applied"


def test_an_unknown_senders_ticket_waits_once_for_a_person(studio, zammad, bakery):
    zammad.deliver(STRANGER)
    zammad.deliver(later(10, STRANGER, priority="3 high"))
    (waiting,) = zammad.deliveries(status="unplaced")
    assert "sam@elsewhere.example" in waiting["sender"]
    assert studio.bookings() == []

    studio.post(f"/deliveries/{waiting['id']}/replay", client_id=bakery)
    assert (zammad.ticket()["client_id"], zammad.ticket()["priority"]) == (bakery, "urgent")
    zammad.deliver(later(20, STRANGER, status="closed"))
    assert zammad.ticket()["status"] == "completed"


def test_the_client_is_found_by_the_strongest_clue(studio, connect, bakery):
    florist, fallback = studio.client("Florist", organizations=["Roses Ltd"]), studio.client("Rest")
    zammad = connect(
        "zammad", client_id=fallback, mapping={"clients": {"VIP@mail.example": bakery}}
    )
    cases = [
        ("pat@bakery.example", "roses ltd", florist),
        ("pat@shop.Bakery.example", "", bakery),
        ("pat@notbakery.example", "", fallback),
        ("vip@mail.example", "Roses Ltd", bakery),
        ("sam@mail.example", "florist", florist),
    ]
    for number, (email, organization, client) in enumerate(cases):
        receipt = zammad.deliver(Issue(number, email=email, organization=organization))
        assert studio.get(f"/tickets/{receipt['ticket_id']}")["client_id"] == client


def test_an_imported_ticket_is_linked_but_a_namesake_is_not(studio, connect, bakery):
    imported = studio.ticket(bakery, title=Issue.title, external_id="41")
    assert connect("freshdesk").deliver()["ticket_id"] == imported["id"]
    assert connect("zendesk").deliver()["ticket_id"] != imported["id"]


def test_a_person_in_the_helpdesk_can_give_a_ticket_to_someone(studio, connect, bakery, ann, bob):
    github = connect("github", mapping={"programmers": {"Bob-Dev": bob}})
    github.deliver()
    assert crew(github.ticket()) == [ann]
    github.deliver(later(10, assignee="bob-dev"))
    assert crew(github.ticket()) == [bob]


def test_a_refused_assignee_does_not_cost_the_delivery_its_other_changes(studio, connect, bakery):
    github = connect("github", mapping={"programmers": {"cy": studio.programmer("Cy", ["css"])}})
    github.deliver()
    receipt = github.deliver(later(10, assignee="cy", priority="high"))
    assert "does not have the skill php" in receipt["reason"]
    assert github.ticket()["priority"] == "urgent"


@pytest.mark.parametrize("outage", [BusyError, PoolTimeoutError])
def test_a_delivery_that_was_stored_but_not_applied_is_picked_up(zammad, wait, monkeypatch, outage):
    def fail(*arguments, **options):
        raise outage("Not now.")

    with monkeypatch.context() as patch:
        patch.setattr(deliveries, "follow", fail)
        assert zammad.deliver()["status"] == "received"
    wait(minutes=1)
    assert zammad.ticket()["status"] == "scheduled"


def test_deliveries_are_kept_for_30_days_and_for_90_if_they_wait_for_a_person(studio, zammad):
    zammad.deliver()
    zammad.deliver(STRANGER.changed(number=42))
    zammad.deliver(Issue(43, priority="4 fire"))
    discarded = zammad.deliver(STRANGER.changed(number=44))
    assert studio.api.delete(f"/v1/deliveries/{discarded['id']}").status_code == 204
    start = studio.clock.now
    for days, kept in [(29, 3), (31, 2), (89, 2), (91, 0)]:
        studio.clock.now = start + timedelta(days=days)
        tidy_connections(studio.service)
        assert len(zammad.deliveries()) == kept
    assert zammad.ticket()["title"] == Issue.title
