"""`serve` as a whole: API, worker and embedded Postgres."""

import json
import signal
import socket
import stat
from concurrent.futures import ThreadPoolExecutor

import psycopg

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


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", url.port)) == 0


def test_a_stop_finishes_the_request_in_hand_and_leaves_nothing_running(folder):
    with serving(folder, DISPATCH_ADMIN_KEY="") as server, server.client() as api:
        key_file = folder / "admin-key"
        key = key_file.read_text().strip()
        api.headers["Authorization"] = f"Bearer {key}"
        open_studio(api)
        [lost] = workers_of(server)
        lost.kill()
        eventually(lambda: not is_alive(lost), "the worker to die")
        started = [*eventually(lambda: workers_of(server), "another worker"), postmaster(folder)]

        uri = Cluster(cluster_folder(folder)).get_uri()
        with ThreadPoolExecutor(1) as pool, psycopg.connect(uri) as blocker:
            blocker.execute("LOCK TABLE remembered_answers")
            answer = pool.submit(send, api, new_ticket())
            waiting = """
                SELECT 1 FROM pg_locks
                WHERE NOT granted AND relation = 'remembered_answers'::regclass
                  AND mode = 'AccessShareLock'
            """
            eventually(lambda: blocker.execute(waiting).fetchone(), "the request to be in hand")
            server.process.send_signal(signal.SIGINT)
            eventually(lambda: not is_listening(api.base_url), "the port to close")

        assert answer.result().status_code == 201
        assert server.process.wait(120) == 0
        assert not any(map(is_alive, started))
        assert "database system is shut down" in (folder / "postgres/log").read_text()
        assert stat.S_IMODE(key_file.stat().st_mode) == 0o600
        assert str(key_file) in server.output()
        assert key not in server.output() + server.log()
        records = [json.loads(line) for line in server.log().splitlines()]
        assert {"worker_lost", "request"} <= {record["action"] for record in records}


def test_after_kill_9_the_next_serve_starts_with_every_ticket(folder):
    data_dir = folder / "the studio's data"
    with serving(data_dir) as server, server.client() as api:
        open_studio(api)
        [worker] = workers_of(server)
        with traffic(api) as sent:
            sent.await_more(10)
            server.stop(signal.SIGKILL)

    with serving(data_dir, "--no-worker") as server, server.client() as api:
        eventually(lambda: not is_alive(worker), "the orphaned worker to end")
        assert set(sent.acknowledged.items()) <= set(stored_tickets(api))
        sent.send_again(api)
        assert stored_tickets(api) == sorted(sent.acknowledged.items())
        assert_whole_plan(api)
        database = postmaster(data_dir)
    assert not is_alive(database)
