"""What a helpdesk knows of the work: that it has begun, was answered, took time, or is void."""

import json

import pytest

from tests.integrations import senders
from tests.integrations.helpdesks import FakeFreshdesk, FakeJira, FakeZendesk
from tests.integrations.senders import Issue
from tests.studio import at, crew, moment


def as_of(time, **fields):
    return Issue(updated=moment(time), **fields)


def send(connection, document):
    return connection.post(json.dumps(document).encode()).json()


def sla_report(studio):
    rows = studio.get("/reports/sla", **{"from": "2026-03-02", "to": "2026-03-02"})["items"]
    return next(row for row in rows if row["name"] == "normal")


@pytest.fixture
def jira(connect, bakery, ann, bob):
    return connect("jira", mapping={"programmers": {"17": ann, "18": bob}})


def test_an_issue_in_progress_is_under_way_with_its_assignee(studio, jira, ann, bob):
    jira.deliver()
    studio.clock.set("mon 09:20")
    jira.deliver(as_of("mon 09:10", status="In Review", assignee="18"))
    ticket = jira.ticket()
    assert (ticket["status"], crew(ticket)) == ("in_progress", [bob])
    assert ticket["planned_start"] == at("mon 09:10")

    for time, changes, status in [
        ("mon 09:12", {"status": "In Review", "assignee": "17"}, "in_progress"),
        ("mon 09:14", {"status": "On hold", "assignee": "17"}, "paused"),
        ("mon 09:16", {"status": "In Review", "assignee": "17"}, "in_progress"),
        ("mon 09:18", {"status": "To Do", "assignee": "17"}, "scheduled"),
    ]:
        jira.deliver(as_of(time, **changes))
        assert jira.ticket()["status"] == status
    assert crew(jira.ticket()) == [ann]


def replies(issue, time):
    """By preset, the webhook of an agent's public reply."""
    stamp, issue = at(time), issue.changed(updated=moment(time), replied=moment(time))
    in_zendesk = {"is_public": True, "author": {"is_staff": True}}
    on_github = {"author_association": "MEMBER", "user": {"login": "ann"}, "created_at": stamp}
    in_jira = {"author": {"accountType": "atlassian", "accountId": "17"}, "created": stamp}
    bare_issue = {"id": str(10000 + issue.number), "fields": {"summary": "Part of it"}}
    return {
        "zammad": senders.zammad(issue),
        "zendesk": senders.zendesk(issue) | {"event": {"comment": in_zendesk}},
        "github": senders.github(issue) | {"action": "created", "comment": on_github},
        "jira": {"webhookEvent": "comment_created", "comment": in_jira, "issue": bare_issue},
        "freshdesk": {"ticket_id": issue.number, "is_reply": True},
        "custom": {"id": issue.number, "responded_at": stamp},
    }


def test_a_reply_in_the_helpdesk_meets_the_response_sla_at_its_own_time(studio, connect, ann):
    client = studio.client(sla={"normal": {"response_minutes": 60}}, default_skill="php")
    issue = Issue(created=moment("mon 09:00"), updated=moment("mon 09:00"))
    for preset, reply in replies(issue, "mon 09:15").items():
        studio.clock.set("mon 09:00")
        connection = connect(preset, client_id=client, mapping={"programmers": {"17": ann}})
        ticket = {"id": connection.deliver(issue)["ticket_id"]}
        studio.clock.set("mon 09:15" if preset == "freshdesk" else "mon 11:00")
        assert send(connection, reply)["reason"] == "Recorded the first response."
        ticket = studio.read(ticket)
        assert (ticket["responded_at"], ticket["title"]) == (at("mon 09:15"), Issue.title)
    assert (sla_report(studio)["response_met"], sla_report(studio)["response_missed"]) == (6, 0)


def test_a_reply_that_is_heard_of_late_replaces_the_close_as_the_response(studio, connect, bakery):
    zendesk = connect("zendesk")
    zendesk.deliver()
    studio.clock.set("mon 12:00")
    zendesk.deliver(as_of("mon 11:00", status="solved"))
    send(zendesk, replies(Issue(), "mon 09:15")["zendesk"])
    ticket = zendesk.ticket()
    assert (ticket["responded_at"], ticket["status"]) == (at("mon 09:15"), "completed")


@pytest.mark.parametrize("helpdesk", [FakeZendesk, FakeJira, FakeFreshdesk], indirect=True)
def test_a_catch_up_finds_the_first_reply(studio, desk, helpdesk):
    helpdesk.clock = studio.clock.now
    helpdesk.open(replied=moment("mon 09:15"))
    studio.clock.set("mon 11:00")
    desk.catch_up()
    assert desk.ticket()["responded_at"] == at("mon 09:15")


def test_time_spent_is_logged_once_and_follows_a_correction(studio, jira):
    jira.deliver(Issue(spent_minutes=30))
    logs = f"/tickets/{jira.ticket()['id']}/time-logs"
    studio.post(logs, minutes=15)  # Somebody logs the same quarter hour in both places.
    for spent, expected in [(45, [30, 15]), (1200, [30, 15, 1155]), (120, [30, 15, 75]), (5, [15])]:
        jira.deliver(Issue(spent_minutes=spent))
        in_order = sorted(studio.get(logs)["items"], key=lambda log: log["id"])
        assert [log["minutes"] for log in in_order] == expected


def test_rejected_work_is_cancelled_even_after_its_close_and_deleted_work_stays_done(
    studio, jira, connect
):
    def status_after(connection, *documents):
        receipts = [send(connection, document) for document in documents]
        return studio.get(f"/tickets/{receipts[-1]['ticket_id']}")["status"]

    studio.patch("/studio", default_sla={"normal": {"resolution_minutes": 48_000}})

    def in_jira(number, **fields):
        return senders.jira(Issue(number, **fields))

    rejected = in_jira(1, status="Done", resolution="Won't Do")
    assert status_after(jira, in_jira(1), rejected) == "cancelled"
    done = in_jira(2, status="Done", resolution="Done")
    deleted = done | {"webhookEvent": "jira:issue_deleted"}
    assert status_after(jira, in_jira(2), done, deleted) == "completed"

    opened, closed = (senders.zendesk(Issue(status=status)) for status in ("new", "closed"))
    merged = closed | {"type": "zen:event-type:ticket.merged"}
    assert status_after(connect("zendesk"), opened, closed, merged, closed) == "cancelled"
    assert sla_report(studio)["resolution_met"] == 1


def test_a_moved_issue_gets_its_new_key_and_client(studio, connect, ann):
    studio.client("Inbox")
    shop = studio.client("Shop")
    jira = connect("jira")
    jira.deliver(Issue(project="INBOX"))
    jira.deliver(as_of("mon 08:56", project="SHOP"))
    assert (jira.ticket()["external_id"], jira.ticket()["client_id"]) == ("SHOP-41", shop)


def test_an_issue_that_moved_since_its_import_is_not_doubled(studio, connect, ann):
    studio.client("Inbox")
    shop = studio.client("Shop")
    export = (
        "Summary,Issue key,Issue id,Status,Project key,Project name,Priority\n"
        "No basket,INBOX-5,10041,To Do,INBOX,Inbox,Medium\n"
    )
    studio.request("POST", "/imports", files={"file": ("jira.csv", export)})
    jira = connect("jira")
    jira.deliver(Issue(title="No basket"))
    assert (jira.ticket()["external_id"], jira.ticket()["client_id"]) == ("SHOP-41", shop)


def test_a_corrected_customer_brings_their_sla_unless_a_manager_chose(studio, connect, bakery):
    florist, cafe = studio.client_with_sla("Florist", normal=120), studio.client("Cafe")
    zammad = connect("zammad")
    zammad.deliver()
    zammad.deliver(as_of("mon 08:56", organization="Nobody", email="sam@mail.example"))
    zammad.deliver(as_of("mon 08:57", organization="Florist", email="sam@mail.example"))
    assert (zammad.ticket()["client_id"], zammad.ticket()["due_at"]) == (florist, at("mon 11:00"))

    studio.patch(f"/tickets/{zammad.ticket()['id']}", client_id=cafe)
    assert "a manager chose" in zammad.deliver(as_of("mon 08:58"))["reason"]
    assert zammad.ticket()["client_id"] == cafe
