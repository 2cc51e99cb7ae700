"""Reads and changes Postgres's catalogue for backups. Other applications' tables are left alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from psycopg import Connection
from psycopg.sql import SQL, Identifier

from app.store.database import APPLICATION_NAME
from app.store.tables.base import Base

_QUEUE = "procrastinate_"

_TABLES = """
    SELECT table_name::text, array_agg(column_name::text ORDER BY ordinal_position)
    FROM information_schema.columns
    WHERE table_schema = current_schema() AND is_generated = 'NEVER'
      AND (table_name = ANY(%s) OR starts_with(table_name, %s))
    GROUP BY table_name ORDER BY table_name
"""
_DROPS_FOR_THE_QUEUE = """
    SELECT format('DROP FUNCTION %%s CASCADE', oid::regprocedure) FROM pg_proc
    WHERE starts_with(proname, %(queue)s) AND pg_function_is_visible(oid)
    UNION ALL
    SELECT format('DROP TYPE %%s CASCADE', oid::regtype) FROM pg_type
    WHERE starts_with(typname, %(queue)s) AND pg_type_is_visible(oid)
"""
_FOREIGN_KEYS = """
    SELECT format('ALTER TABLE %%s DROP CONSTRAINT %%I', conrelid::regclass, conname),
           format('ALTER TABLE %%s ADD CONSTRAINT %%I %%s',
                  conrelid::regclass, conname, pg_get_constraintdef(oid))
    FROM pg_constraint WHERE contype = 'f' AND conrelid = ANY(%s::text[]::regclass[])
"""
_OTHER_SESSIONS = """
    SELECT 1 FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = %s AND pid <> pg_backend_pid()
"""


def our_tables(connection: Connection[Any]) -> dict[str, list[str]]:
    """Map the name of each of our tables, the job queue's included, to its columns."""
    return dict(connection.execute(_TABLES, (list(Base.metadata.tables), _QUEUE)).fetchall())


def is_in_use(connection: Connection[Any]) -> bool:
    """Say whether another connection of this service is open to the database."""
    return connection.execute(_OTHER_SESSIONS, (APPLICATION_NAME,)).fetchone() is not None


def drop_ours(connection: Connection[Any]) -> None:
    """Drop our tables, and the job queue's functions and types."""
    tables = map(Identifier, [*our_tables(connection), "alembic_version"])
    connection.execute(SQL("DROP TABLE IF EXISTS {} CASCADE").format(SQL(", ").join(tables)))
    for (drop,) in connection.execute(_DROPS_FOR_THE_QUEUE, {"queue": _QUEUE}).fetchall():
        connection.execute(drop)


@contextmanager
def emptied_for_loading(connection: Connection[Any]) -> Iterator[None]:
    """Empty our tables, and let the block fill them in any order.

    Foreign keys are checked, and id sequences moved on, at the end of the block.
    """
    tables = our_tables(connection)
    foreign_keys = connection.execute(_FOREIGN_KEYS, (list(tables),)).fetchall()
    for drop, _ in foreign_keys:
        connection.execute(drop)
    _for_each(connection, tables, "TRUNCATE {0}; ALTER TABLE {0} DISABLE TRIGGER USER")
    yield
    _for_each(connection, tables, "ALTER TABLE {0} ENABLE TRIGGER USER; ANALYZE {0}")
    for _, add in foreign_keys:
        connection.execute(add)
    for name in (name for name, columns in tables.items() if "id" in columns):
        _continue_ids(connection, name)


def _for_each(connection: Connection[Any], tables: dict[str, list[str]], statement: str) -> None:
    for name in tables:
        connection.execute(SQL(statement).format(Identifier(name)))


def _continue_ids(connection: Connection[Any], table: str) -> None:
    """Move a table's id sequence past its highest id."""
    serial = "SELECT pg_get_serial_sequence(%s, 'id')"
    [(sequence,)] = connection.execute(serial, (table,)).fetchall()
    if sequence is not None:
        move = SQL("SELECT setval(%s, max(id)) FROM {}").format(Identifier(table))
        connection.execute(move, (sequence,))
