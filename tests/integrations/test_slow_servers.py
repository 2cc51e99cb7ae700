"""No server can hold an outgoing call past its deadline, or fill our memory.

Without the deadline these calls never end, so no test has to time them.
"""

import asyncio
import gzip
import socket
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from procrastinate import App, PsycopgConnector
from pydantic import SecretStr

from app.integrations.notifications import mail
from app.integrations.notifications.notice import Notice
from app.integrations.outgoing import remote
from app.integrations.outgoing.remote import Remote, UnavailableError
from app.store import queue
from app.worker.calendars import JOBS as CALENDAR_JOBS
from app.worker.connections import JOBS as CONNECTION_JOBS
from app.worker.sharing import SharingWorker
from app.worker.worker import CONCURRENCY
from benchmarks import slow_servers
from benchmarks.slow_servers import misbehaving
from tests.integrations.servers import Server
from tests.studio import MONDAY


@pytest.fixture
def short_deadline(monkeypatch):
    monkeypatch.setattr(remote, "TIMEOUT_SECONDS", 0.2)


def get(url, **limits):
    with Remote(allow_private=True) as connection:
        return connection.send(httpx.Request("GET", url), **limits)


def send_mail(settings, url):
    update = {"smtp_url": SecretStr(url), "mail_from": "dispatch@studio.example"}
    mail.send(settings.model_copy(update=update), "ann@studio.example", Notice("Hi", []), MONDAY)


@pytest.mark.usefixtures("short_deadline")
@pytest.mark.parametrize(
    ("scheme", "behaviour"),
    [
        ("http", slow_servers.never_answers),
        ("https", slow_servers.never_answers),
        ("http", slow_servers.trickles_headers),
        ("http", slow_servers.trickles_body),
        ("http", slow_servers.never_gets_to_the_point),
    ],
)
def test_one_deadline_covers_the_whole_exchange(scheme, behaviour):
    with misbehaving(behaviour) as port, pytest.raises(UnavailableError, match="in time"):
        get(f"{scheme}://127.0.0.1:{port}")


def test_the_deadline_covers_a_connection_that_is_used_again(monkeypatch):
    def answers_once(caller, stopping):
        caller.recv(65_536)
        caller.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")
        caller.recv(65_536)
        slow_servers.trickles_headers(caller, stopping)

    with misbehaving(answers_once) as port, Remote(allow_private=True) as connection:
        connection.send(httpx.Request("GET", f"http://127.0.0.1:{port}"))
        monkeypatch.setattr(remote, "TIMEOUT_SECONDS", 0.2)
        with pytest.raises(UnavailableError, match="in time"):
            connection.send(httpx.Request("GET", f"http://127.0.0.1:{port}"))


@pytest.mark.usefixtures("short_deadline")
def test_the_deadline_covers_looking_up_the_name(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: released.wait() and [])
    with pytest.raises(UnavailableError, match="in time"):
        get("http://localhost")
    released.set()


@pytest.mark.usefixtures("short_deadline")
@pytest.mark.parametrize(
    ("scheme", "behaviour"),
    [("smtps", slow_servers.never_answers), ("smtp", slow_servers.trickles_smtp_greeting)],
)
def test_mail_has_the_same_deadline(settings, scheme, behaviour):
    with misbehaving(behaviour) as port, pytest.raises(UnavailableError, match="in time"):
        send_mail(settings, f"{scheme}://127.0.0.1:{port}")


def test_a_mail_servers_reply_has_a_limit(settings):
    behaviour = slow_servers.never_ends_smtp_greeting
    with misbehaving(behaviour) as port, pytest.raises(UnavailableError, match="too long"):
        send_mail(settings, f"smtp://127.0.0.1:{port}")


@pytest.mark.parametrize("behaviour", [slow_servers.never_ends, slow_servers.sends_gzip_bomb])
def test_the_limit_counts_unpacked_bytes_as_they_are_read(behaviour):
    slow_servers.gzip_bomb()
    remote.trusted_authorities()
    tracemalloc.start()
    try:
        with misbehaving(behaviour) as port, pytest.raises(UnavailableError, match="than 1 MB"):
            get(f"http://127.0.0.1:{port}", most_bytes=1_000_000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10_000_000  # The bomb unpacks to 100 MB.


def test_a_packed_answer_is_read_unless_it_is_cut_short_or_packed_twice():
    packed = gzip.compress(b"BEGIN:VCALENDAR")
    with Server() as server:
        server.fail_once("GET", "/", 200, {"Content-Encoding": "gzip"}, packed)
        assert get(server.url).content == b"BEGIN:VCALENDAR"
        for encoding, body in [("gzip", packed[:-9]), ("gzip, gzip", gzip.compress(packed))]:
            server.fail_once("GET", "/", 200, {"Content-Encoding": encoding}, body)
            with pytest.raises(UnavailableError, match=r"cut short|not asked for"):
                get(server.url)


def test_jobs_that_wait_for_servers_leave_room_for_the_others(service, clock):
    calling_out = ("send_outgoing", "catch_up", "refresh_busy_feeds")
    limits = {job.name: job.most_at_once for job in (*CONNECTION_JOBS, *CALENDAR_JOBS)}
    stuck, released = [], threading.Event()
    app = App(connector=PsycopgConnector(conninfo=service.database.conninfo, min_size=1))
    for name in calling_out:
        app.task(name=name)(lambda name=name: stuck.append(name) or released.wait())
    ticked = threading.Event()
    app.periodic(cron="0 0 1 1 *")(app.task(name="tick")(lambda: ticked.set()))
    with service.transaction() as context:
        for name in (*calling_out * CONCURRENCY, "tick"):
            queue.defer(context.session, name)

    async def until(condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)

    async def scene():
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(CONCURRENCY + 4))
        async with app.open_async():
            options = {"concurrency": CONCURRENCY, "install_signal_handlers": False}
            worker = SharingWorker(app, clock, limits | {"tick": 1}, **options)
            running = asyncio.create_task(worker.run())
            try:
                await until(lambda: ticked.is_set() and len(stuck) >= 8)
                at_once = [stuck.count(name) for name in calling_out]
            finally:
                released.set()
            await until(lambda: len(stuck) == 3 * CONCURRENCY)
            worker.stop()
            await running
        return at_once

    assert asyncio.run(scene()) == [4, 3, 1]
