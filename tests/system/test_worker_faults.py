"""The compose file's API and workers on a separate Postgres. The tests share one studio."""

import signal
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

import psutil
import psycopg
import pytest

from app.worker.kernels import load_kernels
from benchmarks.made_up_studio import finished_run, post
from benchmarks.serving import ADMIN_KEY, eventually, running, serving
from tests.system.containers import command_of, environment_of, health_check
from tests.system.processes import is_alive
from tests.system.traffic import (
    add_badly_ordered_backlog,
    assert_whole_plan,
    everything,
    open_studio,
    stored_tickets,
    traffic,
)

ENDLESS = {"time_limit_seconds": 3_600, "method": "genetic"}
"""A run that is sure to be solving still when the fault comes."""

# The night's run would prove a plan this small optimal, and end before any ticket could arrive.
KEEP_SEARCHING = """
    CREATE FUNCTION keep_searching() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN NEW.method = 'genetic'; RETURN NEW; END $$;
    CREATE TRIGGER keep_searching BEFORE INSERT ON plan_runs
    FOR EACH ROW EXECUTE FUNCTION keep_searching();
"""

# A run is marked as published after its bookings are written, and before they are committed.
HOLD_PUBLICATION = """
    CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NEW; END';
    CREATE TRIGGER hold AFTER UPDATE OF status ON plan_runs
    FOR EACH ROW WHEN (NEW.status = 'published') EXECUTE FUNCTION hold();
"""


@pytest.fixture(scope="module")
def url(separate):
    return separate.new_database()


@pytest.fixture(scope="module")
def api(url, tmp_path_factory):
    load_kernels()  # Or tickets would pile up for as long as the first run takes to compile them.
    settings = environment_of("api", url, ADMIN_KEY, DISPATCH_WORKER_TIMEOUT_SECONDS="2")
    subcommand, *options = command_of("api")
    assert subcommand == "serve"
    with (
        serving(tmp_path_factory.mktemp("api"), *options, **settings) as server,
        server.client() as api,
    ):
        open_studio(api)
        yield api


@pytest.fixture
def start_worker(url):
    """By default a short timeout. With several workers, a busy one might be given up for dead."""

    def start(timeout="2"):
        settings = environment_of("worker", url, ADMIN_KEY, DISPATCH_WORKER_TIMEOUT_SECONDS=timeout)
        return stack.enter_context(running(*command_of("worker"), **settings))

    with ExitStack() as stack:
        yield start


@contextmanager
def publication_held(url):
    """Yields a function that says whether a publication is waiting."""
    waiting = "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND objid = 7 AND NOT granted"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("SELECT pg_advisory_lock(7)")
        connection.execute(f"DROP FUNCTION IF EXISTS hold CASCADE; {HOLD_PUBLICATION}")
        yield lambda: connection.execute(waiting).fetchone()


def query(url, statement):
    """The number of rows that it found or changed."""
    with psycopg.connect(url) as connection:
        return connection.execute(statement).rowcount


def await_solving(api, run):
    eventually(lambda: api.get(f"/v1/plans/{run['id']}").json()["progress"], "the planner")


def await_readiness(api, status):
    eventually(lambda: api.get("/readyz").status_code == status, f"/readyz to answer {status}")


def restart_postgres(api, url, separate, worker):
    """Returns once the worker has missed it, and is back."""
    separate.crash()
    try:
        eventually(lambda: "database_away" in worker.log(), "the worker to notice")
        await_readiness(api, 503)
    finally:
        separate.start()
    heard = "SELECT 1 FROM procrastinate_workers WHERE last_heartbeat > pg_postmaster_start_time()"
    eventually(lambda: query(url, heard), "a heartbeat")


def test_two_workers_make_up_a_missed_night_once_while_tickets_arrive(api, url, start_worker):
    add_badly_ordered_backlog(api)
    before = stored_tickets(api)
    query(url, "UPDATE studio SET installed_at = now() - interval '3 days'")
    # Twelve hours off, so that no further night begins during the test.
    night = {
        "nightly_hour": (datetime.now(UTC).hour + 12) % 24,
        "nightly_time_limit_seconds": 3_600,
    }
    api.patch("/v1/studio", json=night).raise_for_status()
    query(url, KEEP_SEARCHING)

    workers = [start_worker(timeout="60") for _ in range(2)]
    [run] = eventually(lambda: everything(api, "/v1/plans"), "the night's run")
    eventually(lambda: api.get("/readyz").json().get("workers") == 2, "both workers")
    await_solving(api, run)
    with traffic(api, senders=1) as sent:
        sent.await_more(3)
    assert [worker.stop() for worker in workers] == [0, 0]
    run = finished_run(api, run["id"], 2)

    assert (run["status"], run["attempts"]) == ("published", 1)
    assert run["task_count"] == len(before)  # The rest came while it was solving.
    assert not sent.in_doubt
    assert stored_tickets(api) == sorted([*before, *sent.acknowledged.items()])
    assert_whole_plan(api)
    assert everything(api, "/v1/plans") == [run]


def test_a_run_outlives_a_restart_of_postgres_and_workers_killed_while_solving_and_publishing(
    api, url, separate, start_worker
):
    add_badly_ordered_backlog(api)
    old_plan = everything(api, "/v1/schedule")
    run = post(api, "/plans", ENDLESS)
    first = start_worker()
    await_solving(api, run)

    restart_postgres(api, url, separate, first)
    assert api.get(f"/v1/plans/{run['id']}").json()["status"] == "running"

    children = psutil.Process(first.process.pid).children()
    first.stop(signal.SIGKILL)
    eventually(lambda: not any(map(is_alive, children)), "the planner to end with its worker")
    await_readiness(api, 503)
    assert health_check(api.base_url.port) == 0  # The API itself is well.
    assert everything(api, "/v1/schedule") == old_plan

    brief = "time_limit_seconds = 0.5, method = 'auto'"
    query(url, f"UPDATE plan_runs SET {brief} WHERE id = {run['id']}")
    with publication_held(url) as is_waiting:
        second = start_worker()
        eventually(is_waiting, "the publication")
        assert everything(api, "/v1/schedule") == old_plan
        second.stop(signal.SIGKILL)
    assert everything(api, "/v1/schedule") == old_plan

    start_worker()
    run = finished_run(api, run["id"], 1)
    await_readiness(api, 200)
    assert (run["status"], run["attempts"]) == ("published", 3)
    assert everything(api, "/v1/schedule") != old_plan
    assert_whole_plan(api)
    moved = [move["ticket_id"] for move in everything(api, f"/v1/plans/{run['id']}/moves")]
    assert len(set(moved)) == len(moved) == run["moved_count"]
