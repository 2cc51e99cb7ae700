"""`serve` as a whole: API, worker and embedded Postgres."""

import json
import signal
import socket
import stat
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from app.store.postgres.cluster import Cluster
from app.store.postgres.embedded import cluster_folder
from benchmarks.serving import eventually, serving
from tests.system.processes import is_alive, postmaster, workers_of
from tests.system.traffic import (
    assert_whole_plan,
    new_ticket,
    open_studio,
    send,
    stored_tickets,
    traffic,
)

pytestmark = pytest.mark.slow


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", url.port)) == 0


@pytest.fixture(scope="module")
def data_dir():
    with tempfile.TemporaryDirectory(prefix="dispatch-") as folder:
        yield Path(folder, "the studio's data")


@contextmanager
def serving_with_its_own_key(data_dir):
    with serving(data_dir, DISPATCH_ADMIN_KEY="") as server, server.client() as api:
        api.headers["Authorization"] = f"Bearer {(data_dir / 'admin-key').read_text().strip()}"
        yield server, api


@pytest.fixture(scope="module")
def killed(data_dir):
    """The first `serve`, which got SIGKILL while tickets arrived: its worker, and the tickets."""
    with serving_with_its_own_key(data_dir) as (server, api):
        open_studio(api)
        [worker] = workers_of(server)
        with traffic(api) as sent:
            sent.await_more(10)
            server.stop(signal.SIGKILL)
    return worker, sent


@pytest.fixture(scope="module")
def restarted(data_dir, killed):
    """The next `serve`. The last test stops it."""
    with serving_with_its_own_key(data_dir) as both:
        yield both


def test_after_kill_9_the_next_serve_starts_with_every_ticket(killed, restarted):
    (worker, sent), (_, api) = killed, restarted

    eventually(lambda: not is_alive(worker), "the orphaned worker to end")
    assert set(sent.acknowledged.items()) <= set(stored_tickets(api))
    sent.send_again(api)
    assert stored_tickets(api) == sorted(sent.acknowledged.items())
    assert_whole_plan(api)


def test_the_admin_key_is_private_and_only_its_file_is_named(data_dir, restarted):
    server, key_file = restarted[0], data_dir / "admin-key"

    assert stat.S_IMODE(key_file.stat().st_mode) == 0o600
    assert str(key_file) in server.output()
    assert key_file.read_text().strip() not in server.output() + server.log()


def test_a_lost_worker_is_replaced(restarted):
    server, _ = restarted
    [lost] = workers_of(server)

    lost.kill()

    eventually(lambda: set(workers_of(server)) - {lost}, "another worker")
    assert "worker_lost" in server.log()


def test_a_stop_finishes_the_request_in_hand_and_leaves_nothing_running(data_dir, restarted):
    server, api = restarted
    started = [*workers_of(server), postmaster(data_dir)]
    waiting = """
        SELECT 1 FROM pg_locks
        WHERE NOT granted AND relation = 'remembered_answers'::regclass AND mode = 'AccessShareLock'
    """

    uri = Cluster(cluster_folder(data_dir)).get_uri()
    with ThreadPoolExecutor(1) as pool, psycopg.connect(uri) as blocker:
        blocker.execute("LOCK TABLE remembered_answers")
        answer = pool.submit(send, api, new_ticket())
        eventually(lambda: blocker.execute(waiting).fetchone(), "the request to be in hand")
        server.process.send_signal(signal.SIGINT)
        eventually(lambda: not is_listening(api.base_url), "the port to close")

    assert answer.result().status_code == 201
    assert server.process.wait(120) == 0
    assert not any(map(is_alive, started))
    assert (data_dir / "postgres/log").read_text().endswith("database system is shut down\n")
    assert "request" in {json.loads(line)["action"] for line in server.log().splitlines()}
