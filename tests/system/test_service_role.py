"""Compose connects as a plain role, also to a volume that an earlier release filled."""

import gzip
from contextlib import closing
from urllib.parse import quote

import psycopg
import pytest

from app.store.database import Database
from app.store.migrate import migrate
from tests.system.containers import ROOT, SERVICES
from tests.system.separate_postgres import PASSWORD, separate_postgres

NOT_OURS = """
    SELECT relname FROM pg_class
    WHERE relnamespace = 'public'::regnamespace AND relowner <> current_user::regrole
    UNION SELECT proname FROM pg_proc
    WHERE pronamespace = 'public'::regnamespace AND proowner <> current_user::regrole
    UNION SELECT typname FROM pg_type
    WHERE typnamespace = 'public'::regnamespace AND typowner <> current_user::regrole
"""


@pytest.fixture(scope="module")
def server():
    with separate_postgres() as server:
        yield server


@pytest.mark.parametrize("is_filled", [False, True])
def test_the_service_owns_its_data_and_is_no_superuser(server, is_filled):
    name = f"volume_{int(is_filled)}"
    with psycopg.connect(server.superuser_url("postgres"), autocommit=True) as superuser:
        superuser.execute(f"CREATE DATABASE {name}")
    if is_filled:
        dump = gzip.decompress((ROOT / "tests/released/576e3e2/database.sql.gz").read_bytes())
        with psycopg.connect(server.superuser_url(name)) as superuser:
            superuser.execute(dump.replace(b"SET transaction_timeout = 0;", b""))

    for _ in range(2):  # Compose runs it at every start.
        server.run_script(name, ROOT / "deploy/service-role.sql", SERVICE_PASSWORD=PASSWORD)

    login = f"dispatch_service:{quote(PASSWORD, safe='')}"
    url = f"postgresql://{login}@127.0.0.1:{server.port}/{name}"
    with closing(Database(url)) as database:
        migrate(database)
    with psycopg.connect(url) as service:
        assert service.execute("SHOW is_superuser").fetchone() == ("off",)
        assert service.execute(NOT_OURS).fetchall() == []
        assert service.execute("SELECT count(*) > 0 FROM tickets").fetchone() == (is_filled,)


def test_every_container_rotates_its_log():
    assert all(service["logging"]["options"]["max-size"] for service in SERVICES.values())
