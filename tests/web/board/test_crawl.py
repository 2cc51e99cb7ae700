"""Every page and form that links lead to, in each role, on the demo and on an empty studio."""

import re
from contextlib import closing
from datetime import timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from fastapi.testclient import TestClient

from app.demo.tour import load_demo
from app.worker.forecasts import forecast
from tests.studio import task
from tests.web.board.crawling import Crawler, SavedState, kind_of
from tests.web.board.every_page import routes
from tests.web.board.pages import Visitor, stray_delivery
from tests.web.board.test_accessibility import findings

pytestmark = pytest.mark.slow

ROLES = ("admin", "accounts", "read", "programmer")
PAY = "7311"
REMOVABLE = (
    *("tickets", "recurring-tickets", "allocations", "triage-rules", "connections", "channels"),
    *("deliveries", "clients", "programmers", "teams", "calendars"),
)


@pytest.fixture(params=["demo", "empty"])
def kind(request, studio, monkeypatch):
    """The demo is cut short, and gains a record of each kind that it lacks."""
    if request.param == "demo":
        monkeypatch.setattr("app.demo.past.DAYS", timedelta(hours=4))
        monkeypatch.setattr("app.demo.tour.BACKLOG", 4)
        studio.clock.set("tue 11:00")
        with studio.service.transaction() as context:
            load_demo(context, studio.service.settings)
        add_one_of_each(studio)
        forecast(studio.service)
    return request.param


def add_one_of_each(studio):
    who = studio.programmer("Crawler", {"crawl": {"cost_per_hour": int(PAY)}})
    raw = {"client_id": 1, "title": "Can we add a members area with logins?"}
    parts = [task("build", skill="crawl"), task("review", skill="crawl", after=["build"])]
    done, waiting, running = (studio.ticket(1, skill="crawl") for _ in range(3))
    studio.step(done, "complete")
    studio.step(waiting, "pause")
    studio.step(running, "start")
    studio.step(running, "time-logs", minutes=5, programmer_id=who)
    studio.pin(studio.ticket(1, tasks=parts), who, "build")
    studio.post("/tickets", **raw)
    studio.post(f"/tickets/{running['id']}/status-link")
    rule = {"start": "2026-03-04", "repeat": "FREQ=WEEKLY", "skill": "crawl"}
    studio.post("/recurring-tickets", name="Updates", client_id=1, **rule)
    studio.post("/triage-rules", name="Shops", keywords=["shop"], skill="crawl")
    studio.post(f"/programmers/{who}/absences", start="2026-03-11", end="2026-03-11")
    studio.post("/channels", medium="slack", address="https://chat.example/a", programmer_id=who)
    studio.post("/invitations", name="Kim", scope="accounts")
    studio.key("intake", client_id=1)
    stray_delivery(studio, name="Crawled")


def invitation_for(studio, role):
    if role != "programmer":
        return studio.post("/invitations", name="Crawler", scope=role)["url"]
    found = studio.get("/programmers", search="Crawler")["items"]
    who = found[0]["id"] if found else studio.programmer("Crawler")
    return studio.post(f"/programmers/{who}/invitation")["url"]


def remove_everything(studio):
    for name in REMOVABLE:
        for record in studio.get(f"/{name}", limit=1000)["items"]:
            if record.get("name") != "Crawler":
                studio.api.delete(f"/v1/{name}/{record['id']}")


@pytest.fixture
def crawler(api, studio, kind, role):
    with TestClient(api.app) as http:
        http.get(invitation_for(studio, role))
        crawler = Crawler(http)
        crawler.explore("/")
        yield crawler


@pytest.mark.parametrize("role", ROLES)
def test_no_form_fails_however_it_is_sent(crawler, studio, kind, role, database_url):
    controls, other_token = list(crawler.controls.values()), Visitor(crawler.http).token()
    with closing(SavedState(database_url, studio.service)) as saved:
        for control in controls:
            is_repeated = False
            for how in ("unchanged", "changed", "empty", "nonsense"):
                values = getattr(control, how)()
                if how != "unchanged" and values == control.unchanged():
                    continue
                accepted = crawler.send(control, values, how)
                if accepted is not None:
                    if not is_repeated:
                        repeat(crawler, saved, *accepted, other_token)
                    is_repeated = True
                    saved.restore()

        remove_everything(studio)
        for control in controls:
            crawler.send(control, control.changed(), "once its record is gone")
        crawler.explore("/")

        saved.restore()
        send_forms_that_no_page_showed(crawler)

    assert crawler.faults == []
    assert len(crawler.pages) >= 3
    if kind == "demo" and role != "read":
        assert crawler.outcomes["accepted"] >= 10, crawler.outcomes


def repeat(crawler, saved, action, values, other_token):
    """Send an accepted form twice, and then from another tab, whose record has just changed."""
    sizes = saved.sizes()
    crawler.post(action, values, "twice")
    if grown := [name for name, size in saved.sizes().items() if size > sizes[name]]:
        crawler.note(f"{action}, sent twice, adds to {grown}")
    crawler.post(action, values | {"token": other_token}, "from another tab")


def send_forms_that_no_page_showed(crawler):
    shown = {path for path, _ in crawler.controls} | {"/sign-in", "/sign-out"}
    token = Visitor(crawler.http).token()
    for route in routes():
        method, path = route.split()
        path = re.sub(r"{\w+}", "1", path)
        if method == "POST" and kind_of(path)[0] not in shown:
            crawler.post(path, {"token": token}, "never shown")


@pytest.mark.parametrize("role", ROLES)
def test_no_page_has_a_script_error_or_a_serious_finding(crawler, role, open_tab, address):
    """`open_tab` fails the test on a script's error."""
    tab, found = open_tab(), {}
    cookies = [{"name": n, "value": v, "url": address} for n, v in crawler.http.cookies.items()]
    tab.context.add_cookies(cookies)
    for path in {kind_of(path): path for path in crawler.pages}.values():
        tab.goto(path)
        for button in tab.locator("[data-add-row]:visible").all():
            button.click()
        tab.evaluate(Axe().axe_script)
        found[path] = findings(tab)

    assert {path: each for path, each in found.items() if each} == {}


@pytest.mark.parametrize("role", ["accounts", "read", "programmer"])
@pytest.mark.parametrize("kind", ["demo"], indirect=True)
def test_only_a_manager_is_shown_pay_or_the_reasons_that_compare_it(crawler):
    telling = re.compile(rf"{PAY}|costs? (less|more|least)|cheape(r|st)", re.IGNORECASE)

    assert [path for path, page in crawler.pages.items() if telling.search(repr(page))] == []
