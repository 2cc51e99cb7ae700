"""The client's status link."""

from datetime import datetime
from zoneinfo import ZoneInfo


def test_the_page_has_the_state_and_dates_in_the_clients_zone_and_no_more(studio, stranger):
    studio.programmer("Ada")
    hours = {"mon": [["09:00", "17:00"]]}
    tokyo = studio.post("/calendars", name="Tokyo", timezone="Asia/Tokyo", hours=hours)["id"]
    studio.ticket(studio.client("Secret Ltd"), title="Secret launch")
    ticket = studio.ticket(studio.client(calendar_id=tokyo), title="Menu")
    url = studio.post("/tickets/2/status-link")["url"]

    page = stranger.open(url)

    dates = (studio.read(ticket)[f"{name}_finish"] for name in ("likely", "safe"))
    local = (datetime.fromisoformat(each).astimezone(ZoneInfo("Asia/Tokyo")) for each in dates)
    assert list(page.tiles.values()) == [
        f"{each:%a} {each.day} Mar, {each:%H:%M}" for each in local
    ]
    assert "Menu Planned" in page.text
    studio.step(ticket, "pause", reason="Ada is ill")
    paused = stranger.open(url)
    assert ("On hold" in paused.text, paused.tiles) == (True, {})
    assert not any(word in page.text + paused.text for word in ("Ada", "Secret"))


def test_a_link_ends_when_replaced_or_revoked_or_its_ticket_changes_client(studio, manager):
    own, other = studio.client(), studio.client("Other")
    studio.ticket(own)

    def statuses(*urls):
        return [manager.http.get(url).status_code for url in urls]

    page = manager.press(manager.open("/tickets/1"), "Make a status link")
    first, second = page.one(".secret")["value"], studio.post("/tickets/1/status-link")["url"]
    assert statuses(first, second) == [404, 200]
    outsider = studio.key("intake", client_id=other)
    for method in ("POST", "DELETE"):
        answer = studio.api.request(method, "/v1/tickets/1/status-link", headers=outsider)
        assert answer.status_code == 404
    assert studio.api.delete("/v1/tickets/1/status-link").status_code == 204
    assert statuses(second) == [404]

    third = studio.post("/tickets/1/status-link")["url"]
    studio.patch("/tickets/1", client_id=other)
    assert statuses(third) == [404]
