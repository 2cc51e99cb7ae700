"""The made-up studio, cut short. The planner's part in the demo has its own tests."""

from datetime import timedelta

from app.demo.tour import load_demo, show_demo
from tests.studio import at


def test_the_demo_says_that_it_is_made_up_and_fills_the_board(studio, manager, monkeypatch):
    monkeypatch.setattr("app.demo.past.DAYS", timedelta(hours=2))
    monkeypatch.setattr("app.demo.past.MEAN_GAP", timedelta(minutes=40))
    monkeypatch.setattr("app.demo.tour.BACKLOG", 2)
    studio.clock.set("tue 11:00")
    with studio.service.transaction() as context:
        load_demo(context, studio.service.settings)

    page = manager.open("/")

    assert "made-up" in page.one(".brand").text
    assert all(card.all(".ticket-link") for card in page.one("#needs").all(".card"))
    looks = {look for block in page.all(".block") for look in block.classes}
    assert {"in_progress", "pinned", "at_risk", "breached", "idle", "away", "project"} <= looks
    assert "Target 80%" in manager.open("/reports/team-load").text
    for link in manager.open("/tickets").all(".ticket-link"):
        assert manager.open(link["href"]).one("h1").text in link.text


def test_the_emergency_is_booked_at_once_as_printed(studio, manager, monkeypatch, capsys):
    monkeypatch.setattr("app.demo.past.DAYS", timedelta(hours=2))
    monkeypatch.setattr("app.demo.tour.BACKLOG", 6)
    monkeypatch.setattr("app.demo.tour._nightly_run", lambda service: studio.nightly_run())
    monkeypatch.setattr("app.demo.tour._describe", str)
    studio.clock.set("tue 11:00")

    show_demo(studio.service)
    studio.tick("tue 11:01")

    [emergency] = studio.get("/tickets", search="Checkout is down")["items"]
    assert emergency["planned_start"] == at("tue 11:00")
    printed = capsys.readouterr().out
    assert emergency["explanation"]["summary"] in printed
    assert "Trade portal" in printed
