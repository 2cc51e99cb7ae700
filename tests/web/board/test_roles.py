"""Named managers, account managers and onlookers, and what revoking somebody ends."""

import pytest

from tests.studio import task
from tests.web.board.pages import invitation, secret_of

NEW = {"title": "Members area", "client_id": 1, "skill": "php", "estimate_minutes": "2"}


def invite(manager, guest, name, role):
    page = manager.press(
        manager.open("/settings/keys"), "Make an invitation", person=name, role=role
    )
    return guest.open(page.one(".secret")["value"])


@pytest.fixture
def paid(studio):
    """Two programmers who differ in their pay alone, and a client."""
    for name, cost in (("Ada", 7311), ("Bo", 7322)):
        studio.programmer(name, {"php": {"cost_per_hour": cost}})
    studio.client()


def test_an_invited_manager_is_named_and_stays_until_revoked(studio, manager, stranger, paid):
    ticket = studio.ticket(1)
    invite(manager, stranger, "Kim", "admin")
    stranger.press(stranger.open("/tickets/1"), "Pause")
    own = {"medium": "slack", "address": "https://chat.example/hooks/kim"}
    stranger.press(stranger.open("/messages"), "Save", **own)
    stranger.press(stranger.open("/settings/keys"), "Make it", name="Kim's script", scope="admin")
    assert [e["actor"] for e in studio.history(ticket) if e["kind"] == "paused"] == ["Kim"]

    question = manager.press(manager.open("/settings/keys"), "Revoke access")
    assert "go on working: “Kim's script”" in question.text
    manager.press(question, "Revoke")

    assert stranger.http.get("/tickets").url.path == "/sign-in"
    assert studio.get("/channels")["items"] == []


def test_an_invited_managers_session_outlasts_a_keys(studio, manager, stranger, paid):
    invite(manager, stranger, "Kim", "admin")

    studio.clock.set("+++mon 09:00")

    assert stranger.http.get("/tickets").url.path == "/tickets"
    assert manager.http.get("/tickets").url.path == "/sign-in"


def test_an_account_manager_quotes_enters_and_follows_but_sees_no_pay(
    studio, manager, stranger, paid
):
    invite(manager, stranger, "Sam", "accounts")

    quote = stranger.press(stranger.open("/tickets/new"), "Get a quote", **NEW)
    page = stranger.press(quote, "Book it")
    page = stranger.press(stranger.press(page, "Pause"), "Undo")

    assert studio.history({"id": 1})[0]["actor"] == "Sam"
    assert studio.read({"id": 1})["status"] == "scheduled"
    reason = studio.read({"id": 1})["explanation"]["tasks"][0]["reason"]
    assert reason in manager.open("/tickets/1").text
    assert reason not in quote.text + page.text
    assert not {"Start", "Complete", "See what would move"} & {b.text for b in page.all("button")}
    for path in ("/settings/people/1", "/settings/studio", "/runs"):
        stranger.open(path, 403)


def test_an_account_managers_edit_keeps_the_profit_that_they_cannot_see(
    studio, manager, stranger, paid
):
    studio.ticket(1, tasks=[task("a", profit_by_programmer={"1": 7399}), task("b")])
    invite(manager, stranger, "Sam", "accounts")

    assert "7399" not in stranger.http.get("/tickets/1/edit").text
    form = stranger.open("/tickets/1/edit")
    stranger.press(stranger.press(form, "Save", **{"tasks.0.value.estimate_minutes": "3"}), "Save")

    first = studio.read({"id": 1})["tasks"][0]
    assert (first["estimate_minutes"], first["profit_by_programmer"]) == (180, {"1": 7399})


def test_a_read_key_quotes_and_one_made_on_the_board_reads_no_pay(studio, manager, stranger, paid):
    page = manager.press(manager.open("/settings/keys"), "Make it", name="Wall", scope="read")
    from_board = {"Authorization": f"Bearer {page.one('.secret')['value']}"}

    assert "7311" not in studio.api.get("/v1/programmers", headers=from_board).text
    assert "7311" in studio.api.get("/v1/programmers", headers=studio.key("read")).text

    stranger.sign_in(secret_of(from_board))
    quote = stranger.press(stranger.open("/tickets/new"), "Get a quote", **NEW)
    assert quote.all(".crew")
    assert "Book it" not in quote.text
    stranger.press(quote, "Quote again", 403, book="anyway")


def test_revoking_a_programmer_ends_their_feed_and_their_chat(studio, manager, stranger, paid):
    stranger.open(invitation(studio, 1))
    feed = studio.post("/programmers/1/feed")["url"]
    address = "https://chat.example/hooks/ada"
    studio.post("/channels", medium="slack", address=address, programmer_id=1)
    assert studio.api.get(feed).status_code == 200

    question = manager.press(manager.open("/settings/people/1"), "Revoke access")
    manager.press(question, "Revoke access")

    assert stranger.http.get("/my-work").url.path == "/sign-in"
    assert studio.api.get(feed).status_code == 404
    assert studio.get("/channels")["items"] == []
