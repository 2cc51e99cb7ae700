"""Studio Dispatch against a real Redmine and a real Gitea."""

import time
from datetime import timedelta

import pytest

from benchmarks.serving import eventually
from tests.peers.trackers import Gitea, Redmine, today
from tests.studio import crew

pytestmark = pytest.mark.peers


def only(kind):
    return pytest.mark.parametrize("tracker", [kind], indirect=True, ids=[kind.preset])


def time_logs(dispatch):
    logs = dispatch.get(f"/tickets/{dispatch.ticket()['id']}/time-logs")["items"]
    return sorted((log["minutes"], log["programmer_id"], log["at"][:10]) for log in logs)


def test_a_ticket_lives_its_whole_life_with_no_echo(dispatch, tracker):
    ann, bob = dispatch.programmers.values()
    tracker.send_webhooks(dispatch.connect(tracker))
    number = tracker.open("Checkout fails für café orders")

    # Nobody asks for a catch-up here: a webhook or the minute's poll brings it.
    (note,) = eventually(lambda: tracker.bots_notes(number), "the note")
    assert (tracker.assignee(number), "with Ann" in note) == ("ann", True)
    dispatch.catch_up()
    ticket, actions = dispatch.ticket(), tracker.bots_actions(number)
    assert (ticket["title"], crew(ticket)) == ("Checkout fails für café orders", [ann])
    assert (len(actions), ticket["responded_at"]) == (2, None)  # The assignment and the note.

    tracker.comment(number, "pat", "Any news?")
    dispatch.catch_up()
    assert dispatch.ticket()["responded_at"] is None
    tracker.comment(number, "ann", "We are on it.")
    dispatch.catch_up()
    assert dispatch.ticket()["responded_at"] is not None
    assert tracker.bots_actions(number) == actions

    tracker.assign(number, "bob")
    dispatch.catch_up()
    assert (crew(dispatch.ticket()), tracker.assignee(number)) == ([bob], "bob")
    assert ["with Bob" in note for note in tracker.bots_notes(number)] == [False, True]

    tracker.log_time(number, "bob", 90)
    mistake = tracker.log_time(number, "ann", 10)
    dispatch.catch_up()
    assert time_logs(dispatch) == [(10, ann, str(today())), (90, bob, str(today()))]
    tracker.delete_time(number, mistake)
    tracker.close(number)
    dispatch.catch_up()
    assert dispatch.ticket()["status"] == "completed"
    assert time_logs(dispatch) == [(90, bob, str(today()))]

    def traces():
        deliveries = dispatch.get("/deliveries", status=["applied", "failed", "unplaced"])
        return dispatch.ticket()["version"], deliveries, tracker.bots_actions(number)

    before = traces()
    dispatch.catch_up()
    assert traces() == before
    assert len(tracker.bots_actions(number)) == 3  # Only the note about Bob has been added.


def test_our_own_reassignment_does_not_lift_a_managers_pin(dispatch, tracker):
    bob = dispatch.programmers["bob"]
    tracker.send_webhooks(dispatch.connect(tracker))
    number = tracker.open("Fix it")
    dispatch.catch_up()
    pin = f"/tickets/{dispatch.ticket()['id']}/tasks/main/pin"
    dispatch.request("PUT", pin, json={"crew": [{"programmer_id": bob}]})
    eventually(lambda: tracker.assignee(number) == "bob", "the write-back")
    dispatch.catch_up()
    (task,) = dispatch.ticket()["tasks"]
    assert task["pin"]["crew"][0]["programmer_id"] == bob


def test_priority_due_date_rejection_and_deletion_are_caught_up(dispatch, tracker):
    dispatch.connect(tracker, write_back=False)
    urgent, rejected, deleted = map(tracker.open, ("urgent", "rejected", "deleted"))
    dispatch.catch_up()
    due = today() + timedelta(days=9)
    tracker.make_urgent_and_due(urgent, due)
    tracker.reject(rejected)
    tracker.delete(deleted)
    dispatch.catch_up()
    tickets = {ticket["title"]: ticket for ticket in dispatch.tickets()}
    assert tickets["urgent"]["priority"] == "urgent"
    assert tickets["urgent"]["due_at"] == f"{due}T23:59:59Z"
    assert [tickets[title]["status"] for title in ("rejected", "deleted")] == ["cancelled"] * 2


def test_250_missed_changes_are_caught_up_although_the_worker_is_killed(dispatch, tracker):
    dispatch.connect(tracker, write_back=False)
    known = [tracker.open(f"old {count}") for count in range(100)]
    dispatch.catch_up()
    dispatch.worker.stop()

    for count, number in enumerate(known[:50]):
        tracker.rename(number, f"renamed {count}")
    for number in known[50:]:
        tracker.close(number)
    for count in range(150):
        tracker.open(f"new {count}")
    expected = {(f"renamed {count}", True) for count in range(50)}
    expected |= {(f"old {count}", False) for count in range(50, 100)}
    expected |= {(f"new {count}", True) for count in range(150)}

    def caught_up():
        found = {(each["title"], each["closed_at"] is None) for each in dispatch.tickets()}
        return len(found & expected)

    dispatch.post(f"{dispatch.connection}/catch-up")
    dispatch.start_worker()
    eventually(lambda: caught_up() >= 110, "half of the changes", seconds=600)
    dispatch.kill_worker()
    assert caught_up() < 250
    dispatch.start_worker()
    eventually(lambda: time.sleep(1) or caught_up() == 250, "the other half", seconds=600)
    assert len(dispatch.tickets()) == 250
    assert dispatch.get("/deliveries", status=["failed", "unplaced"])["items"] == []


def test_the_connections_test_signs_in_and_a_wrong_key_is_reported(dispatch, tracker):
    dispatch.connect(tracker)
    checkup = dispatch.post(f"{dispatch.connection}/test")
    assert (checkup["ok"], checkup["warning"]) == (True, None)
    assert "bot" in checkup["signed_in_as"].lower()
    unmatched = {
        (each["name"] or each["account"]).lower() for each in checkup["unmatched_accounts"]
    }
    assert unmatched == ({"bot example"} if tracker.preset == "redmine" else {"bot", "root"})

    dispatch.request(
        "PATCH", dispatch.connection, json={"api": tracker.access() | {"token": "0" * 40}}
    )
    assert "401" in dispatch.post(f"{dispatch.connection}/test")["error"]
    dispatch.post(f"{dispatch.connection}/catch-up")
    assert "401" in eventually(lambda: dispatch.get(dispatch.connection)["catch_up_error"], "it")


@only(Redmine)
def test_redmines_estimate_and_stock_words_are_read(dispatch, tracker):
    dispatch.connect(tracker, write_back=False, projects=[])
    number = tracker.open("Fix it")
    tracker.change(number, estimated_hours=1.5)
    tracker.set_priority(number, "Immediate")
    for there, here in [
        ("In Progress", "in_progress"),
        ("Feedback", "paused"),
        ("Resolved", "completed"),
        ("In Progress", "in_progress"),
    ]:
        tracker.set_status(number, there)
        dispatch.catch_up()
        assert dispatch.ticket()["status"] == here
    ticket = dispatch.ticket()
    assert (ticket["priority"], ticket["tasks"][0]["estimate_minutes"]) == ("critical", 90)


@only(Redmine)
def test_a_redmine_admins_key_matches_people_by_their_addresses(dispatch, tracker):
    dispatch.connect(tracker, token=tracker.key_of("admin"))
    dispatch.request("PATCH", dispatch.connection, json={"mapping": {}})
    number = tracker.open("Fix it")
    tracker.log_time(number, "bob", 30)
    dispatch.catch_up()
    assert tracker.assignee(number) == "ann"
    assert time_logs(dispatch) == [(30, dispatch.programmers["bob"], str(today()))]


@only(Redmine)
def test_no_note_is_left_where_redmine_would_show_it_to_the_client(dispatch, tracker):
    tracker.set_role("bot", "Reporter")
    dispatch.connect(tracker)
    assert "private notes" in dispatch.post(f"{dispatch.connection}/test")["warning"]
    number = tracker.open("Fix it")
    dispatch.catch_up()
    assert (len(dispatch.tickets()), tracker.bots_notes(number)) == (1, [])


@only(Gitea)
def test_giteas_webhooks_alone_tell_a_collaborators_reply_from_a_clients(dispatch, tracker):
    tracker.send_webhooks(dispatch.connect(tracker, write_back=False, catch_up=False))
    number = tracker.call("POST", f"/repos/{tracker.name}/issues", {"title": "Fix it"})["number"]
    eventually(dispatch.tickets, "the ticket")
    tracker.comment(number, "pat", "Me too.")
    eventually(lambda: dispatch.get("/deliveries", status="ignored")["items"], "the comment")
    assert dispatch.ticket()["responded_at"] is None
    tracker.comment(number, "ann", "We are on it.")
    eventually(lambda: dispatch.ticket()["responded_at"], "the response")
    tracker.delete(number)
    eventually(lambda: dispatch.ticket()["status"] == "cancelled", "the deletion")
