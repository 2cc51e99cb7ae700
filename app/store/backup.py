"""Saves and restores the whole database as a zip file: a manifest, and each table in COPY format.

The embedded Postgres's pg_dump has no TLS and cannot read a newer server, and a machine need not
have another. So the rows go over our own connection, and the migrations rebuild the schema.
"""

import os
import tempfile
import zlib
from datetime import datetime
from pathlib import Path
from typing import Any, Literal
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import psycopg
from psycopg.sql import SQL, Composed, Identifier
from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection

from app.store import catalogue
from app.store.database import Database
from app.store.migrate import current_revision, lock_schema, upgrade

MANIFEST = "manifest.json"
CHUNK_BYTES = 1 << 20

_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, ValidationError)


class BackupError(Exception):
    """A backup cannot be made or restored. The message says why."""

    pass


class SavedTable(BaseModel):
    """Describes one table of a backup."""

    columns: list[str]
    rows: int


class Manifest(BaseModel):
    """Describes a backup: when it was made, at which migration, and its tables."""

    format: Literal["studio-dispatch-backup-1"] = "studio-dispatch-backup-1"
    made_at: datetime
    revision: str
    tables: dict[str, SavedTable]


def back_up(database: Database, path: Path, now: datetime) -> Manifest:
    """Write one consistent state of the database to a file, which appears whole or not at all.

    The service may keep running.
    """
    with tempfile.TemporaryDirectory(prefix=".backup-", dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED) as archive:
                manifest = _save(database, archive, now)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    return manifest


def read_manifest(path: Path) -> Manifest:
    """Return a backup's manifest, after checking that every table is there and undamaged."""
    try:
        with ZipFile(path) as archive:
            manifest = Manifest.model_validate_json(archive.read(MANIFEST))
            missing = set(map(_member, manifest.tables)) - set(archive.namelist())
            if not missing and archive.testzip() is None:
                return manifest
    except _DAMAGE:
        pass
    raise BackupError(f"{path} is damaged, or is not a backup of Studio Dispatch.")


def restore(database: Database, path: Path, manifest: Manifest, *, replace: bool) -> None:
    """Load a backup and migrate it to this release, in one transaction."""
    with database.engine.begin() as connection, ZipFile(path) as archive:
        lock_schema(connection)
        _make_room(connection, replace)
        upgrade(connection, manifest.revision)
        driver = _driver(connection)
        if manifest.tables.keys() != catalogue.our_tables(driver).keys():
            raise BackupError(f"{path} does not hold the tables of revision {manifest.revision}.")
        with catalogue.emptied_for_loading(driver):
            for name, table in manifest.tables.items():
                _load_table(driver, archive, name, table.columns)
        upgrade(connection)


def _save(database: Database, archive: ZipFile, now: datetime) -> Manifest:
    with database.engine.connect() as connection:
        connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
        if (revision := current_revision(connection)) is None:
            raise BackupError("The database holds no studio, so there is nothing to back up.")
        driver = _driver(connection)
        driver.execute("SET LOCAL datestyle = ISO; SET LOCAL extra_float_digits = 3")
        tables = {
            name: SavedTable(columns=columns, rows=_save_table(driver, archive, name, columns))
            for name, columns in catalogue.our_tables(driver).items()
        }
    manifest = Manifest(made_at=now, revision=revision, tables=tables)
    archive.writestr(MANIFEST, manifest.model_dump_json(indent=2))
    return manifest


def _save_table(
    driver: psycopg.Connection[Any], archive: ZipFile, name: str, columns: list[str]
) -> int:
    with archive.open(_member(name), "w", force_zip64=True) as member, driver.cursor() as cursor:
        with cursor.copy(_copy(name, columns) + SQL(" TO STDOUT")) as rows:
            for row in rows:
                member.write(row)
        return cursor.rowcount


def _load_table(
    driver: psycopg.Connection[Any], archive: ZipFile, name: str, columns: list[str]
) -> None:
    statement = _copy(name, columns) + SQL(" FROM STDIN")
    with archive.open(_member(name)) as member, driver.cursor().copy(statement) as rows:
        while chunk := member.read(CHUNK_BYTES):
            rows.write(chunk)


def _make_room(connection: Connection, replace: bool) -> None:
    """Drop our tables for a restore. Refuse if they are in use, or hold a studio that must stay."""
    driver = _driver(connection)
    if catalogue.is_in_use(driver):
        # A running process would go on from its cached plan.
        raise BackupError("The service is using this database. Stop it, then restore.")
    if current_revision(connection) is not None and not replace:
        raise BackupError("The database already holds a studio. --replace discards that.")
    catalogue.drop_ours(driver)


def _copy(table: str, columns: list[str]) -> Composed:
    return SQL("COPY {} ({})").format(Identifier(table), SQL(", ").join(map(Identifier, columns)))


def _member(table: str) -> str:
    return f"tables/{table}.tsv"


def _driver(connection: Connection) -> psycopg.Connection[Any]:
    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    return driver
