"""Quotes, remedies and the track record, on the board."""

from app.integrations.notifications.managers import concerns
from app.worker.forecasts import forecast
from tests.studio import ADMIN_KEY, at, crew

NEW = {"title": "Fix it", "client_id": 1, "skill": "php", "estimate_minutes": "1h"}


def test_a_ticket_that_arrives_between_a_quote_and_booking_it_is_told_of(studio, manager):
    ada, bob, client = studio.programmer("Ada"), studio.programmer("Bob"), studio.client()
    studio.pin(studio.ticket(client, 120), bob)
    quote = manager.press(manager.open("/tickets/new"), "Get a quote", **NEW)
    studio.pin(studio.ticket(client, 480, priority="critical"), ada)

    again = manager.press(quote, "Book it")

    notice = again.one("#quote").one("@alert").text
    assert "It would now go to Bob, not to Ada." in notice
    assert "It would now end Mon 2 Mar, 12:00, not Mon 2 Mar, 10:00." in notice
    assert len(studio.get("/tickets")["items"]) == 2
    manager.press(again, "Book it")
    assert crew(studio.get("/tickets/3")) == [bob]


def test_one_confirmation_applies_a_remedy_unless_it_no_longer_fits(studio, manager):
    studio.programmer("Ada")
    client = studio.client_with_sla(normal=420)
    first, second = studio.ticket(client, 240), studio.ticket(client, 240)
    page = manager.open("/tickets/2/remedies")
    assert "#1 Fix it would probably be late instead." in page.one("#keep").text

    manager.press(page, "Do this")
    assert studio.read(second)["planned_start"] == at("mon 09:00")

    page = manager.open("/tickets/1/remedies")
    studio.step(first, "complete")
    refused = manager.press(page, "The client agrees", 409)
    assert "needs no remedy" in refused.one("#refusal").text


def test_a_ticket_that_nobody_starts_for_weeks_leaves_a_trace(studio, manager, stranger):
    studio.programmer()
    ticket = studio.ticket(studio.client(), 60)
    url, heard = studio.post("/tickets/1/status-link")["url"], set()

    for weeks in range(5):
        for day in ("mon 16:45", "thu 16:45"):
            shown = studio.read(ticket)["promised_date"]
            studio.tick("+" * weeks + day)
            forecast(studio.service)
            with studio.service.transaction() as context:
                heard |= concerns(context.session).keys()
            if studio.read(ticket)["promised_date"] != shown:
                assert f"ticket 1 promise {shown}" in heard

    assert "This date changed on" in stranger.open(url).text
    manager.sign_in(ADMIN_KEY)  # The first session has ended by now.
    shown, folded = manager.open("/tickets/1").all(".history")
    assert "Promise changed" in shown.text
    assert ("Overran" in shown.text, "Overran" in folded.text) == (False, True)


def test_the_track_record_has_a_chart_and_downloads(studio, manager):
    studio.programmer()
    kept, missed = (studio.ticket(studio.client(name), 60) for name in ("Bakery", "Mill"))
    studio.step(kept, "complete")
    studio.clock.set("wed 09:00")
    studio.step(missed, "complete")

    page = manager.open("/reports/track-record")

    assert page.tiles["First promise held"] == page.tiles["Safe date held"] == "50%"
    assert page.one("#by-month").one("tbody").one(".done")["style"] == "width:50.000%"
    for query, lines in (("format=csv", 2), ("format=csv&tickets=true", 3)):
        download = manager.http.get(f"/reports/track-record?{query}")
        assert len(download.text.splitlines()) == lines
