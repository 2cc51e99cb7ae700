"""An admin can do the job from /docs."""

import shutil
import socket
from threading import Thread

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from benchmarks.serving import eventually
from tests.studio import ADMIN_KEY
from tests.system.examples import documented_examples, furnish, send

pytestmark = pytest.mark.slow

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
STEPS = ("start", "break", "pause", "resume", "complete", "reopen", "cancel", "reopen")
NEED_MORE = {
    "PUT /v1/programmers/{id}/busy-feed": "a calendar on the web",
    "PATCH /v1/teams/{id}/absences/{absence_id}": "an id that a programmer's absence has not taken",
    "PATCH /v1/studio/absences/{absence_id}": "an id that a programmer's absence has not taken",
    "POST /v1/tickets/{id}/size": "a ticket that came with no estimate",
    "POST /v1/tickets/{id}/approve": "a client's large ticket",
}


def on_ticket_and_task(*steps):
    parts = ("", "/tasks/{key}")
    return [f"POST /v1/tickets/{{id}}{part}/{step}" for part in parts for step in steps]


def test_every_example_works_as_it_stands(api, studio):
    spec = api.get("/openapi.json").json()
    examples = documented_examples(spec)
    furnish(api, spec)
    managers = on_ticket_and_task(*STEPS)
    programmers = ["PUT /v1/me/channel", *on_ticket_and_task("take", "decline")]
    apart = {*managers, *programmers, *NEED_MORE}
    others = [name for name, example in examples.items() if example.body and name not in apart]

    answers = [(name, send(api, examples[name])) for name in (*others, *managers)]
    unstarted = [studio.ticket(1, skill="any")["id"] for _ in programmers]
    api.headers.update(studio.key("programmer", programmer_id=1))
    for name, ticket in zip(programmers, unstarted, strict=True):
        url = examples[name].url.replace("/1/", f"/{ticket}/")
        answers.append((name, send(api, examples[name]._replace(url=url))))

    assert [(name, answer.text) for name, answer in answers if not answer.is_success] == []
    assert len(others) > 20


@pytest.fixture
def address(api):
    server = uvicorn.Server(uvicorn.Config(api.app, ws="none", log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = Thread(target=server.run, args=([listener],))
        thread.start()
        eventually(lambda: server.started, "the server")
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_an_admin_dispatches_a_ticket_from_the_page_with_no_outside_request(address, studio):
    outside, faults = [], []

    def keep_inside(route):
        outside.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith(f"{address}/"), keep_inside)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("response", lambda answer: answer.ok or faults.append(answer.url))
        page.goto(f"{address}/docs")
        page.locator("button.authorize").click()
        page.locator(".auth-container input").fill(ADMIN_KEY)
        page.locator(".auth-container button.authorize").click()
        page.locator(".auth-container button.btn-done").click()

        for path in ("/v1/programmers", "/v1/clients", "/v1/tickets"):
            block = page.locator(".opblock-post", has=page.locator(f'[data-path="{path}"]'))
            block.locator(".opblock-summary-control").click()
            block.locator(".try-out__btn").click()
            block.locator("button.execute").click()
            shown = block.locator(".live-responses-table .response .response-col_status")
            expect(shown).to_have_text("201", timeout=120_000)

    assert (outside, faults) == ([], [])
    assert studio.get("/tickets/1")["status"] == "scheduled"
