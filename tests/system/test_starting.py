"""Settings, spellings of DATABASE_URL, and what a start that cannot succeed says."""

import re
import socket
from contextlib import closing
from urllib.parse import urlsplit

import psycopg
import pytest

from app.settings import Settings
from app.store.database import Database
from tests.system.containers import DOCKERFILE, ROOT, SERVICES, environment_of, interpolated
from tests.system.separate_postgres import PASSWORD


@pytest.fixture(scope="module")
def address(separate):
    return urlsplit(separate.new_database())


@pytest.mark.parametrize(
    "spelling",
    [
        "postgresql://dispatch:{escaped}@127.0.0.1:{port}/{name}",
        "postgres://dispatch:{escaped}@127.0.0.1:{port}/{name}?sslmode=disable",
        "postgresql+psycopg2://dispatch:{escaped}@127.0.0.1:{port}/{name}",
        "postgresql+asyncpg://dispatch:{escaped}@127.0.0.1:{port}/{name}?ssl=disable",
        "postgresql://dispatch:{escaped}@127.0.0.1:{port}/{name}?schema=public",
        "jdbc:postgresql://127.0.0.1:{port}/{name}?user=dispatch&password={escaped}",
        "host=127.0.0.1 port={port} dbname={name} user=dispatch password='{plain}'",
        "postgresql://dispatch@/{name}?host={sockets}&port={port}",
        " postgresql://dispatch:{escaped}@127.0.0.1:{port}/{name}\n",
        '"postgresql://dispatch:{escaped}@127.0.0.1:{port}/{name}"',
    ],
)
def test_database_url_works_in_any_usual_spelling(separate, address, spelling):
    name = address.path[1:]
    url = spelling.format(
        escaped=address.password,
        plain=PASSWORD,
        port=address.port,
        name=name,
        sockets=separate.folder,
    )

    with closing(Database(url)) as database, database.engine.connect() as connection:
        found = connection.exec_driver_sql("SELECT current_user, current_database()").one()

    assert tuple(found) == ("dispatch", name)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://dispatch:hunter2@127.0.0.1:{closed}/x", "Connection refused"),
        ("postgresql://dispatch:hunter2@127.0.0.1:{port}/x", "password authentication failed"),
        ("postgresql://dispatch:{escaped}@127.0.0.1:{port}/x", 'database "x" does not exist'),
        ("postgresql://dispatch:{escaped}@127.0.0.1:{port}/postgres", "permission denied"),
        ("postgresql://dispatch:a@hunter2@127.0.0.1:{port}/x", "write @ as %40"),
        ("postgresql://dispatch:hunter2/a@127.0.0.1:{port}/x", "/ as %2F"),
        ("postgresql://dispatch:hunter2%@127.0.0.1:{port}/x", "% as %25"),
        ("postgresql://dispatch:hunter2@127.0.0.1:{port}/x?pool=5", "pool"),
        ("mysql://dispatch:hunter2@127.0.0.1:{port}/x", "must name a Postgres, not mysql"),
        ("hunter2", "is not of the form"),
    ],
)
def test_an_unusable_database_is_named_in_one_line_without_the_password(cli, address, url, cause):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = url.format(closed=deaf.getsockname()[1], port=address.port, escaped=address.password)
        result = cli("worker", DATABASE_URL=url)

    assert result.exit_code == 1
    [line] = result.stderr.splitlines()
    assert cause in line
    assert "hunter2" not in line


def test_a_busy_port_is_found_before_anything_is_made(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        result = cli("serve", "--port", port, "--data-dir", tmp_path / "data")

    assert result.exit_code == 1
    assert f"Cannot listen on 127.0.0.1:{port}: Address already in use" in result.stderr
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DISPATCH_LOG_LEVEL", "loud"),
        ("DISPATCH_WORKER_TIMEOUT_SECONDS", "0"),
        ("DISPATCH_ADMIN_KEY", "schlüssel"),
        ("DISPATCH_PUBLIC_URL", "dispatch.example"),
    ],
)
def test_a_bad_setting_is_named(cli, tmp_path, name, value):
    result = cli("backup", tmp_path / "studio.zip", "--data-dir", tmp_path, **{name: value})

    assert result.exit_code == 1
    assert result.stderr.startswith(f"Error: {name}: ")


def test_a_database_of_a_newer_release_is_refused(cli, database_url):
    with psycopg.connect(database_url) as connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")

    result = cli("worker", DATABASE_URL=database_url)

    assert result.exit_code == 1
    assert "revision 9999, which this release does not know" in result.stderr


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "DISPATCH_SMTP_CERTIFICATE"])
def test_a_file_of_certificates_that_is_missing_or_empty_is_refused_by_name(cli, folder, variable):
    path = folder / "authorities.pem"
    missing = cli("worker", "--data-dir", folder, **{variable: str(path)})
    path.write_text("no certificate")
    empty = cli("worker", "--data-dir", folder, **{variable: str(path)})

    assert (missing.exit_code, empty.exit_code) == (1, 1)
    assert f"{variable}: names {path}, which cannot be read" in missing.stderr
    assert "holds no certificate" in empty.stderr


def test_the_manual_lists_every_setting():
    listed = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    names = {
        field.validation_alias or f"DISPATCH_{name.upper()}"
        for name, field in Settings.model_fields.items()
    }

    assert {name for name in listed if name.startswith(("DISPATCH_", "DATABASE_", "SSL_"))} == names


def test_the_compose_file_passes_on_what_is_set_in_dot_env():
    names = {f"DISPATCH_{name.upper()}" for name in Settings.model_fields}
    names -= {"DISPATCH_DATABASE_URL", "DISPATCH_DATA_DIR", "DISPATCH_ADMIN_KEY"}
    names -= {"DISPATCH_SSL_CERT_FILE"}
    for_both = dict.fromkeys([*names, "SSL_CERT_FILE"], "given")
    dot_env = for_both | {"FORWARDED_ALLOW_IPS": "172.18.0.1"}
    url = "postgresql://dispatch:secret@127.0.0.1:1/dispatch"

    assert dot_env.items() <= environment_of("api", url, "key", **dot_env).items()
    assert for_both.items() <= environment_of("worker", url, "key", **dot_env).items()
    assert "SSL_CERT_FILE" not in environment_of("worker", url, "key")


def test_the_image_is_not_root_and_no_secret_has_a_default():
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service["environment"].items()
        if name.endswith(("PASSWORD", "KEY"))
    ]

    assert re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE) == ["10001"]
    assert len(secrets) == 6
    for secret in secrets:
        with pytest.raises(KeyError):
            interpolated(secret, dot_env={})
