"""What only a browser can show: the scripts, the keyboard and the layout."""

import pytest
from playwright.sync_api import expect

from benchmarks.chromium import PHONE
from tests.studio import at, crew, span
from tests.web.board.browsing import bar, pass_a_pulse
from tests.web.board.pages import invitation

pytestmark = pytest.mark.slow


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


def test_a_bar_is_moved_by_keyboard_and_a_refused_move_says_why(page, studio, tickets):
    ticket = studio.ticket(1, 60, "sql", not_before=at("mon 14:00"))
    page.goto("/?span=day")

    def move(number, *keys):
        bar(page, number).focus()
        for key in keys:
            page.keyboard.press(f"Shift+Arrow{key}")
        page.keyboard.press("Enter")

    move(2, "Down")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("the skill php")
    page.keyboard.press("Escape")
    move(4, "Up", "Right", "Right")
    expect(page.locator("#ticket-title")).to_contain_text("to Ada, from Mon 2 Mar, 14:30?")
    page.get_by_role("button", name="Confirm").press("Enter")

    expect(page.get_by_role("group", name="Ada").locator(".pinned")).to_contain_text("4")
    assert span(studio.read(ticket)) == (at("mon 14:30"), at("mon 15:30"))


def test_my_work_follows_the_plan_while_a_card_is_open(open_tab, studio, tickets):
    phone = open_tab(**PHONE)
    phone.clock.install()
    phone.goto(invitation(studio, 1))
    phone.get_by_text("Invoices").tap()

    studio.ticket(1, priority="low", title="Footer")
    pass_a_pulse(phone)

    expect(phone.locator("#later")).to_contain_text("Footer")
    expect(phone.locator("#next").get_by_role("button", name="Start")).to_be_visible()


def test_people_are_imported_in_the_set_up_after_a_preview(page, studio):
    table = b"Name,Skills\nAda,php\nBo,css\n"
    page.goto("/setup/people")
    page.get_by_label("A CSV or xlsx file").set_input_files(
        {"name": "people.csv", "mimeType": "text/csv", "buffer": table}
    )

    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#import-outcome")).to_contain_text("2 to add")
    assert studio.get("/programmers")["items"] == []
    page.get_by_role("button", name="Import it").click()

    expect(page.get_by_role("heading", name="Who is on a project?")).to_be_visible()
    assert [each["name"] for each in studio.get("/programmers")["items"]] == ["Ada", "Bo"]


def test_my_work_is_updated_around_a_time_that_is_being_typed(open_tab, studio):
    studio.programmer()
    studio.step(studio.ticket(studio.client()), "complete")
    phone = open_tab()
    phone.clock.install()
    phone.goto(studio.post("/programmers/1/invitation")["url"].partition("testserver")[2])
    box = phone.get_by_label("How long did it take?")
    box.press_sequentially("1:")

    studio.ticket(1, title="Checkout is down")
    pass_a_pulse(phone)

    expect(phone.locator(".current")).to_contain_text("Checkout is down")
    phone.keyboard.type("30")
    expect(box).to_have_value("1:30")
