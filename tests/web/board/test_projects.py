"""Projects on the board. The clock starts on Monday 2026-03-02 at 09:00."""

import pytest
from playwright.sync_api import expect

from benchmarks.chromium import PHONE
from tests.studio import at, crew
from tests.use_cases.projects.test_allocations import allocate
from tests.web.board.browsing import bar
from tests.web.board.pages import invitation


def test_the_timeline_shows_the_project_time_that_tickets_leave(studio, manager):
    allocate(studio, studio.programmer(), 50)
    studio.clock.set("mon 14:00")
    studio.ticket(studio.client(), priority="critical")

    blocks = [
        each for each in manager.open("/?span=day").all(".block") if "project" in each.classes
    ]
    assert [each["aria-label"] for each in blocks] == [
        "Project: Portal, 1 h\nMon 2 Mar, 13:00 to 14:00",
        "Project: Portal, 2 h\nMon 2 Mar, 15:00 to 17:00",
    ]


def test_set_up_asks_about_projects_and_keeps_what_was_typed(studio, manager):
    ada, bo = studio.programmer("Ada"), studio.programmer("Bo")
    typed = {f"{ada}.name": "Portal", f"{ada}.percent": "60%", f"{bo}.name": "Shop"}

    refused = manager.press(manager.open("/setup/projects"), "Continue", 422, **typed)
    assert "Percent" in refused.one("#refusal").text
    assert "Bo" in refused.one("#refusal").text
    assert studio.get("/allocations")["items"] == []

    manager.press(refused, "Continue", **{f"{bo}.name": ""})
    (made,) = studio.get("/allocations")["items"]
    assert (made["programmer_id"], made["percent"], made["start"]) == (ada, 60, "2026-03-02")


def test_overtime_is_granted_and_withdrawn_on_the_tickets_page(studio, manager):
    ada = studio.programmer()
    ticket = studio.ticket(studio.client(), 9 * 60)
    evening = {"programmer_id": ada, "start": "2026-03-02T17:00", "end": "2026-03-02T19:00"}

    preview = manager.press(manager.open("/tickets/1"), "Preview the overtime", **evening)
    assert studio.read(ticket)["planned_finish"] == at("tue 10:00")
    page = manager.press(preview, "Confirm")
    assert studio.read(ticket)["planned_finish"] == at("mon 18:00")

    manager.press(manager.press(page, "Withdraw it"), "Confirm")
    assert studio.read(ticket)["planned_finish"] == at("tue 10:00")


def test_an_allocation_is_changed_and_ended_on_the_board(studio, manager):
    ada = studio.programmer("Ada")
    allocate(studio, ada, 60)
    allocate(studio, ada, 30, "Shop")

    preview = manager.press(manager.open("/projects/2"), "See what would move", percent="50")
    assert "Ada is allocated 110%" in preview.text
    assert "Ada is allocated 110%" in manager.press(preview, "Save").text
    manager.press(manager.press(manager.open("/projects/2"), "End it now"), "End it now")
    assert [each["name"] for each in studio.get("/allocations")["items"]] == ["Portal"]


def fill_allocation(page, name, percent):
    page.get_by_role("link", name="Add an allocation").click()
    page.get_by_label("Name").fill(name)
    page.get_by_label("Programmer").select_option(label="Ada")
    page.get_by_label("Percent").fill(percent)


@pytest.mark.slow
def test_a_manager_adds_a_project_tries_another_and_a_programmer_sees_it(page, open_tab, studio):
    ada = studio.programmer("Ada")
    ticket = studio.ticket(studio.client(), 6 * 60, priority="low", title="Footer")
    page.goto("/")
    page.get_by_role("link", name="Projects").click()
    fill_allocation(page, "Portal", "50")
    page.get_by_role("button", name="See what would move").click()
    expect(page.locator("#outcome")).to_contain_text("1 ticket would move")
    page.get_by_role("button", name="Allocate").click()
    expect(page.get_by_role("heading", name="Portal")).to_be_visible()
    assert studio.read(ticket)["planned_finish"] == at("tue 11:00")

    fill_allocation(page, "Shop", "25")
    page.get_by_label("Tentative").select_option(label="Yes")
    page.get_by_role("button", name="See what would move").click()
    page.get_by_role("button", name="Allocate").click()
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("region", name="Tickets that move")).to_contain_text("Wed 4 Mar, 11:00")
    page.get_by_role("link", name="Leave it as it is").click()
    assert studio.read(ticket)["planned_finish"] == at("tue 11:00")

    page.get_by_role("link", name="Can we take it on?").click()
    expect(page.locator("#what-if")).to_contain_text("Hours that Portal loses")
    expect(page.locator(".outlook .week b").nth(1)).to_have_text("10")  # 40 hours less 75%.
    page.get_by_label("With Shop").uncheck()
    page.get_by_role("button", name="Show").click()
    expect(page.locator(".outlook .week b").nth(1)).to_have_text("20")

    phone = open_tab(**PHONE)
    phone.goto(invitation(studio, ada))
    expect(phone.locator("#project-time")).to_contain_text("Portal")
    expect(phone.locator("#project-time")).to_contain_text("4 h, today, 13:00 to 17:00")
    assert phone.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_a_bar_that_drifts_on_its_way_to_another_lane_changes_only_the_person(page, studio):
    studio.programmer("Ada")
    bo = studio.programmer("Bo")
    ticket = studio.ticket(studio.client(), 120, not_before=at("tue 11:00"))
    page.goto("/")
    box, lane = bar(page, 1).bounding_box(), page.locator(f"#lane-{bo}").bounding_box()

    page.mouse.move(box["x"] + 10, box["y"] + 10)
    page.mouse.down()
    page.mouse.move(box["x"] + 10 - 12, lane["y"] + 20, steps=4)
    page.mouse.up()
    page.get_by_role("dialog").locator("button.primary").click()

    expect(page.locator(f"#lane-{bo} .bar")).to_have_count(1)
    moved = studio.read(ticket)
    assert (crew(moved), moved["tasks"][0]["pin"]["start"]) == ([bo], None)
