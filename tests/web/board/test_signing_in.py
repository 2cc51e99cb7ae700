"""Who gets onto the board, and what they may do there."""

from datetime import timedelta

from app.web.board.pages.sign_in import sign_in_link
from tests.studio import ADMIN_KEY
from tests.web.board.pages import invitation, parse, secret_of


def is_signed_in(visitor):
    return visitor.http.get("/pulse", follow_redirects=False).status_code == 200


def test_signing_in_leads_to_the_wanted_page_but_never_to_another_site(stranger):
    form = stranger.open("/tickets", state="open")
    assert "unknown or revoked" in stranger.press(form, "Sign in", 401, key="no").one("@alert").text
    assert stranger.press(form, "Sign in", key=ADMIN_KEY).one("h1").text == "Tickets"

    for elsewhere in ("//other.example", "https://other.example", "/\\other.example", "/\t/x"):
        fields = {"key": ADMIN_KEY, "next": elsewhere}
        answer = stranger.http.post("/sign-in", data=fields, follow_redirects=False)
        assert answer.headers["location"] == "/"


def test_the_cookie_is_hidden_from_scripts_and_is_no_key(stranger):
    url = "https://testserver/sign-in"
    answer = stranger.http.post(url, data={"key": ADMIN_KEY}, follow_redirects=False)

    cookie = answer.headers["set-cookie"]
    assert {"HttpOnly", "SameSite=lax", "Secure"} <= set(cookie.split("; "))
    assert ADMIN_KEY not in cookie
    as_key = {"Authorization": f"Bearer {answer.cookies['dispatch_session']}"}
    assert stranger.http.get("https://testserver/v1/tickets").status_code == 401
    assert stranger.http.get("/v1/tickets", headers=as_key).status_code == 401


def test_intake_keys_get_neither_the_board_nor_reports_nor_feeds(studio, stranger):
    studio.programmer()
    for key in (studio.key("intake"), studio.key("intake", client_id=studio.client())):
        assert "cannot sign in" in parse(stranger.sign_in(secret_of(key)), 403).one("@alert").text
        assert not is_signed_in(stranger)
        for report in ("utilisation", "team-load", "sla", "client-hours"):
            assert studio.api.get(f"/v1/reports/{report}", headers=key).status_code == 403
        assert studio.api.post("/v1/programmers/1/feed", headers=key).status_code == 403


def test_a_form_needs_a_token_of_its_own_session_and_takes_no_dry_run(studio, manager, stranger):
    stranger.sign_in(ADMIN_KEY)
    for token in ("", "é.é", stranger.token()):
        assert manager.http.post("/runs", data={"token": token}).status_code == 403
    assert manager.token() != manager.token()
    assert (
        manager.http.post("/runs?dry_run=true", data={"token": manager.token()}).status_code == 422
    )
    assert studio.get("/plans")["items"] == []


def test_forms_from_other_sites_are_refused_even_with_a_token(manager):
    fields = {"token": manager.token(), "key": ADMIN_KEY}
    for headers in (
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
    ):
        for path in ("/runs", "/sign-in"):
            assert manager.http.post(path, data=fields, headers=headers).status_code == 403
    own = {"Origin": "http://testserver"}
    assert manager.http.post("/runs", data=fields, headers=own).status_code == 200


def test_a_session_ends_with_its_key_or_after_two_weeks(studio, manager, stranger):
    key = studio.post("/keys", name="Wall screen", scope="read")
    stranger.sign_in(key["key"])
    studio.clock.now += timedelta(days=13)
    assert is_signed_in(stranger)

    assert studio.api.delete(f"/v1/keys/{key['id']}").is_success
    assert (is_signed_in(stranger), is_signed_in(manager)) == (False, True)
    studio.clock.now += timedelta(days=1)
    assert not is_signed_in(manager)


def test_signing_out_also_ends_a_copy_of_the_cookie(manager, stranger):
    stranger.http.cookies.update(manager.http.cookies)
    assert is_signed_in(stranger)
    manager.press(manager.open("/"), "Sign out")
    assert not is_signed_in(stranger)


def test_a_link_signs_in_once_and_only_for_a_quarter_of_an_hour(studio, stranger):
    link, late = sign_in_link(studio.service, ""), sign_in_link(studio.service, "")
    for _second_click_too in range(2):
        assert "New ticket" in stranger.open(link).text

    stranger.http.cookies.clear()
    assert "has been used" in stranger.open(link, 401).one("@alert").text
    studio.clock.now += timedelta(minutes=15)
    assert "has expired" in stranger.open(late, 401).one("@alert").text


def test_an_invitation_signs_in_any_device_for_a_week_and_until_revoked(studio, ada, stranger):
    replaced, link = invitation(studio, 1), invitation(studio, 1)
    assert "has ended" in stranger.open(replaced, 401).text
    for _device in range(2):
        stranger.http.cookies.clear()
        assert stranger.open(link).one("h1").text == "Ada"

    studio.clock.now += timedelta(days=1000)
    assert (is_signed_in(ada), is_signed_in(stranger)) == (True, True)
    assert ada.open(link).one("h1").text == "Ada"
    stranger.http.cookies.clear()
    stranger.open(link, 401)

    assert studio.api.delete("/v1/programmers/1/invitation").status_code == 204
    assert not is_signed_in(ada)


def test_a_manager_who_opens_an_invitation_stays_a_manager(studio, manager):
    studio.programmer("Ada")
    ticket = studio.ticket(studio.client())
    invited = manager.press(manager.open("/settings/people/1"), "Make an invitation")

    manager.press(manager.open(invited.one(".secret")["value"]), "Start")

    assert studio.history(ticket)[-1]["actor"] == "Ada"
    assert "New ticket" in manager.open("/").text
    assert studio.api.delete("/v1/programmers/1").is_success
    manager.open("/my-work", 403)
