"""A real, migrated Postgres for each test, and the API on top of it."""

import fcntl
import os
import socket
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from sqlalchemy.orm import sessionmaker

from app.processes.admin_key import provide_admin_key
from app.processes.garbage import collect_garbage_rarely
from app.scheduling.forecast.loading import is_compiling, load_in_background
from app.service import Service
from app.settings import Settings
from app.store.database import Database, conninfo_for
from app.store.postgres.embedded import embedded_postgres
from app.web.application import create_app
from benchmarks.serving import eventually
from tests.databases import Databases
from tests.studio import ADMIN_KEY, Clock, Studio

FIRST = (
    "tests/system/test_worker_faults.py",
    "tests/system/",
    "tests/web/",
    "tests/integrations/",
    "tests/scheduling/",
    "tests/simulation/",
)
"""The first compiles the planner's kernels, while other workers run what needs none. The longest
files come early, so that the workers end together."""


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(place) for place in FIRST])


def pytest_configure():
    collect_garbage_rarely()


def pytest_collection_finish():
    collect_garbage_rarely()


@pytest.fixture(scope="session")
def postgres(_databases):
    """An embedded server, with a database `migrated` to copy from."""
    return _databases.server


@pytest.fixture(scope="session")
def _databases():
    with (
        tempfile.TemporaryDirectory(prefix="dispatch-") as folder,
        embedded_postgres(Path(folder)) as server,
        closing(Databases(server)) as databases,
    ):
        yield databases


@pytest.fixture
def database_url(_databases):
    yield _databases.server.get_uri(_databases.reused)
    _databases.reset_reused()


@pytest.fixture
def empty_database_url(_databases):
    name = _databases.create("template0")
    yield _databases.server.get_uri(name)
    _databases.drop(name)


@pytest.fixture(autouse=True)
def _only_loopback(monkeypatch):
    """No other host can be found, so an example's or a generated address is never called."""
    look_up = socket.getaddrinfo

    def loopback_only(host, *arguments, **options):
        if host not in (None, "", "localhost", "127.0.0.1", "::1"):
            raise socket.gaierror(socket.EAI_NONAME, "Tests call only loopback")
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def settings(tmp_path):
    """Override this fixture in a test module to change a setting."""
    return Settings(admin_key=ADMIN_KEY, data_dir=tmp_path, allow_private_addresses=False)


@pytest.fixture(scope="session")
def _database():
    """The tests share its compiled statements and idle connections, and nothing else."""
    with closing(Database("")) as database:
        yield database


@pytest.fixture(scope="session")
def _forecast_loaded(tmp_path_factory):
    """The workers take turns, so that only the first compiles it."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        with (tmp_path_factory.getbasetemp().parent / "forecast").open("w") as turn:
            fcntl.flock(turn, fcntl.LOCK_EX)
            load_in_background()
            eventually(lambda: not is_compiling(), "the forecast to compile")


@pytest.fixture
def service(_database, _forecast_loaded, database_url, settings, clock):
    if _database.conninfo != conninfo_for(database_url):
        _database.close()
        _database.conninfo = conninfo_for(database_url)
    _database.caches.clear()
    _database.session = sessionmaker(**_database.session.kw)  # Without the last test's listeners.
    service = Service(_database, settings, clock)
    provide_admin_key(service)
    yield service
    _database.engine.dispatch._clear()  # Listeners that the test left.


@pytest.fixture(scope="session")
def _app():
    """Building the routes takes longer than most tests, so they share one application."""
    return create_app(None)


@pytest.fixture
def api(_app, service):
    """An HTTP client that holds the admin key."""
    _app.state.service = service
    with TestClient(_app, headers={"Authorization": f"Bearer {ADMIN_KEY}"}) as client:
        yield client


@pytest.fixture
def studio(api, service, clock):
    return Studio(api, service, clock)
