"""A manager's first minutes, a programmer's task and a sick day, each whole and in Chromium."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect
from pydantic import SecretStr

from app.integrations.notifications.telling import queue_notices
from benchmarks.chromium import PHONE
from benchmarks.serving import eventually, serving
from tests.integrations.notifications.inboxes import Chats, MailServer
from tests.studio import at, crew, span
from tests.web.board.browsing import bar, pass_a_pulse

pytestmark = pytest.mark.slow


def test_an_empty_studio_dispatches_a_ticket_in_six_screens(open_tab, database_url, tmp_path):
    page, screens = open_tab(timezone_id="Asia/Tokyo"), []
    page.on("framenavigated", lambda frame: screens.append(frame.url))

    def fill_in(button, **typed):
        for label, text in typed.items():
            page.get_by_label(label, exact=True).first.fill(text)
        with page.expect_navigation():
            page.get_by_role("button", name=button).click()

    with serving(tmp_path, "--no-worker", DATABASE_URL=database_url, DISPATCH_ADMIN_KEY="") as run:
        link = eventually(lambda: re.search(r"signed in: (\S+)\n", run.output()), "the link")
        page.goto(link[1])
        expect(page.get_by_label("Time zone")).to_have_value("Asia/Tokyo")
        fill_in("Continue")
        fill_in("Continue", Name="Ada", Skills="php, css")
        fill_in("Continue")
        fill_in("Continue", Name="Bakery")
        fill_in("Dispatch it", Title="Checkout is down", Skill="PHP", Estimate="2 h")

        expect(page.locator("#ticket > header")).to_contain_text("Scheduled")
        expect(page.locator(".crew")).to_contain_text(re.compile("Ada.*2 h of php", re.DOTALL))
        expect(page.locator(".tile", has_text="SLA deadline")).to_contain_text("chance to meet")
        assert len(screens) == 6, screens
        page.close()


def test_a_programmer_works_on_a_phone_and_the_managers_board_follows(page, open_tab, studio):
    studio.programmer("Ada")
    client = studio.client()
    checkout, _ = (studio.ticket(client, 120, title=title) for title in ("Checkout", "Invoices"))
    studio.tick("mon 09:01")
    page.goto("/settings/people/1")
    page.get_by_role("button", name="Make an invitation").click()
    phone = open_tab(**PHONE)
    phone.goto(page.get_by_label("Invitation").input_value())
    page.goto("/?span=day")

    def tap(name):
        with phone.expect_navigation():
            phone.get_by_role("button", name=name, exact=True).tap()
        pass_a_pulse(page)

    expect(bar(page, 1)).to_contain_class("presumed")
    tap("Start")
    expect(bar(page, 1)).to_contain_class("in_progress")
    studio.clock.set("mon 10:30")
    tap("Needs 2 more hours")
    expect(bar(page, 1)).to_have_accessible_name(re.compile("09:01 to 13:00"))
    studio.clock.set("mon 12:20")
    tap("Done")
    expect(bar(page, 1)).to_contain_class("completed")
    expect(phone.get_by_label("Measured time")).to_have_value("3 h 19 min")
    tap("Confirm the time")

    expect(phone.locator(".current")).to_contain_text("Invoices")
    assert studio.read(checkout)["tasks"][0]["logged_minutes"] == 199


class TestBeingTold:
    @pytest.fixture
    def mail(self):
        with MailServer() as server:
            yield server

    @pytest.fixture
    def chats(self):
        with Chats() as server:
            yield server

    @pytest.fixture
    def settings(self, settings, mail):
        changes = {"smtp_url": SecretStr(mail.url), "mail_from": "dispatch@studio.example"}
        return settings.model_copy(update=changes | {"allow_private_addresses": True})

    @pytest.fixture
    def news(self, studio, mail, chats):
        """Lets the worker run at a time, and returns what each person has heard since."""

        def news(time):
            mail.envelopes.clear()
            chats.shown.clear()
            studio.tick(time)
            with studio.service.transaction() as context:
                queue_notices(context)
            with ThreadPoolExecutor() as apart:  # This thread's event loop is Playwright's.
                apart.submit(studio.run_jobs).result()
            boxes = {to for envelope in mail.envelopes for to in envelope.rcpt_tos}
            heard = {to.partition("@")[0]: mail.texts(to) for to in boxes}
            heard |= {path.rpartition("/")[2]: texts for path, texts in chats.shown.items()}
            assert all(len(texts) == 1 for texts in heard.values()), heard
            return {who: text for who, (text,) in heard.items()}

        return news

    def test_leave_and_a_dragged_bar_are_previewed_and_reach_those_concerned(
        self, page, studio, chats, news
    ):
        ada = studio.programmer("Ada", ["php", "sql"], email="ada@studio.example")
        client = studio.client_with_sla(normal=480)
        checkout = studio.ticket(client, 120, "php", title="Checkout")
        export = studio.ticket(client, 60, "sql", title="Export", not_before=at("mon 11:00"))
        bo, cy, di = (
            studio.programmer("Bo"),
            studio.programmer("Cy"),
            studio.programmer("Di", ["css"]),
        )
        studio.post(f"/programmers/{cy}/absences", start=at("mon 09:00"), end=at("mon 10:00"))
        for who, medium, address in (
            (ada, "email", None),
            (bo, "slack", chats.address("slack", "bo")),
            (cy, "teams", chats.address("teams", "cy")),
            (di, "email", "di@studio.example"),
        ):
            studio.post("/channels", programmer_id=who, medium=medium, address=address)
        page.goto("/messages")
        page.get_by_label("Send by").select_option("mattermost")
        page.get_by_label("Address").fill(chats.address("mattermost", "manager"))
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_role("status")).to_have_text("Saved.")
        morning = news("mon 09:00")
        assert morning.keys() == {"ada"}
        assert re.search("Today.*09:00 #1 Checkout.*11:00 #2 Export", morning["ada"], re.DOTALL)

        page.goto("/leave")
        page.get_by_label("Who").select_option(label="Ada")
        page.get_by_role("button", name="See what would move").click()
        expect(page.locator("#outcome")).to_have_text(
            "2 tickets would move, and 1 would become late."
        )
        assert span(studio.read(export)) == span(export)
        page.get_by_role("button", name="Book the time off").click()
        expect(page.locator("#absences")).to_contain_text("Ada")
        heard = news("mon 09:01")
        assert heard.keys() == {"bo", "manager"}  # Ada is left alone while she is away.
        assert re.search("Yours now.*1 Checkout", heard["bo"], re.DOTALL)
        assert re.search("Likely to be late.*2 Export", heard["manager"], re.DOTALL)

        page.goto("/?span=day")
        lane = page.get_by_role("group", name="Cy").locator(".track")
        hour = lane.bounding_box()["width"] / 8
        grip, drop = {"x": 20, "y": 20}, {"x": 20 + 2 * hour, "y": 20}
        bar(page, 1).drag_to(lane, source_position=grip, target_position=drop, force=True)
        expect(page.locator("#ticket-title")).to_contain_text("to Cy, from Mon 2 Mar, 11:00?")
        assert crew(studio.read(checkout)) == [bo]
        page.get_by_role("button", name="Confirm").click()
        expect(lane.locator(".pinned")).to_contain_text("Checkout")
        heard = news("mon 10:00")
        assert heard.keys() == {"bo", "cy"}
        assert re.search("No longer yours.*1 Checkout", heard["bo"], re.DOTALL)
        assert re.search("Yours now.*1 Checkout, from Mon 02 Mar 11:00", heard["cy"], re.DOTALL)

        assert re.search("No longer yours.*#1 Checkout", news("tue 09:00")["ada"], re.DOTALL)
