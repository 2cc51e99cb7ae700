"""Real API processes on a separate Postgres. The tests share one studio, which grows."""

import signal
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import psutil
import psycopg
import pytest

from benchmarks.serving import eventually, serving
from tests.system.separate_postgres import PASSWORD
from tests.system.traffic import (
    assert_whole_plan,
    new_ticket,
    open_studio,
    send,
    stored_tickets,
    traffic,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def url(separate):
    return separate.new_database()


@pytest.fixture(scope="module")
def server(url, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("api"), "--no-worker", DATABASE_URL=url) as server:
        yield server


@pytest.fixture(scope="module")
def api(server):
    with server.client() as api:
        open_studio(api)
        yield api


@pytest.fixture(scope="module")
def second_server(url, tmp_path_factory):
    """The last test kills it."""
    with serving(tmp_path_factory.mktemp("api"), "--no-worker", DATABASE_URL=url) as server:
        yield server


def assert_added_once(api, before, acknowledged):
    assert stored_tickets(api) == sorted([*before, *acknowledged.items()])
    assert_whole_plan(api)


def test_intake_never_loads_the_solver(api, server):
    send(api, new_ticket()).raise_for_status()

    libraries = " ".join(each.path for each in psutil.Process(server.process.pid).memory_maps())

    assert "psycopg" in libraries
    assert "highspy" not in libraries


def test_the_database_itself_refuses_an_overlap(api, url):
    ticket = send(api, new_ticket()).json()
    book_again = """
        INSERT INTO bookings (task_id, programmer_id, start, "end")
        SELECT task_id, programmer_id, start + interval '1 minute', "end"
        FROM bookings WHERE task_id IN (SELECT id FROM tasks WHERE ticket_id = %s)
    """

    with (
        psycopg.connect(url, autocommit=True) as connection,
        pytest.raises(psycopg.errors.ExclusionViolation, match="bookings_never_overlap"),
    ):
        connection.execute(book_again, (ticket["id"],))


def test_callers_get_503_while_postgres_restarts_and_nothing_is_lost(api, server, separate):
    before = stored_tickets(api)

    with traffic(api) as sent:
        sent.await_more(8)
        separate.crash()
        try:
            eventually(lambda: len(sent.refusals) >= 8, "refusals")
            alive, ready = api.get("/healthz"), api.get("/readyz?worker=false")
        finally:
            separate.start()
        sent.await_more(8)

    assert (alive.status_code, ready.status_code) == (200, 503)
    assert api.get("/readyz?worker=false").status_code == 200
    assert len(sent.refusals) == len(sent.in_doubt)
    assert {(each.status_code, each.headers["Retry-After"]) for each in sent.refusals} == {
        (503, "2")
    }
    assert set(sent.acknowledged.items()) <= set(stored_tickets(api))
    sent.send_again(api)
    assert_added_once(api, before, sent.acknowledged)
    assert "database_away" in server.log()
    assert PASSWORD not in server.log()


def test_200_tickets_at_once_to_two_processes_are_all_booked(api, second_server):
    before, tickets, gate = stored_tickets(api), [new_ticket() for _ in range(200)], Barrier(200)

    def send_with_the_rest(target, ticket):
        gate.wait(60)
        return send(target, ticket)

    with second_server.client() as second, ThreadPoolExecutor(200) as pool:
        answers = list(pool.map(send_with_the_rest, [api, second] * 100, tickets))

    assert [answer.status_code for answer in answers] == [201] * 200
    assert_added_once(api, before, {each.json()["title"]: each.json()["id"] for each in answers})


def test_an_api_killed_during_intake_loses_and_doubles_nothing(api, second_server, url):
    before = stored_tickets(api)

    with second_server.client() as doomed, traffic(doomed) as sent:
        sent.await_more(8)
        second_server.stop(signal.SIGKILL)
        eventually(lambda: len(sent.in_doubt) == 4, "every sender to be cut off")

    assert set(sent.acknowledged.items()) <= set(stored_tickets(api))
    eventually(lambda: not open_transactions(url), "Postgres to notice")
    sent.send_again(api)
    assert_added_once(api, before, sent.acknowledged)


def open_transactions(url):
    others = """
        SELECT pid FROM pg_stat_activity
        WHERE datname = current_database() AND xact_start IS NOT NULL AND pid <> pg_backend_pid()
    """
    with psycopg.connect(url) as connection:
        return connection.execute(others).fetchall()
