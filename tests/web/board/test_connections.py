"""The pages of connections: each tool's own form, reloads, and accounts."""

import json

from tests.integrations import senders
from tests.web.board.pages import submission


def add(manager, preset, **typed):
    page = manager.open("/settings/connections")
    return manager.press(page, "Add", name="Desk", preset=preset, **typed)


def inputs(page):
    return {each.attributes.get("name") for each in (*page.all("input"), *page.all("textarea"))}


def test_a_reload_makes_no_second_connection_or_feed_address(studio, manager):
    studio.programmer()
    connection = {"name": "Desk", "preset": "gitea"}
    for path, typed in [("/settings/connections", connection), ("/calendars", {})]:
        form = manager.open(path).one("main").all("form")[-1]
        action, values = submission(form, form.all("button")[0])
        first, again = (manager.http.post(action, data=values | typed) for _ in range(2))
        assert (first.history, len(again.history)) == ([], 1)
    assert len(studio.get("/connections")["items"]) == 1
    feed = first.text.partition("/feeds/")[2].partition('"')[0]
    assert studio.api.get(f"/feeds/{feed}").status_code == 200


def test_redmine_is_given_an_address_and_a_key_and_has_nothing_to_paste(studio, manager):
    page = add(manager, "redmine")
    assert page.all(".secret") == []
    assert {"api.url", "api.token", "api.projects"} <= inputs(page)
    assert inputs(page).isdisjoint({"secret", "api.repositories", "api.jql"})
    assert "No tickets arrive" in manager.press(page, "Test this connection").one("#checkup").text

    typed = {"api.url": "https://redmine.example", "api.token": "key", "api.projects": "shop, cafe"}
    manager.press(page, "Save", **typed, **{"api.poll_minutes": "2m"})
    api = studio.get("/connections/1")["api"]
    assert (api["projects"], api["catch_up"], api["write_back"]) == (["shop", "cafe"], True, True)
    assert api["poll_minutes"] == 2


def test_the_form_to_copy_makes_a_ticket(studio, manager):
    studio.programmer()
    markup = add(manager, "html_form", client_id=studio.client()).one("#form-to-copy").text
    action = markup.partition('action="')[2].partition('"')[0]
    fields = {"email": "pat@bakery.example", "subject": "Menu", "message": "Old", "_gotcha": ""}
    assert all(f'name="{name}"' in markup for name in fields)
    assert "Thank you" in studio.api.post(action, data=fields).text
    assert studio.get("/tickets/1")["title"] == "Menu"


def test_an_account_is_marked_as_no_programmers(studio, manager):
    studio.programmer()
    url, secret = (
        e["value"] for e in add(manager, "custom", client_id=studio.client()).all(".secret")
    )
    body = json.dumps({"id": 1, "title": "Invoice", "assignee": "maria"}).encode()
    studio.api.post(url, content=body, headers=senders.signed_headers("custom", secret, body, "1"))
    page = manager.press(manager.open("/settings/connections/1"), "Match", programmer_id="none")
    assert studio.get("/tickets/1")["status"] == "paused"
    manager.press(page, "Save", name="Renamed")
    assert studio.get("/connections/1")["mapping"]["non_programmers"] == ["maria"]
