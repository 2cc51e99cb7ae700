"""Reading a helpdesk for webhooks that never came."""

from datetime import timedelta

import pytest

from app.integrations.vendors.registry import VENDORS
from app.worker.connections import queue_catch_ups
from tests.integrations.helpdesks import FakeGitHub, FakeZendesk, only
from tests.integrations.senders import Issue


@pytest.fixture
def desk(desk, helpdesk, clock):
    """Read only. Issue 1 is older than the connection."""
    helpdesk.open(1)
    helpdesk.clock = clock.now
    desk.change(api=helpdesk.access | {"write_back": False})
    return desk


@pytest.fixture
def small_pages(monkeypatch, helpdesk):
    monkeypatch.setattr(f"app.integrations.vendors.{helpdesk.preset}.PAGE_SIZE", 2)
    monkeypatch.setattr(VENDORS[helpdesk.preset].helpdesk, "pages_a_job", 20)


def statuses(studio):
    return {t["title"]: t["status"] for t in studio.get("/tickets")["items"]}


def test_missed_tickets_and_changes_are_read_page_by_page(studio, desk, helpdesk, small_pages):
    desk.deliver(helpdesk.open(2, title="2"))
    for number in range(3, 7):
        helpdesk.open(number, title=str(number))
    helpdesk.change(2, status="closed")
    queue_catch_ups(studio.service)
    studio.run_jobs()
    assert statuses(studio) == {"2": "completed"} | dict.fromkeys("3456", "scheduled")
    assert studio.get("/tickets/2")["description"] == Issue.body

    kept = desk.deliveries()
    assert desk.catch_up()["catch_up_error"] is None
    assert desk.deliveries() == kept
    assert helpdesk.writes == []


def test_a_catch_up_that_hits_a_rate_limit_goes_on_later(studio, desk, helpdesk, small_pages):
    for number in range(2, 7):
        helpdesk.open(number, title=str(number))
    listing = "search|cursor|issues$|tickets$"
    helpdesk.meanwhile("GET", listing, lambda: helpdesk.fail_once("GET", listing, 429))
    assert "429" in desk.catch_up()["catch_up_error"]
    assert len(statuses(studio)) == 2

    helpdesk.change(4, title="4, renamed")
    studio.clock.now += timedelta(minutes=5)
    desk.catch_up()
    assert desk.catch_up()["catch_up_error"] is None
    assert sorted(statuses(studio)) == ["2", "3", "4, renamed", "5", "6"]


@only(FakeZendesk)
def test_a_catch_up_names_the_sender_whom_zendesks_event_only_numbered(
    studio, desk, helpdesk, bakery
):
    studio.patch(f"/clients/{bakery}", organizations=[])
    assert desk.deliver(helpdesk.open())["status"] == "unplaced"
    desk.catch_up()
    assert desk.ticket()["client_id"] == bakery
    assert desk.deliveries(status="unplaced") == []


@only(FakeGitHub)
def test_a_repository_that_is_gone_does_not_hide_the_others(desk, helpdesk):
    desk.change(api=helpdesk.access | {"repositories": ["studio/gone", "studio/shop"]})
    helpdesk.open()
    assert "studio/gone" in desk.catch_up()["catch_up_error"]
    assert desk.ticket()["external_id"] == "studio/shop#41"


def test_a_page_that_is_shorter_than_was_asked_for_is_not_the_last(studio, desk, helpdesk):
    """The stand-ins give 30 at most. All but the first and last are closed, and book nothing."""
    for number in range(2, 35):
        helpdesk.open(number, title=str(number), status=None if number in (2, 34) else "closed")
    assert desk.catch_up()["catch_up_error"] is None
    assert sorted(statuses(studio)) == ["2", "34"]


@only(FakeGitHub)
def test_a_catch_up_that_has_more_to_read_is_not_reported_as_done(
    studio, desk, helpdesk, small_pages, monkeypatch
):
    monkeypatch.setattr(VENDORS["github"].helpdesk, "pages_a_job", 1)
    for number in (2, 3, 4):
        helpdesk.open(number, title=str(number))
    for tickets, is_done in [(2, False), (3, True)]:
        queue_catch_ups(studio.service)
        studio.run_jobs()
        caught_up_at = studio.get(f"/connections/{desk.id}")["caught_up_at"]
        assert (len(statuses(studio)), caught_up_at is not None) == (tickets, is_done)


@only(FakeGitHub)
@pytest.mark.parametrize(("setting", "reads"), [({}, 2), ({"poll_minutes": 2}, 3)])
def test_a_helpdesk_is_read_at_its_interval(studio, desk, helpdesk, setting, reads):
    desk.change(api=helpdesk.access | setting)
    for minute in range(6):
        studio.clock.set(f"mon 09:0{minute}")
        queue_catch_ups(studio.service)
        studio.run_jobs()
    assert len(helpdesk.calls) == reads
