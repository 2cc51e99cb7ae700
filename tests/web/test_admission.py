"""Waiting writers keep nobody else waiting."""

import asyncio

import httpx
import pytest
from starlette.requests import Request
from starlette.responses import PlainTextResponse

from app.live_plan.locking import lock
from app.web import admission
from app.web.admission import OUTGOING_CALLS, TRIALS, WRITERS, AdmissionControl
from app.web.api.body_limit import MAX_BODY_BYTES
from tests.studio import ADMIN_KEY
from tests.system.examples import documented_examples
from tests.web.board.every_page import fill_every_page, pages_to_look_at


def client_of(app, **headers):
    return httpx.AsyncClient(
        transport=httpx.ASGITransport(app), base_url="http://test", headers=headers
    )


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


def test_reads_and_probes_are_answered_while_more_writers_wait_than_there_are_threads(
    api, studio, service
):
    studio.programmer()
    ticket = {"client_id": studio.client(), "title": "Fix it"}
    keys = [studio.key("intake") for _ in range(6)]

    async def scene():
        async with client_of(api.app, **api.headers) as client:
            with service.transaction() as context:
                lock.lock_plan(context)
                writes = [
                    asyncio.create_task(client.post("/v1/tickets", json=ticket, headers=key))
                    for key in keys * 8
                ]
                await until(lambda: service.database.engine.pool.checkedout() > WRITERS)
                paths = ["/readyz?worker=false", "/v1/tickets", "/v1/schedule", "/metrics"] * 3
                reads = [(await client.get(path)).status_code for path in paths]
                assert not any(write.done() for write in writes)
            return reads, [answer.status_code for answer in await asyncio.gather(*writes)]

    assert asyncio.run(scene()) == ([200] * 12, [201] * 48)


def test_no_route_or_page_that_only_reads_waits_for_the_plan(api, studio, service, monkeypatch):
    fill_every_page(studio)
    api.post("/sign-in", data={"key": ADMIN_KEY})
    examples = documented_examples(api.get("/openapi.json").json()).values()
    paths = {each.url for each in examples if each.method == "get"} - {"/readyz"}
    monkeypatch.setattr(lock, "LONGEST_WAIT_SECONDS", 0)

    with service.transaction() as context:
        lock.lock_plan(context)
        assert api.post("/v1/clients", json={"name": "A writer"}).status_code == 503
        statuses = {path: api.get(path).status_code for path in (*paths, *pages_to_look_at())}

    assert {path: status for path, status in statuses.items() if status >= 500} == {}
    assert list(statuses.values()).count(200) > 60


class Counter:
    """An application in which every request stays until it is let go, except to `/quick`."""

    def __init__(self):
        self.inside, self.let_go = 0, asyncio.Event()
        self.app, self._requests = AdmissionControl(self), []

    async def __call__(self, scope, receive, send):
        size = len(await Request(scope, receive).body()) if scope["method"] == "POST" else 0
        if scope["path"] != "/quick":
            self.inside += 1
            await self.let_go.wait()
        await PlainTextResponse(str(size))(scope, receive, send)

    async def ask(self, method, path, caller="somebody", content=b"{}"):
        async with client_of(self.app, authorization=str(caller)) as client:
            return await client.request(method, path, content=content)

    async def crowd(self, *requests):
        """Send them, and let the event loop turn until each has got as far as it can."""
        self._requests += [asyncio.create_task(self.ask(*request)) for request in requests]
        for _ in range(100):
            await asyncio.sleep(0)

    async def answers(self):
        self.let_go.set()
        return await asyncio.gather(*self._requests)


@pytest.mark.parametrize(
    ("method", "path", "callers", "admitted"),
    [
        ("POST", "/v1/tickets", 30, WRITERS),
        ("DELETE", "/v1/tickets/1", 30, WRITERS),  # Its body is never asked for.
        ("POST", "/v1/tickets", 1, WRITERS // 2),
        ("POST", "/v1/tickets/quote", 30, TRIALS),
        ("PATCH", "/v1/tickets/1?dry_run=True", 30, TRIALS),
        ("PUT", "/v1/programmers/1/busy-feed", 30, OUTGOING_CALLS),
        ("POST", "/v1/connections/1/test", 30, OUTGOING_CALLS),
        ("GET", "/v1/tickets", 30, 30),
    ],
)
def test_only_so_many_are_let_in_at_once_and_the_rest_follow(method, path, callers, admitted):
    async def scene():
        counter = Counter()
        await counter.crowd(*((method, path, number % callers) for number in range(30)))
        return counter.inside, {answer.status_code for answer in await counter.answers()}

    assert asyncio.run(scene()) == (admitted, {200})


@pytest.mark.parametrize("first_part", [1, MAX_BODY_BYTES + 1])
def test_neither_slow_uploads_nor_quotes_nor_downloads_nor_one_busy_caller_hold_up_a_writer(
    first_part,
):
    async def scene():
        counter = Counter()

        async def slowly():
            yield b"x" * first_part
            await counter.let_go.wait()
            yield b"x"

        await counter.crowd(
            *(("POST", "/v1/imports", number, slowly()) for number in range(WRITERS)),
            *(("POST", "/v1/tickets/quote", number) for number in range(WRITERS)),
            *(("PUT", "/v1/programmers/1/busy-feed", number) for number in range(WRITERS)),
            *(("POST", "/v1/tickets", "busy") for _ in range(WRITERS)),
        )
        quick = await asyncio.wait_for(counter.ask("POST", "/quick"), 60)
        return quick.status_code, (await counter.answers())[0].text

    assert asyncio.run(scene()) == (200, str(first_part + 1))


def test_a_writer_that_waits_too_long_is_told_to_send_again(monkeypatch):
    async def scene():
        counter = Counter()
        await counter.crowd(*(("POST", "/v1/tickets", number) for number in range(WRITERS)))
        with monkeypatch.context() as patch:
            patch.setattr(admission, "WAIT_SECONDS", 0.01)
            refusals = [await counter.ask("POST", "/quick") for _ in range(WRITERS)]
        await counter.answers()
        return refusals, await counter.ask("POST", "/quick")

    refusals, afterwards = asyncio.run(scene())

    assert {(each.status_code, "Retry-After" in each.headers) for each in refusals} == {(503, True)}
    assert afterwards.status_code == 200


def test_callers_who_do_not_read_their_answers_lose_their_places(monkeypatch):
    monkeypatch.setattr(admission, "SLOW_CALLER_SECONDS", 0.01)

    async def scene():
        counter = Counter()

        async def receive():
            return {"type": "http.request"}

        request = {"type": "http", "method": "POST", "path": "/quick", "query_string": b""}
        async with asyncio.TaskGroup() as stuck:
            for number in range(WRITERS):
                scope = request | {"headers": [(b"authorization", b"%d" % number)]}
                stuck.create_task(counter.app(scope, receive, lambda _: counter.let_go.wait()))
            await counter.crowd()
            answer = await counter.ask("POST", "/quick")
            counter.let_go.set()
        return answer.status_code

    assert asyncio.run(scene()) == 200
