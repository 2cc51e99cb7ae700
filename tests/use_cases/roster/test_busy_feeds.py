"""A programmer's own calendar, read from a server on loopback."""

import pytest
from sqlalchemy import text

from app.worker.calendars import refresh_busy_feeds
from tests.domain.test_busy_times import feed
from tests.integrations.servers import Answer, Server
from tests.studio import at

PATH = "/programmers/1/busy-feed"
EACH_MORNING = "DTSTART:20260302T090000Z DURATION:PT2H RRULE:FREQ=DAILY"


class CalendarServer(Server):
    answer = Answer(200, feed(EACH_MORNING).encode())

    def respond(self, call):
        return self.answer


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"allow_private_addresses": True})


@pytest.fixture
def server(studio):
    studio.programmer()
    with CalendarServer() as server:
        yield server


def connect(studio, server):
    return studio.api.put(f"/v1{PATH}", json={"url": f"{server.url}/secret-word.ics"})


def test_busy_times_are_planned_around_and_the_last_good_copy_is_kept(studio, server):
    ticket = studio.ticket(studio.client(), not_before=at("tue 00:00"))

    def start_after(answer):
        server.answer = answer
        refresh_busy_feeds(studio.service)
        return studio.read(ticket)["planned_start"]

    assert connect(studio, server).is_success
    assert studio.read(ticket)["planned_start"] == at("tue 11:00")
    for failure, cause in [(Answer(503), "503"), (Answer(200, b"<html>Sign in"), "iCalendar")]:
        assert start_after(failure) == at("tue 11:00")
        assert cause in studio.get(PATH)["error"]

    longer = feed(EACH_MORNING.replace("PT2H", "PT3H")).encode()
    assert (start_after(Answer(200, longer)), studio.get(PATH)["error"]) == (at("tue 12:00"), None)
    studio.api.delete(f"/v1{PATH}")
    assert studio.read(ticket)["planned_start"] == at("tue 09:00")


def test_no_title_is_stored_and_the_address_is_not_shown_again(studio, server):
    assert "secret-word" not in connect(studio, server).text + str(studio.get(PATH))
    with studio.service.transaction() as context:
        [stored] = context.session.scalars(text("SELECT busy_feeds::text FROM busy_feeds"))
    assert "Dentist" not in stored


def test_a_feed_that_cannot_be_read_is_refused_with_the_cause(studio, server):
    server.answer = Answer(302, headers={"Location": f"{server.url}/elsewhere"})
    answer = connect(studio, server)
    assert (answer.status_code, "Redirects" in answer.text, len(server.calls)) == (422, True, 1)
    assert studio.api.get(f"/v1{PATH}").status_code == 404


def test_skipped_events_are_reported_until_they_are_mended(studio, server):
    server.answer = Answer(200, feed(EACH_MORNING, "DTEND:20260303T100000Z").encode())
    (report,) = connect(studio, server).json()["skipped"]
    assert "2026-03-03" in report
    server.answer = CalendarServer.answer
    refresh_busy_feeds(studio.service)
    assert studio.get(PATH)["skipped"] == []


def test_a_round_is_left_out_while_another_worker_is_in_one(studio, server):
    connect(studio, server)
    server.meanwhile("GET", "ics", lambda: refresh_busy_feeds(studio.service))
    refresh_busy_feeds(studio.service)
    assert len(server.calls) == 2


def test_microsofts_error_page_is_explained_and_the_way_round_works(studio, server):
    server.answer = Answer(302, headers={"Location": "/owa/auth/errorfe.aspx?httpCode=500"})
    assert "DISPATCH_FEED_USER_AGENT" in connect(studio, server).json()["detail"]
    studio.service.settings.feed_user_agent = "Mozilla/5.0 (made up)"
    connect(studio, server)
    agents = [call.headers["user-agent"] for call in server.calls]
    assert agents == ["studio-dispatch", "Mozilla/5.0 (made up)"]


class TestWithoutTheSetting:
    @pytest.fixture
    def settings(self, settings):
        return settings.model_copy(update={"allow_private_addresses": False})

    def test_a_private_address_is_not_called(self, studio, server):
        assert (connect(studio, server).status_code, server.calls) == (422, [])
