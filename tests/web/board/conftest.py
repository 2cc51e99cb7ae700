"""Visitors to the board: over plain HTTP, and in the system's Chromium."""

import os
import shutil
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from benchmarks.chromium import launch_chromium, served
from tests.studio import ADMIN_KEY
from tests.web.board.pages import Visitor, invitation


@pytest.fixture
def stranger(api):
    with TestClient(api.app) as http:
        yield Visitor(http)


@pytest.fixture
def manager(api):
    with TestClient(api.app) as http:
        visitor = Visitor(http)
        http.post("/sign-in", data={"key": ADMIN_KEY}, follow_redirects=False)
        yield visitor


@pytest.fixture
def ada(api, studio):
    """Programmer 1, signed in by an invitation."""
    with TestClient(api.app) as http:
        http.get(invitation(studio, studio.programmer("Ada")))
        yield Visitor(http)


@pytest.fixture(scope="module")
def chromium():
    """For one module only, because Playwright keeps an event loop running in this thread."""
    if shutil.which("chromium") is None:
        if os.environ.get("REQUIRE_CHROMIUM") == "1":
            pytest.fail("REQUIRE_CHROMIUM=1, but there is no `chromium` on PATH.")
        pytest.skip("The board's browser tests need `chromium` on PATH.")
    with launch_chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def address(_app):
    with served(_app) as url:
        yield url


@pytest.fixture
def open_tab(chromium, address):
    """A script's error, a blocked resource or a request to another host fails the test."""
    faults = []

    def open_tab(**options):
        context = chromium.new_context(base_url=address, reduced_motion="reduce", **options)
        page = stack.enter_context(context).new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line))
        page.on("request", lambda call: "//127.0.0.1:" in call.url or faults.append(call.url))
        return page

    with ExitStack() as stack:
        yield open_tab
    assert faults == []


@pytest.fixture
def page(open_tab, studio):
    """A manager's, on a clock that the test moves."""
    page = open_tab()
    page.request.post("/sign-in", form={"key": ADMIN_KEY}, max_redirects=0)
    page.clock.install()
    return page
