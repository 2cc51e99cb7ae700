"""Databases for tests. Making one takes longer than most tests, so one is used again and again."""

from contextlib import closing
from itertools import count

import psycopg
from psycopg.sql import SQL, Identifier

from app.store.database import Database
from app.store.migrate import migrate

_SCHEMA = """
    SELECT (SELECT array_agg(xmin::text ORDER BY oid) FROM pg_class
            WHERE oid >= 16384 AND relpersistence <> 't'),
           (SELECT array_agg(oid ORDER BY oid) FROM pg_proc WHERE oid >= 16384),
           (SELECT array_agg(oid ORDER BY oid) FROM pg_constraint WHERE oid >= 16384),
           (SELECT array_agg(xmin::text ORDER BY oid) FROM pg_trigger)
"""
"""Differs after a change to the schema. Postgres numbers its own objects below 16384."""

_WAY_BACK = """
    SELECT format('DELETE FROM %1$I; INSERT INTO %1$I OVERRIDING SYSTEM VALUE '
                  'SELECT * FROM jsonb_populate_recordset(NULL::%1$I, %2$L)',
                  tablename, pg_temp.rows_of(tablename))
    FROM pg_tables WHERE schemaname = 'public'
    UNION ALL
    SELECT format('SELECT setval(%L, %s, %L)',
                  sequencename, coalesce(last_value, start_value), last_value IS NOT NULL)
    FROM pg_sequences
"""
_ROWS_OF = """
    CREATE FUNCTION pg_temp.rows_of(source name, OUT result jsonb) LANGUAGE plpgsql AS $$ BEGIN
        EXECUTE format('SELECT jsonb_agg(each) FROM %I AS each', source) INTO result;
    END $$
"""
_END_OTHER_SESSIONS = """
    SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid() AND state <> 'idle'
"""


def contents(url):
    """Every row of every table that Postgres itself lists."""
    listing = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
    with psycopg.connect(url, options="-c timezone=UTC") as connection:
        rows = SQL("SELECT to_jsonb(each)::text FROM {} AS each")
        return {
            name: sorted(connection.execute(rows.format(Identifier(name))))
            for (name,) in connection.execute(listing).fetchall()
        }


class Databases:
    """Those of one server."""

    def __init__(self, server):
        self.server, self._numbers = server, count()
        self._admin = psycopg.connect(server.get_uri(), autocommit=True)
        for setting in ("fsync", "autovacuum", "full_page_writes"):
            self._admin.execute(f"ALTER SYSTEM SET {setting} = off")
        self._admin.execute("SELECT pg_reload_conf()")
        self._admin.execute("CREATE DATABASE migrated")
        with closing(Database(server.get_uri("migrated"))) as database:
            migrate(database)
        self._open_reused()

    def create(self, template="migrated"):
        """Returns its name."""
        name = f"test_{next(self._numbers)}"
        self._admin.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
        return name

    def drop(self, name):
        self._admin.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def reset_reused(self):
        """Give it the rows and ids of a new one, or replace it if its schema was changed."""
        self._keeper.execute(_END_OTHER_SESSIONS)
        if self._keeper.execute(_SCHEMA).fetchone() == self._schema:
            self._keeper.execute(self._way_back)
        else:
            self._keeper.close()
            self.drop(self.reused)
            self._open_reused()

    def close(self):
        self._keeper.close()
        self._admin.close()

    def _open_reused(self):
        self.reused = self.create()
        self._keeper = psycopg.connect(self.server.get_uri(self.reused), autocommit=True)
        self._keeper.execute("SET session_replication_role = replica")  # No triggers or references.
        self._keeper.execute(_ROWS_OF)
        self._way_back = ";".join(step for (step,) in self._keeper.execute(_WAY_BACK))
        self._schema = self._keeper.execute(_SCHEMA).fetchone()
