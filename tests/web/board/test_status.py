"""The client's status links."""

from app.worker.forecasts import forecast
from tests.studio import at, task
from tests.use_cases.dates.work import exact


def test_the_page_has_the_state_and_one_date_in_the_clients_zone_and_no_more(studio, stranger):
    studio.programmer("Ada")
    hours = {"mon": [["09:00", "17:00"]]}
    tokyo = studio.post("/calendars", name="Tokyo", timezone="Asia/Tokyo", hours=hours)["id"]
    studio.ticket(studio.client("Secret Ltd"), title="Secret launch", tasks=[exact(60)])
    ticket = studio.ticket(studio.client(calendar_id=tokyo), title="Menu", tasks=[exact(360)])
    url = studio.post("/tickets/2/status-link")["url"]

    page = stranger.open(url)

    # Seven hours from 09:00 UTC end at 16:00, which is 01:00 on Tuesday in Tokyo.
    assert page.tiles == {"Expected by": "Tue 3 Mar"}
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


def test_begun_work_stays_in_progress_and_a_pause_shows_its_end(studio, stranger):
    studio.programmer()
    ticket = studio.ticket(studio.client(), tasks=[task("build"), task("check", after=["build"])])
    url = studio.post("/tickets/1/status-link")["url"]

    studio.post("/tickets/1/tasks/build/start")
    studio.clock.set("mon 10:00")
    studio.post("/tickets/1/tasks/build/complete")
    between_parts = stranger.open(url).text
    studio.step(ticket, "pause", until=at("wed 09:00"))

    assert "In progress We are working on it. Parts done: 1 of 2." in between_parts
    assert "On hold Work goes on from Wed 4 Mar, 09:00." in stranger.open(url).text


def test_a_date_that_has_passed_is_never_shown_and_a_change_is_told(studio, stranger):
    studio.programmer()
    studio.ticket(studio.client(), 60)
    url = studio.post("/tickets/1/status-link")["url"]
    assert stranger.open(url).tiles == {"Expected by": "Mon 2 Mar"}

    studio.tick("wed 09:00")
    before_the_worker = stranger.open(url)
    forecast(studio.service)
    page = stranger.open(url)

    assert (before_the_worker.tiles, "has changed" in before_the_worker.text) == ({}, True)
    assert page.tiles["Expected by"] not in ("Mon 2 Mar", "Tue 3 Mar")
    assert "This date changed on Wed 4 Mar. It was Mon 2 Mar." in page.text


def test_one_link_lists_all_of_a_clients_requests_and_nobody_elses(studio, stranger, manager):
    studio.programmer("Ada")
    own, other = studio.client(), studio.client("Other")
    studio.ticket(other, title="Secret launch")
    for title, step in (("Old", "complete"), ("Photos", "pause"), ("Dropped", "cancel")):
        studio.step(studio.ticket(own, title=title), step)
    studio.step(studio.ticket(own, title="Menu"), "start")
    studio.post("/tickets", client_id=own, title="Members area")
    made = manager.press(manager.open(f"/clients/{own}/status-link"), "Make the link")
    url = made.one(".secret")["value"]

    page = stranger.open(url)

    listed = {
        group: [each.text for each in page.one(f"#{group}").all("h3")]
        for group in ("done", "in-hand", "next", "waiting")
    }
    assert listed == {
        "done": ["Old"],
        "in-hand": ["Menu"],
        "next": ["Members area"],
        "waiting": ["Photos"],
    }
    assert "Expected by Mon 2 Mar" in page.one("#in-hand").text
    assert "Expected by" not in page.one("#next").text
    assert not any(word in page.text for word in ("Ada", "Secret", "Dropped"))


def test_a_clients_link_is_theirs_alone_and_ends_when_replaced_or_revoked(studio, stranger):
    own, other = studio.client(), studio.client("Other")
    path = f"/v1/clients/{own}/status-link"
    first, second = (studio.api.post(path).json()["url"] for _ in range(2))
    outsider = studio.key("intake", client_id=other)

    assert [stranger.http.get(url).status_code for url in (first, second)] == [404, 200]
    for method in ("POST", "DELETE"):
        assert studio.api.request(method, path, headers=outsider).status_code == 403
    assert studio.api.delete(path).status_code == 204
    assert stranger.http.get(second).status_code == 404
    assert studio.api.post("/v1/clients/99/status-link").status_code == 404
