"""What only a browser can show: the script, the keyboard and the layout."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from pydantic import SecretStr

from tests.integrations.notifications.inboxes import Chats, MailServer
from tests.studio import crew
from tests.web.board.every_page import fill_every_page, pages_to_look_at
from tests.web.board.pages import HOSTILE, invitation

expect.set_options(timeout=20_000)

PEOPLE = (("Ada", "php"), ("Bo", "php"), ("Cy", "css"))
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


@pytest.fixture(scope="module")
def mail():
    with MailServer() as server:
        yield server


@pytest.fixture
def chats():
    with Chats() as server:
        yield server


@pytest.fixture
def settings(settings, mail):
    changes = {"smtp_url": SecretStr(mail.url), "mail_from": "dispatch@studio.example"}
    return settings.model_copy(update=changes | {"allow_private_addresses": True})


@pytest.fixture
def tickets(studio):
    """Ada has tickets 1 and 2, and Bo has 3."""
    studio.programmer("Ada", ["php", "sql"])
    studio.programmer("Bo", ["css", "sql"])
    client = studio.client()
    return [
        studio.ticket(client, 120, skill, title=title)
        for skill, title in (("php", "Checkout"), ("php", "Invoices"), ("css", "Menu"))
    ]


def bar(page, number):
    return page.locator(f'.bar[href="/tickets/{number}"]')


def pass_a_pulse(page):
    with page.expect_response("**/pulse"):
        page.clock.run_for(5_000)


def test_a_ticket_is_found_and_started_by_keyboard_alone(page, studio, tickets):
    page.goto("/?span=day")
    page.get_by_role("link", name="Month").focus()
    for key, number in (("Tab", 1), ("ArrowRight", 2), ("Home", 1), ("ArrowDown", 3)):
        page.keyboard.press(key)
        expect(bar(page, number)).to_be_focused()
    expect(page.locator("#tip")).to_contain_text("Mon 2 Mar, 09:00 to 11:00")

    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog").get_by_role("heading", name="Menu")).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(bar(page, 3)).to_contain_class("in_progress")
    assert studio.read(tickets[2])["status"] == "in_progress"

    page.keyboard.press("Escape")
    expect(bar(page, 3)).to_be_focused()
    page.keyboard.press("Tab")  # The whole timeline is one stop.
    expect(page.get_by_role("link", name="Unassigned")).to_be_focused()


def test_the_board_refreshes_itself_but_leaves_a_form_that_is_in_use(page, studio, tickets):
    ticket = studio.ticket(1, 60, "sql", title="Export")
    page.goto("/")
    bar(page, 4).click()
    page.get_by_text("Reassign or pin").click()
    page.get_by_label("Programmer for sql").select_option(label="Ada")

    studio.ticket(1, skill="cobol", title="Mainframe")
    pass_a_pulse(page)
    expect(page.locator("#needs")).to_contain_text("Mainframe")
    expect(page.locator("#need-count")).to_have_text("1")

    page.get_by_label("Start (optional)").fill("2026-03-07T10:00")
    page.get_by_role("button", name="See what would move").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Cannot pin it there")
    page.get_by_label("Start (optional)").fill("")
    page.get_by_role("button", name="See what would move").click()
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("group", name="Ada").locator(".pinned")).to_contain_text("4")
    assert (crew(ticket), crew(studio.read(ticket))) == ([2], [1])


def test_filters_apply_in_place_and_a_lost_service_or_session_shows(page, studio, tickets):
    museum = studio.client("Museum")
    studio.ticket(museum, skill="css")
    page.goto("/?span=day")
    page.get_by_label("Client").focus()
    page.keyboard.press("End")
    expect(page.locator(".lane")).to_have_count(1)
    expect(page.get_by_label("Client")).to_be_focused()
    assert page.url.endswith(f"/?span=day&client={museum}")

    page.context.set_offline(True)
    page.clock.run_for(5_000)
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    page.context.set_offline(False)
    page.context.clear_cookies()
    page.clock.run_for(5_000)
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()


def test_priorities_and_troubles_differ_without_colour(page, studio):
    studio.programmer()
    client = studio.client()
    for priority in ("low", "normal", "urgent", "critical"):
        studio.ticket(client, priority=priority)
    studio.ticket(client, due_by="2026-03-02T09:30:00Z")
    studio.ticket(studio.client_with_sla("Old", normal=60), created_at="2026-02-23T09:00:00Z")
    page.goto("/?span=day")

    shape = "bar => getComputedStyle(bar.firstChild, '::before').clipPath"
    mark = "bar => getComputedStyle(bar, '::after').content"
    assert len({bar(page, number).evaluate(shape) for number in (1, 2, 3, 4)}) == 4
    assert len({bar(page, number).evaluate(mark) for number in (2, 5, 6)}) == 3


def test_a_programmer_works_on_a_phone_and_the_managers_board_follows(
    page, open_tab, studio, tickets
):
    page.goto("/?span=day")
    phone = open_tab(viewport={"width": 390, "height": 780}, has_touch=True, is_mobile=True)
    phone.goto(invitation(studio, 1))

    def tap(name):
        with phone.expect_navigation():
            phone.get_by_role("button", name=name).tap()
        pass_a_pulse(page)

    tap("Start")
    expect(bar(page, 1)).to_contain_class("in_progress")
    studio.clock.set("mon 10:30")
    tap("Needs 2 more hours")
    expect(bar(page, 1)).to_have_accessible_name(re.compile("09:00 to 13:00"))
    studio.clock.set("mon 12:20")
    tap("Done")
    expect(bar(page, 1)).to_contain_class("completed")
    expect(phone.get_by_label("Measured time")).to_have_value("3 h 20 min")
    tap("Confirm the time")

    expect(phone.locator(".current")).to_contain_text("Invoices")
    assert studio.read(tickets[0])["tasks"][0]["logged_minutes"] == 200


def test_no_page_has_a_serious_axe_finding_or_is_wider_than_a_phone(page, studio):
    """Whatever people wrote is hostile, and long."""
    long = HOSTILE + "W" * 100
    fill_every_page(studio, long)
    page.add_init_script(Axe().axe_script)
    findings = []

    def check():
        for scheme, width, rules in (("light", 1280, None), ("dark", 390, COLOUR_RULES)):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 800})
            findings.extend((page.url, scheme, each) for each in page.evaluate(AUDIT, rules))
        if page.evaluate("document.documentElement.scrollWidth") > 390:
            findings.append((page.url, "is too wide"))

    page.clock.resume()
    others = (
        invitation(studio, 1),
        studio.post("/tickets/1/status-link")["url"].partition("testserver")[2],
    )
    for path in (*others, "/status/gone", *pages_to_look_at(), "/"):
        page.goto(path)
        check()

    bar(page, 1).first.hover()
    expect(page.locator("#tip")).to_contain_text(HOSTILE)
    bar(page, 1).first.click()
    expect(page.locator("#ticket-title")).to_have_text(long)
    page.get_by_role("button", name="Cancel ticket").click()
    expect(page.locator("#outcome")).to_be_visible()
    check()
    assert findings == [], "\n".join(map(str, findings))
    assert page.locator("img[onerror], script:not([src])").count() == 0
