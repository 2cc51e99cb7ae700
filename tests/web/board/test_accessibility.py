"""Every page under axe, in both colour schemes, and at a phone's width."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from sqlalchemy import update

from app.store.tables.plan_runs import PlanRunRow, RunStatus
from tests.web.board.browsing import bar
from tests.web.board.every_page import fill_every_page, pages_to_look_at
from tests.web.board.pages import HOSTILE, invitation

pytestmark = pytest.mark.slow

LONG = HOSTILE + "W" * 100
FINISHED_RUN = {
    "status": RunStatus.PUBLISHED,
    "tickets_saved": 1,
    "waiting_hours_saved": 3,
    "objective_before": 9,
    "objective": 6,
    "bound": 5,
    "terms_before": {"flow": 9},
    "terms": {"flow": 6},
    "stages": [{"name": "milp", "seconds": 1, "objective": 6, "bound": 5}],
}
COLOUR_RULES = ["color-contrast", "link-in-text-block"]
"""The only rules whose outcome a colour scheme can change."""
AUDIT = """async (rules) => {
    for (const folded of document.querySelectorAll("details")) folded.open = true;
    const only = rules ? {runOnly: rules} : {};
    const {violations} = await axe.run({resultTypes: ["violations"], preload: false, ...only});
    return violations
        .filter(({impact}) => ["serious", "critical"].includes(impact))
        .map(({id, nodes}) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
}"""
# All pages have the same style sheets. Swapping their bodies keeps axe loaded and compiled.
SHOW = """(html) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    document.title = page.title;
    document.body.replaceWith(page.body);
    document.dispatchEvent(new Event("replaced"));
}"""


def findings(page):
    found = []
    for scheme, width, rules in (("light", 1280, None), ("dark", 390, COLOUR_RULES)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 800})
        found += [f"{scheme}, {each}" for each in page.evaluate(AUDIT, rules)]
    if page.evaluate("document.documentElement.scrollWidth") > 390:
        found.append("It is wider than a phone.")
    return found


def test_no_page_has_a_serious_finding_or_is_wider_than_a_phone(
    open_tab, studio, manager, stranger
):
    """Whatever people wrote is hostile, and long."""
    fill_every_page(studio, LONG)
    status_link = studio.post("/tickets/1/status-link")["url"]
    pages = {path: manager.http.get(path) for path in (status_link, *pages_to_look_at())}
    pages["/gone"] = manager.http.get("/status/gone")
    stranger.http.get(invitation(studio, 1))
    pages |= {f"own {path}": stranger.http.get(path) for path in ("/leave", "/messages")}
    studio.clock.set("mon 09:30")
    studio.step({"id": 1}, "complete")
    pages["own /my-work"] = stranger.http.get("/my-work")
    token, table = {"token": manager.token()}, {"file": ("a.csv", "Name,Skills\nBo,css\n")}
    quoted = token | {"title": LONG, "client_id": 1, "priority": "critical"}
    pages["a quote"] = manager.http.post("/tickets/new", data=quoted)
    pages["a refusal"] = manager.http.post("/settings/teams/new", data=token)
    pages["an import"] = manager.http.post("/settings/import", data=token, files=table)
    with studio.service.transaction() as context:
        context.session.execute(update(PlanRunRow).values(FINISHED_RUN))
    pages["a finished run"] = manager.http.get("/runs/1")
    tab = open_tab()
    tab.goto("/sign-in")
    tab.evaluate(Axe().axe_script)

    found = {}
    for name, response in pages.items():
        assert response.status_code == {"/gone": 404, "a refusal": 422}.get(name, 200), name
        tab.evaluate(SHOW, response.text)
        found[name] = findings(tab)

    assert {name: each for name, each in found.items() if each} == {}
    tab.evaluate(SHOW, "<title>Faulty</title><input><p style='color:#888;background:#999'>Faint")
    assert [each.partition(":")[0] for each in findings(tab)] == [
        *("light, color-contrast", "light, label", "dark, color-contrast")
    ]


def test_nor_have_the_timeline_and_what_its_scripts_show(page, studio):
    fill_every_page(studio, LONG)
    page.goto("/")
    page.clock.resume()
    page.evaluate(Axe().axe_script)
    assert findings(page) == []

    bar(page, 1).first.hover()
    expect(page.locator("#tip")).to_contain_text(HOSTILE)
    bar(page, 1).first.click()
    expect(page.locator("#ticket-title")).to_have_text(LONG)
    page.get_by_role("button", name="Cancel ticket").click()
    expect(page.locator("#outcome")).to_be_visible()

    assert findings(page) == []
    assert page.locator("img[onerror], script:not([src])").count() == 0
