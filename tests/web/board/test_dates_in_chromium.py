"""A ticket's date from the manager's panel to the client's phone."""

from datetime import datetime

import pytest
from playwright.sync_api import expect

from benchmarks.chromium import PHONE
from tests.studio import at
from tests.web.board.browsing import bar


@pytest.mark.slow
def test_sizing_a_remedy_and_a_new_date_each_reach_the_clients_phone(page, open_tab, studio):
    ada, client = studio.programmer("Ada"), studio.client()
    studio.post("/tickets", client_id=client, title="Add a members area", due_by=at("mon 17:00"))
    phone = open_tab(**PHONE)
    phone.clock.install()
    phone.goto(studio.post(f"/clients/{client}/status-link")["url"].partition("testserver")[2])
    panel, request = page.get_by_role("dialog"), phone.locator(".requests li")

    def client_sees(text):
        """The page is never reloaded: it refreshes itself each minute."""
        phone.clock.run_for(60_000)
        expect(request).to_contain_text(text)
        assert phone.evaluate("document.documentElement.scrollWidth") <= 390

    def safe_day():
        day = datetime.fromisoformat(studio.get("/tickets/1")["safe_finish"])
        return f"{day:%a} {day.day} {day:%b}"

    client_sees("A date follows")
    page.goto("/")
    bar(page, 1).first.click()
    panel.get_by_role("button", name="2 days").click()
    expect(panel.locator(".lead")).not_to_contain_text("No date yet")
    first = safe_day()
    client_sees(f"Expected by {first}")

    studio.post(f"/programmers/{ada}/absences", start="2026-03-03", end="2026-03-03")
    agreed = safe_day()
    panel.get_by_role("link", name="Find a way out").click()
    expect(panel).to_contain_text("Nothing helps")
    panel.get_by_role("button", name="The client agrees").click()
    expect(panel.locator(".lead")).to_contain_text(f"{agreed}, 17:00")
    client_sees(f"Expected by {agreed}")

    studio.post(f"/programmers/{ada}/absences", start="2026-03-04", end="2026-03-13")
    confirmed = safe_day()
    page.goto("/tickets/1")
    expect(page.get_by_text("This date is in danger")).to_be_visible()
    client_sees(f"Expected by {agreed}")
    page.get_by_role("button", name="Confirm the date").click()
    expect(page.locator(".lead")).to_contain_text(confirmed)
    client_sees(f"Expected by {confirmed}")
    client_sees(f"This date changed on Mon 2 Mar. It was {agreed}.")
    assert len({first, agreed, confirmed}) == 3
