"""What all forms share: reading what people type, asking first, reloads, and errors as pages."""

import pytest
from fastapi.testclient import TestClient

from app.use_cases.roster.register import Register
from tests.studio import at
from tests.web.board.pages import parse

BROWSER = {"Accept": "text/html,*/*"}


def notices(page):
    return [each.text for each in page.all(".notice") if "data-notice" in each.attributes]


def test_a_bare_number_is_hours_and_the_next_page_says_so_once(studio, manager):
    typed = {"name": "Shop", "sla.normal.resolution_minutes": "16", "monthly_hours": "7,5"}

    page = manager.press(manager.open("/settings/clients/new"), "Add", **typed)

    client = studio.get("/clients/1")
    assert (client["sla"]["normal"]["resolution_minutes"], client["monthly_hours"]) == (960, 7.5)
    assert notices(page) == ["SLA, Normal, Resolve within: “16” was read as 16 h."]
    assert notices(manager.open("/settings/clients/1")) == []


def test_hours_and_days_off_are_read_as_people_write_them(studio, manager):
    typed = {"name": "Short", "hours.mon": "9-1", "hours.tue": "9am-1pm", "holidays": "29.12.2026"}

    page = manager.press(manager.open("/settings/hours/new"), "Add", **typed)

    calendar = studio.get("/calendars/1")
    assert calendar["hours"]["mon"] == calendar["hours"]["tue"] == [["09:00", "13:00"]]
    assert calendar["holidays"] == ["2026-12-29"]
    assert "Hours, Monday: “9-1” was read as 09:00-13:00." in notices(page)


def test_two_skills_in_one_box_are_two_skills(studio, manager):
    typed = {"name": "Ada", "skills.0.key": "typo3, css", "skills.0.value.level": "2"}

    manager.press(manager.open("/settings/people/new"), "Add", **typed)

    skills = studio.get("/programmers/1")["skills"]
    assert {name: skill["level"] for name, skill in skills.items()} == {"typo3": 2, "css": 2}


def test_a_limit_that_a_client_leaves_empty_is_the_studios(studio, manager):
    studio.patch("/studio", default_sla={"normal": {"resolution_minutes": 240}})
    typed = {"name": "Shop", "sla.normal.response_minutes": "1"}
    manager.press(manager.open("/settings/clients/new"), "Add", **typed)

    ticket = studio.ticket(1)

    assert (ticket["respond_by"], ticket["due_at"]) == (at("mon 10:00"), at("mon 13:00"))


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"monthly_hours": "-1"}, "Monthly hours: must be at least 0."),
        ({"monthly_hours": "lots"}, "Monthly hours: “lots” is not a number."),
        ({"default_estimate_minutes": "9999"}, "Default estimate: must be at most 2,000 h."),
        ({"name": "x" * 256}, "Name: may have at most 255 characters."),
    ],
)
def test_a_refusal_is_in_the_users_words_and_keeps_what_was_typed(manager, typed, message):
    form = manager.open("/settings/clients/new")

    page = manager.press(form, "Add", 422, **{"name": "Shop", "email_domains": "a.example"} | typed)

    assert page.one("#refusal").text == message
    assert page.one("#field-email_domains")["value"] == "a.example"


def test_a_form_that_is_sent_twice_acts_once(studio, manager):
    team, key = manager.open("/settings/teams/new"), manager.open("/settings/keys")

    for _ in range(2):
        team_page = manager.press(team, "Add", name="Backend")
        key_page = manager.press(key, "Make it", name="Shop", scope="intake")

    assert len(studio.get("/teams")["items"]) == 1
    assert [each["name"] for each in studio.get("/keys")["items"]] == ["admin", "Shop"]
    assert "nothing was repeated" in notices(team_page)[0]
    assert "cannot be shown again" in notices(key_page)[0]
    assert key_page.all(".secret") == []


def test_a_question_changes_nothing_and_going_back_keeps_what_was_typed(studio, manager):
    studio.post("/invitations", name="Kim", scope="admin")
    typed = {"person": "kim", "role": "accounts"}

    question = manager.press(manager.open("/settings/keys"), "Make an invitation", **typed)
    assert "“kim” has access already" in question.text
    form = manager.press(question, "No, go back")
    assert len(studio.get("/keys")["items"]) == 2

    manager.press(manager.press(form, "Make an invitation"), "Invite them anyway")
    assert [studio.get("/keys")["items"][-1][name] for name in ("name", "scope")] == [
        *typed.values()
    ]


def test_a_fault_is_a_page_that_keeps_the_form_and_can_send_it_again(
    api, studio, manager, monkeypatch
):
    form = manager.open("/settings/teams/new")
    with TestClient(api.app, raise_server_exceptions=False) as http:
        http.cookies, manager.http = manager.http.cookies, http
        with monkeypatch.context() as broken:
            broken.setattr(Register, "create", None)
            page = manager.press(form, "Add", 500, name="Backend")

        assert page.one(".typed").text == "Name Backend"
        manager.press(page, "Send it again")

    assert [team["name"] for team in studio.get("/teams")["items"]] == ["Backend"]


def test_a_browser_gets_pages_for_errors_and_a_program_still_gets_problems(api, manager):
    for path in ("/nowhere", "/tickets/abc", "/tickets/7"):
        page = parse(manager.http.get(path, headers=BROWSER), 404)
        assert page.one("h1").text == "That is not here"
        assert page.all("a")[-1]["href"] == "/"
    too_large = manager.http.post("/tickets/new", data={"title": "x" * 3_000_000})
    assert parse(too_large, 413).one("h1").text == "That is too large"

    assert api.get("/nowhere").json()["status"] == 404
    assert api.get("/v1/tickets/7", headers=BROWSER).json()["status"] == 404


def test_opening_the_address_of_a_refused_tap_leads_back_to_the_page(ada):
    assert ada.http.get("/my-work/1/done").url.path == "/my-work"
