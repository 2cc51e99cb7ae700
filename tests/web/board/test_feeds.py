"""Programmers' calendar feeds."""

from datetime import timedelta

from icalendar import Calendar

from tests.studio import moment


def events(visitor, url):
    answer = visitor.http.get(url)
    assert answer.headers["content-type"].startswith("text/calendar")
    return Calendar.from_ical(answer.content).walk("VEVENT")


def times(found):
    return [(event.start, event.end) for event in found]


def test_a_feed_has_its_owners_work_and_ids_that_outlast_moves(studio, stranger):
    ada, client = studio.programmer(), studio.client()
    studio.programmer("Bo", ["css"])
    ticket = studio.ticket(client, 600, title="Long job")
    studio.ticket(client, skill="css")
    url = studio.post(f"/programmers/{ada}/feed")["url"]

    planned = events(stranger, url)
    assert times(planned) == [
        (moment("mon 09:00"), moment("mon 17:00")),
        (moment("tue 09:00"), moment("tue 11:00")),
    ]
    assert {event["summary"] for event in planned} == {"#1 Long job"}

    studio.pin(ticket, ada, start="2026-03-04T10:00:00Z")
    moved = events(stranger, url)
    assert times(moved)[0] == (moment("wed 10:00"), moment("wed 17:00"))
    assert moved[0]["sequence"] > planned[0]["sequence"]

    studio.clock.set("wed 10:00")
    studio.step(ticket, "start")
    studio.clock.set("thu 10:00")
    studio.step(ticket, "complete")
    done = events(stranger, url)
    assert times(done)[1] == (moment("thu 09:00"), moment("thu 10:00"))
    first, second = ids = [event["uid"] for event in planned]
    assert first != second
    assert [event["uid"] for event in moved] == [event["uid"] for event in done] == ids

    studio.clock.now = moment("wed 18:00") + timedelta(days=30)
    assert [event["uid"] for event in events(stranger, url)] == [second]


def test_an_address_ends_when_it_is_replaced_or_revoked_or_its_owner_leaves(studio, manager):
    ada = studio.programmer()

    def statuses(*urls):
        return [manager.http.get(url).status_code for url in urls]

    page = manager.press(manager.open("/calendars"), "Make an address")
    first = page.one(".secret")["value"]
    assert statuses(first) == [200]
    assert first not in manager.http.get("/calendars").text
    second = studio.post(f"/programmers/{ada}/feed")["url"]
    assert statuses(first, second) == [404, 200]
    manager.press(page, "Revoke")
    assert statuses(second) == [404]
    third = studio.post(f"/programmers/{ada}/feed")["url"]
    assert studio.api.delete(f"/v1/programmers/{ada}").is_success
    assert statuses(third) == [404]


def test_a_title_cannot_add_events_or_properties(studio, stranger):
    ada = studio.programmer()
    title = "Shop; down, again\r\nEND:VEVENT\r\nBEGIN:VEVENT\rATTACH:file"
    studio.ticket(studio.client(), title=title)

    (event,) = events(stranger, studio.post(f"/programmers/{ada}/feed")["url"])

    assert event["summary"] == "#1 Shop; down, again END:VEVENT BEGIN:VEVENT ATTACH:file"
