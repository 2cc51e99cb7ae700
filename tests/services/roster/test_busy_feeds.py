"""A programmer's own calendar, served from loopback."""

from dataclasses import replace

import pytest
from sqlalchemy import text

from app.worker.calendars import refresh_busy_feeds
from tests.domain.test_busy_times import feed
from tests.integrations.servers import Answer, Server
from tests.studio import at

MORNINGS = feed("DTSTART:20260302T090000Z DTEND:20260302T120000Z RRULE:FREQ=DAILY")


class CalendarServer(Server):
    answer = Answer(body=MORNINGS.encode())

    def respond(self, call):
        return self.answer


@pytest.fixture
def server():
    with CalendarServer() as running:
        yield running


def test_busy_times_are_planned_around_and_outlast_a_failure(studio, api, server):
    path = f"/programmers/{studio.programmer()}/busy-feed"
    ticket, body = studio.ticket(studio.client()), {"url": f"{server.url}/secret.ics"}
    refused = api.put(f"/v1{path}", json=body)
    assert (refused.status_code, "private address" in refused.text, server.calls) == (422, True, [])

    settings = studio.service.settings.model_copy(update={"allow_private_addresses": True})
    service = api.app.state.service = replace(studio.service, settings=settings)
    assert "secret" not in str(studio.request("PUT", path, body))
    assert studio.read(ticket)["planned_start"] == at("mon 12:00")
    with service.transaction() as context:
        assert "Dentist" not in context.session.scalar(text("SELECT f::text FROM busy_feeds f"))

    for server.answer, cause in (Answer(503), "503"), (Answer(body=b"<html>"), "not an iCal"):
        refresh_busy_feeds(service)
        assert cause in studio.get(path)["error"]
        assert api.put(f"/v1{path}", json=body).status_code == 422
    assert studio.ticket(1, not_before=at("tue 00:00"))["planned_start"] == at("tue 12:00")

    server.answer = Answer(body=feed("DTSTART;VALUE=DATE:20260302").encode())
    refresh_busy_feeds(service)
    assert studio.get(path)["error"] is None
    assert studio.read(ticket)["planned_start"] >= at("tue 09:00")

    assert api.delete(f"/v1{path}").status_code == 204
    assert studio.ticket(1)["planned_start"] < at("tue 00:00")
