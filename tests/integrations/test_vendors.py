"""What Jira and Freshdesk do in their own way, and the test of a connection."""

import json
from datetime import timedelta

import pytest
from sqlalchemy import update

from app.integrations.ticket_pages import helpdesk_urls
from app.store.tables.connections import ConnectionRow
from tests.integrations import senders
from tests.integrations.helpdesks import FakeFreshdesk, FakeJira, only
from tests.integrations.senders import Issue
from tests.studio import at, crew, moment


@pytest.mark.parametrize("helpdesk", [FakeJira, FakeFreshdesk], indirect=True)
def test_a_ticket_goes_in_and_out_through_a_429_and_a_missed_webhook(
    studio, desk, helpdesk, bob, wait
):
    helpdesk.clock = studio.clock.now
    desk.change(mapping={})
    helpdesk.fail_once(*helpdesk.note_call, 429, {"Retry-After": "30"})
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    after_assignment = helpdesk.issues[41]
    assert (after_assignment.assignee, after_assignment.notes) == (helpdesk.ann, ())
    wait(seconds=30)
    ((_, is_internal),) = helpdesk.issues[41].notes
    assert is_internal

    ticket, writes = desk.ticket(), len(helpdesk.writes)
    for echo in (after_assignment, helpdesk.issues[41]):
        assert desk.deliver(echo)["status"] == "ignored"
    desk.catch_up()
    assert (desk.ticket(), len(helpdesk.writes)) == (ticket, writes)

    studio.clock.set("mon 09:30")
    helpdesk.clock += timedelta(minutes=20)
    helpdesk.change(status="closed")
    assert desk.catch_up()["catch_up_error"] is None
    assert desk.ticket()["closed_at"] == "2026-03-02T09:20:04Z"


def test_a_connection_is_tested_with_the_helpdesks_own_answers(studio, desk, helpdesk, bob):
    checkup = studio.post(f"/connections/{desk.id}/test")
    assert (checkup["ok"], checkup["error"], checkup["warning"]) == (True, None, None)
    assert "boss" in checkup["signed_in_as"].lower()
    assert [each["account"] for each in checkup["unmatched_accounts"]] == [helpdesk.boss]

    secret = "oauth_client_secret" if helpdesk.preset == "zendesk" else "token"
    desk.change(api=helpdesk.access | {secret: "expired"})
    checkup = studio.post(f"/connections/{desk.id}/test")
    assert checkup["ok"] is False
    assert ("A token lasts" if helpdesk.preset == "jira" else "Not authorized") in checkup["error"]
    assert helpdesk.writes == []


@only(FakeJira)
def test_an_expired_jira_token_does_not_look_like_a_quiet_day(desk, helpdesk):
    desk.change(api=helpdesk.access | {"token": "expired"})
    connection = desk.catch_up()
    assert "did not accept" in connection["catch_up_error"]
    assert connection["caught_up_at"] is None


@only(FakeJira)
def test_a_jira_page_token_that_has_expired_is_dropped(studio, desk, helpdesk):
    helpdesk.open()
    cursors = {"tickets": {"since": at("mon 08:00"), "token": "expired"}}
    with studio.service.transaction() as context:
        context.session.execute(update(ConnectionRow).values(cursors=cursors))
    assert desk.catch_up()["catch_up_error"] is None
    assert desk.ticket()["external_id"] == "SHOP-41"


@only(FakeJira)
def test_outside_a_service_project_a_comment_is_opt_in_and_is_no_response(studio, desk, helpdesk):
    helpdesk.project_type, helpdesk.clock = "software", studio.clock.now
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    assert (helpdesk.issues[41].assignee, helpdesk.issues[41].notes) == (helpdesk.ann, ())

    desk.change(api=helpdesk.access | {"public_comments": True})
    studio.patch(f"/tickets/{desk.ticket()['id']}", estimate_minutes=240)
    desk.catch_up()
    desk.catch_up()
    assert [is_internal for _, is_internal in helpdesk.issues[41].notes] == [False]
    assert desk.ticket()["responded_at"] is None


@only(FakeJira)
def test_an_account_that_hides_its_address_is_offered_for_linking(studio, desk, helpdesk, ann, bob):
    desk.change(mapping={})
    desk.deliver(helpdesk.open(assignee=helpdesk.bob, status="In Review"))
    assert (desk.ticket()["status"], crew(desk.ticket())) == ("scheduled", [ann])
    accounts = f"/connections/{desk.id}/accounts"
    offer = {"account": "18", "name": "Bob", "email": None, "suggested_programmer_id": bob}
    assert studio.get(accounts)["items"] == [offer]

    studio.post(accounts, account="18", programmer_id=bob)
    assert (desk.ticket()["status"], crew(desk.ticket())) == ("in_progress", [bob])
    assert studio.get(accounts)["items"] == []


@only(FakeFreshdesk)
def test_freshdesks_other_lists_and_custom_statuses_are_read(studio, desk, helpdesk):
    helpdesk.clock = studio.clock.now
    for number in (1, 2, 3):
        desk.deliver(helpdesk.open(number))
    helpdesk.flag(1, "deleted")
    helpdesk.flag(2, "spam")
    helpdesk.change(3, status="in progress")
    desk.change(api=helpdesk.access | {"write_back": False})
    assert desk.catch_up()["catch_up_error"] is None
    tickets = sorted(studio.get("/tickets")["items"], key=lambda ticket: ticket["id"])
    assert [ticket["status"] for ticket in tickets] == ["cancelled", "cancelled", "in_progress"]


@only(FakeFreshdesk)
def test_a_webhook_without_a_time_is_checked_before_it_undoes_our_write(
    studio, desk, helpdesk, ann, bob
):
    helpdesk.clock = studio.clock.now
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    late_echo = helpdesk.issues[41]
    studio.pin(desk.ticket(), bob)
    studio.run_jobs()
    desk.deliver(late_echo)
    studio.run_jobs()
    assert (crew(desk.ticket()), helpdesk.issues[41].assignee) == ([bob], helpdesk.bob)

    desk.deliver(helpdesk.change(assignee=helpdesk.ann))
    studio.run_jobs()
    assert crew(desk.ticket()) == [ann]


def test_a_tickets_page_in_its_helpdesk_is_known_where_it_can_be(studio, connect, bakery):
    site = "https://desk.example"
    in_jira = senders.jira(Issue())
    in_jira["issue"]["self"] = f"{site}/rest/api/2/issue/10041"
    cases = [
        (connect("jira"), in_jira, f"{site}/browse/SHOP-41"),
        (
            connect("zammad", api={"url": site, "token": "made-up", "write_back": False}),
            senders.zammad(Issue()),
            f"{site}/#ticket/zoom/41",
        ),
        (connect("zendesk"), senders.zendesk(Issue()), None),
        (connect("custom"), senders.custom(Issue()) | {"url": "javascript:alert(1)"}, None),
    ]
    for connection, document, expected in cases:
        ticket_id = connection.post(json.dumps(document).encode()).json()["ticket_id"]
        with studio.service.transaction() as context:
            assert helpdesk_urls(context.session, [ticket_id]).get(ticket_id) == expected


@only(FakeJira)
@pytest.mark.parametrize(("heeds_properties", "notes"), [(True, [True]), (False, [])])
def test_an_issue_without_a_request_type_gets_an_internal_note_or_none(
    studio, desk, helpdesk, heeds_properties, notes
):
    helpdesk.has_request_type, helpdesk.heeds_properties = False, heeds_properties
    desk.deliver(helpdesk.open())
    studio.run_jobs()
    assert [is_internal for _, is_internal in helpdesk.issues[41].notes] == notes
    assert bool(studio.get("/outgoing", status="failed")["items"]) != heeds_properties


@only(FakeJira)
@pytest.mark.parametrize(("writer", "is_response"), [("customers-own-id", False), ("19", True)])
def test_only_staff_respond_although_a_customer_has_an_atlassian_account(
    studio, desk, helpdesk, writer, is_response
):
    helpdesk.clock, helpdesk.replier = studio.clock.now, writer
    desk.change(api=helpdesk.access | {"write_back": False})
    desk.deliver(helpdesk.open())
    studio.clock.set("mon 09:30")
    helpdesk.change(replied=moment("mon 09:15"))
    comment = {"author": helpdesk.person(writer), "body": "Any news?", "created": at("mon 09:15")}
    event = {"webhookEvent": "comment_created", "comment": comment, "issue": {"id": "10041"}}
    assert desk.post(json.dumps(event).encode()).json()["status"] == "ignored"
    studio.run_jobs()  # The webhook cannot tell, so Jira is asked.
    assert desk.ticket()["responded_at"] == (at("mon 09:15") if is_response else None)


@only(FakeFreshdesk)
def test_freshdesks_companies_cost_no_calls_of_their_own(studio, desk, helpdesk):
    helpdesk.clock = studio.clock.now
    desk.change(api=helpdesk.access | {"write_back": False})
    for number in range(1, 6):
        helpdesk.open(number, organization=f"Firm {number}", email="pat@mail.example")
    assert desk.catch_up()["catch_up_error"] is None
    senders = {delivery["sender"] for delivery in desk.deliveries(status="unplaced")}
    assert senders == {f"pat@mail.example, Firm {number}" for number in range(1, 6)}
    assert len(helpdesk.calls) == 3  # The lists of tickets, of deleted ones, and of spam.
