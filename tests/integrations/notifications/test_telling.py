"""Who is told what, and when, through a real SMTP server and the chats' stand-ins."""

from datetime import timedelta

import pytest

from app.worker.connections import queue_notices, sweep_connections
from tests.integrations.senders import Issue

ANN = "ann@studio.example"
MY_WORK = "https://plan.example/my-work"


@pytest.fixture
def at_time(studio):
    """Moves the clock, and runs what the worker runs each minute."""

    def at_time(time):
        studio.tick(time)
        queue_notices(studio.service)
        sweep_connections(studio.service)
        studio.run_jobs()

    return at_time


@pytest.fixture
def anns_mail(studio, ann, at_time):
    """Her day has begun, with nothing in it."""
    channel = studio.post("/channels", medium="email", programmer_id=ann)
    at_time("mon 09:00")
    return channel


def test_programmers_hear_of_firm_work_that_is_given_and_taken(
    studio, mail, chats, anns_mail, bakery, bob
):
    first = studio.ticket(bakery, 240, title="Mend the basket")
    later = studio.ticket(bakery, title="Next week's", not_before="2026-03-09T09:00:00Z")
    studio.run_jobs()
    given = "#1 Mend the basket, from Mon 02 Mar 09:00"
    assert mail.texts(ANN) == [f"Yours now:\n- {given}\n\n{MY_WORK}"]
    assert mail.messages(ANN)[0]["Subject"] == f"Yours now: {given}"

    studio.patch(f"/tickets/{first['id']}", estimate_minutes=300)
    studio.step(later, "cancel")
    studio.run_jobs()
    assert len(mail.texts(ANN)) == 1

    studio.post("/channels", medium="slack", address=chats.address("slack"), programmer_id=bob)
    studio.pin(first, bob)
    studio.run_jobs()
    assert mail.texts(ANN)[1] == f"No longer yours:\n- #1 Mend the basket\n\n{MY_WORK}"
    studio.step(first, "complete")
    studio.run_jobs()
    (to_bob,) = chats.shown["/slack/team"]
    assert f"*Yours now*\n• {given}" in to_bob


def test_a_night_is_quiet_and_the_morning_brings_one_message(
    studio, mail, anns_mail, bakery, ann, at_time
):
    studio.clock.set("mon 20:00")
    undone, kept = (studio.ticket(bakery, 240, title=title) for title in ("Undone", "Kept"))
    studio.ticket(bakery, 120, title="Afternoon")
    for ticket in (undone, kept):
        studio.pin(ticket, ann)
    studio.step(undone, "cancel")
    at_time("tue 08:59")
    assert mail.texts(ANN) == []

    at_time("tue 09:00")
    at_time("tue 09:01")
    (text,) = mail.texts(ANN)
    assert "Undone" not in text
    assert "Today:\n- 09:00 #2 Kept\n- 13:00 #3 Afternoon (expected)\n" in text


def test_somebody_who_is_away_is_left_alone_and_somebody_on_call_is_not(
    studio, mail, anns_mail, bakery, ann, bob, at_time
):
    always = {day: [["00:00", "24:00"]] for day in ("mon", "tue")}
    calendar = studio.post("/calendars", name="Always", timezone="UTC", hours=always)["id"]
    studio.patch(f"/programmers/{bob}", on_call=[{"priority": "critical", "calendar_id": calendar}])
    studio.post("/channels", medium="email", programmer_id=bob)
    studio.post(f"/programmers/{ann}/absences", start="2026-03-03", end="2026-03-03")
    studio.clock.set("mon 20:00")
    for who in (ann, bob):
        studio.pin(studio.ticket(bakery), who)
    studio.run_jobs()
    (to_bob,) = mail.texts("Bob@studio.example")
    assert "Today" not in to_bob
    at_time("tue 10:00")
    assert mail.texts(ANN) == []


def test_a_manager_hears_once_of_each_thing_that_needs_a_person(
    studio, chats, connect, bakery, at_time
):
    studio.post("/channels", medium="teams", address=chats.address("teams"))
    studio.step(studio.ticket(bakery), "complete")
    studio.ticket(bakery, skill="cobol", title="Old tills")
    studio.run_jobs()
    stranger = Issue(email="sam@elsewhere.example", organization="")
    zammad = connect("zammad")
    for minute in (1, 2):
        zammad.deliver(stranger.changed(updated=stranger.updated + timedelta(minutes=minute)))
        at_time(f"mon 09:0{minute}")
    assert chats.shown["/teams/team"] == [
        "Nobody can take\n#2 Old tills (The Bakery, normal)",
        "Could not be taken in\nNo client matches sam@elsewhere.example.",
    ]

    studio.clock.set("mon 18:00")
    for _ in range(3):
        studio.ticket(bakery, skill="cobol")
        studio.run_jobs()
    assert len(chats.shown["/teams/team"]) == 2
    at_time("tue 09:00")
    (in_the_morning,) = chats.shown["/teams/team"][2:]
    assert in_the_morning.count("Fix it") == 3


def test_a_nightly_run_is_one_message_however_much_it_moves(studio, chats, bakery, at_time):
    studio.post("/channels", medium="teams", address=chats.address("teams"))
    studio.patch("/studio", guard_slas=False)
    studio.clock.set("mon 01:00")
    for minutes in (240, 120, 60):  # The other order waits less.
        studio.ticket(bakery, minutes)

    assert studio.nightly_run()["status"] == "published"
    for time in ("mon 09:00", "mon 09:01"):
        at_time(time)

    assert chats.shown["/teams/team"] == ["Planning\nRun 1 found a better plan. Tasks moved: 3."]


def test_news_waits_out_a_server_that_is_down_and_a_refusal_needs_a_person(
    studio, mail, anns_mail, bakery, ann, wait
):
    mail.refusals = ["451 Try later"] * 12 + ["550 No such mailbox"]
    studio.pin(studio.ticket(bakery, 600), ann)
    for _ in range(14):
        wait(minutes=6, seconds=1)
    (failure,) = studio.get("/outgoing")["items"]
    assert (failure["status"], failure["channel_id"]) == ("failed", anns_mail["id"])
    assert "No such mailbox" in failure["error"]

    studio.patch(f"/channels/{anns_mail['id']}", address="ann@new.example")
    studio.run_jobs()
    (text,) = mail.texts("ann@new.example")
    assert "#1 Fix it" in text


def test_a_programmer_chooses_their_own_channel_and_its_secret_is_not_shown(studio, chats, ann):
    own = studio.key("programmer", programmer_id=ann)
    assert studio.api.get("/v1/me/channel", headers=own).status_code == 404
    assert studio.request("PUT", "/me/channel", {"medium": "email"}, headers=own)["name"] == ANN
    chat = {"medium": "mattermost", "address": chats.address("mattermost", "secret-key")}
    studio.request("PUT", "/me/channel", chat, headers=own)
    (channel,) = studio.get("/channels")["items"]
    assert "secret-key" not in str(channel)

    assert studio.request("POST", "/me/channel/test", headers=own) == {"ok": True, "error": None}
    assert list(chats.shown) == ["/mattermost/secret-key"]
    chats.fail_once("POST", "", 404, body=b"channel_not_found")
    assert "channel_not_found" in studio.post(f"/channels/{channel['id']}/test")["error"]
    assert studio.api.get("/v1/channels", headers=own).status_code == 403
    assert studio.api.delete("/v1/me/channel", headers=own).status_code == 204


def test_an_address_that_cannot_work_is_refused(studio, chats):
    for medium, address in [
        ("email", None),
        ("email", f"{ANN}, bob@studio.example"),
        ("email", f"{ANN}\r\nBcc: x@else.example"),
        ("slack", None),
        ("slack", ANN),
        ("slack", f"{chats.url}/triggers/1"),
        ("teams", "https://studio.webhook.office.com/hook"),
    ]:
        answer = studio.api.post("/v1/channels", json={"medium": medium, "address": address})
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, "address")


class TestWithNothingSetUp:
    @pytest.fixture
    def settings(self, settings):
        return settings.model_copy(update={"smtp_url": None})

    def test_email_is_refused_with_the_settings_that_it_needs(self, studio):
        answer = studio.api.post("/v1/channels", json={"medium": "email", "address": ANN})
        assert "DISPATCH_SMTP_URL" in answer.json()["detail"]
