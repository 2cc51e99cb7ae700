import stat
from contextlib import closing
from zipfile import ZipFile

import psycopg
import pytest

from app.service import Service
from app.store.database import Database
from app.store.postgres.embedded import embedded_postgres
from benchmarks.serving import eventually
from tests.databases import contents
from tests.studio import assert_no_overlap, task

AWKWARD_TEXT = "tab\there, line\nbreak, \\N, \\. and Ünïcödé 🍞"


@pytest.fixture
def saved(studio, cli, database_url, tmp_path):
    """A backup that was made while the service had the database open."""
    studio.programmer()
    client = studio.client_with_sla(normal=480)
    studio.step(studio.ticket(client, description=AWKWARD_TEXT), "start")
    studio.ticket(client, tasks=[task("build"), task("test", after=["build"])])
    studio.post("/connections", name="Shop", preset="github")
    studio.post("/plans")
    file = tmp_path / "studio.zip"
    result = cli("backup", file, DATABASE_URL=database_url)
    assert result.stdout.startswith("Saved 2 tickets"), result.stderr
    return file


def disconnect(service, url):
    service.database.close()
    ours = """
        SELECT 1 FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = 'studio-dispatch'
    """
    with psycopg.connect(url, autocommit=True) as connection:
        eventually(lambda: not connection.execute(ours).fetchone(), "the sessions to end")


def test_a_studio_moves_whole_to_the_embedded_postgres_and_on_to_a_separate_one(
    saved, cli, studio, database_url, folder, separate
):
    original, url = contents(database_url), separate.new_database()

    assert cli("restore", saved, "--data-dir", folder / "new").exit_code == 0
    assert cli("backup", folder / "again.zip", "--data-dir", folder / "new").exit_code == 0
    assert cli("restore", folder / "again.zip", DATABASE_URL=url).exit_code == 0

    with embedded_postgres(folder / "new") as cluster:
        assert contents(cluster.get_uri()) == original
    assert contents(url) == original
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600
    with closing(Database(url)) as database:
        studio.api.app.state.service = Service(database, studio.service.settings, studio.clock)
        assert studio.get("/tickets/1")["description"] == AWKWARD_TEXT
        assert studio.ticket(1)["id"] == 3
        assert studio.post("/plans")["id"] == 2
        assert_no_overlap(studio.bookings())


def test_a_studio_is_replaced_only_when_stopped_and_when_asked(saved, cli, studio, database_url):
    original = contents(database_url)
    studio.ticket(1)
    with psycopg.connect(database_url) as connection:
        connection.execute("CREATE TABLE another_application AS SELECT 1 AS id")
    later = contents(database_url)

    assert "Stop it" in cli("restore", saved, "--replace", DATABASE_URL=database_url).stderr
    disconnect(studio.service, database_url)
    assert "--replace" in cli("restore", saved, DATABASE_URL=database_url).stderr
    assert contents(database_url) == later

    disconnect(studio.service, database_url)
    assert cli("restore", saved, "--replace", DATABASE_URL=database_url).exit_code == 0
    assert contents(database_url) == original | {"another_application": [('{"id": 1}',)]}


def test_a_restore_that_fails_midway_changes_nothing(saved, cli, studio, database_url, tmp_path):
    studio.ticket(1)
    later = contents(database_url)
    disconnect(studio.service, database_url)
    with ZipFile(saved) as whole, ZipFile(tmp_path / "no-clients.zip", "w") as edited:
        for name in whole.namelist():
            edited.writestr(name, b"" if name == "tables/clients.tsv" else whole.read(name))

    result = cli("restore", tmp_path / "no-clients.zip", "--replace", DATABASE_URL=database_url)

    assert result.exit_code == 1
    assert "foreign key" in result.stderr
    assert contents(database_url) == later


def test_a_damaged_file_is_refused_before_any_database_is_made(saved, cli, tmp_path):
    whole = saved.read_bytes()
    with ZipFile(saved) as archive:
        inside = archive.getinfo("tables/tickets.tsv").header_offset + 100
    flipped = whole[:inside] + bytes([whole[inside] ^ 1]) + whole[inside + 1 :]

    for damaged in (whole[: len(whole) // 2], flipped, b"not a zip file"):
        saved.write_bytes(damaged)
        assert "is damaged" in cli("restore", saved, "--data-dir", tmp_path / "new").stderr
    assert not (tmp_path / "new").exists()


def test_a_mistyped_data_directory_gives_no_empty_backup(cli, tmp_path):
    result = cli("backup", tmp_path / "studio.zip", "--data-dir", tmp_path / "typo")

    assert "holds no database" in result.stderr
    assert list(tmp_path.iterdir()) == []
