"""A real, migrated Postgres for each test, and the API on top of it."""

import shutil
import socket
import tempfile
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

import psycopg
import pytest
from fastapi.testclient import TestClient

from app.server.admin_key import provide_admin_key
from app.service import Service
from app.settings import Settings
from app.store.database import Database
from app.store.migrate import migrate
from app.store.postgres.embedded import embedded_postgres
from app.web.application import create_app
from tests.studio import ADMIN_KEY, Clock, Studio

_numbers = count()


@pytest.fixture(scope="session")
def postgres():
    """An embedded server, with a database `migrated` to copy from."""
    folder = Path(tempfile.mkdtemp(prefix="dispatch-"))
    with embedded_postgres(folder) as server:
        with psycopg.connect(server.get_uri(), autocommit=True) as admin:
            admin.execute("ALTER SYSTEM SET fsync = off")
            admin.execute("SELECT pg_reload_conf()")
            admin.execute("CREATE DATABASE migrated")
        with closing(Database(server.get_uri("migrated"))) as database:
            migrate(database)
        yield server
    shutil.rmtree(folder)


@contextmanager
def _copy_of(template, postgres):
    name = f"test_{next(_numbers)}"
    with psycopg.connect(postgres.get_uri(), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
        yield postgres.get_uri(name)
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def database_url(postgres):
    with _copy_of("migrated", postgres) as url:
        yield url


@pytest.fixture
def empty_database_url(postgres):
    with _copy_of("template0", postgres) as url:
        yield url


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


@pytest.fixture
def service(database_url, settings, clock):
    with closing(Database(database_url)) as database:
        service = Service(database, settings, clock)
        provide_admin_key(service)
        yield service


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
