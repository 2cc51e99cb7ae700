"""A full disk is named as the cause, and costs nothing that was acknowledged."""

import errno
import shutil

import pytest
from sqlalchemy import text

from app.store import outages
from app.use_cases.tickets import intake

# At the commit, and with the code and words of Postgres's own error.
FILL_DISK = """
    CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END $$;
    CREATE CONSTRAINT TRIGGER no_space AFTER INSERT ON tickets INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION no_space()
"""
READY = "/readyz?worker=false"


@pytest.fixture
def ticket(studio):
    studio.programmer()
    return {"client_id": studio.client(), "title": "Fix it"}


def assert_names_the_disk(answer):
    assert (answer.status_code, "Retry-After" in answer.headers) == (503, True)
    assert "disk is full" in answer.json()["detail"]


def test_a_write_that_finds_no_room_says_so_and_so_does_readiness(
    api, studio, service, ticket, monkeypatch
):
    before = studio.post("/tickets", **ticket)
    with service.database.transaction() as session:
        session.execute(text(FILL_DISK))

    assert_names_the_disk(api.post("/v1/tickets", json=ticket))
    assert_names_the_disk(api.get(READY))
    assert [each["id"] for each in studio.get("/tickets")["items"]] == [before["id"]]

    with service.database.transaction() as session:
        session.execute(text("DROP FUNCTION no_space CASCADE"))
    monkeypatch.setattr(outages, "FULL_FOR_SECONDS", 0)
    assert api.get(READY).status_code == 200
    assert studio.post("/tickets", **ticket)["planned_start"] == before["planned_finish"]


def test_the_embedded_postgres_is_known_to_lack_room_even_when_it_has_stopped(
    api, service, ticket, monkeypatch
):
    full = shutil.disk_usage(service.settings.data_dir)._replace(free=4_096)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: full)
    assert_names_the_disk(api.get(READY))

    service.database.close()
    service.database.conninfo = f"host={service.settings.data_dir}"  # No socket is there.
    assert_names_the_disk(api.post("/v1/tickets", json=ticket))

    monkeypatch.undo()
    assert "did not answer" in api.post("/v1/tickets", json=ticket).json()["detail"]


def test_a_request_that_finds_no_room_for_a_file_says_so(api, ticket, monkeypatch):
    def write_a_file(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(intake, "submit", write_a_file)

    assert_names_the_disk(api.post("/v1/tickets", json=ticket))
