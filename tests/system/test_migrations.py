"""Data that an older schema holds opens with today's."""

from contextlib import closing

import psycopg
from sqlalchemy import select

from app.store.database import Database
from app.store.migrate import migrate, upgrade
from app.store.tables.roster import StudioRow


def test_a_studio_from_before_demand_was_learned_keeps_its_settings(postgres):
    with psycopg.connect(postgres.get_uri(), autocommit=True) as admin:
        admin.execute("CREATE DATABASE older")
    with closing(Database(postgres.get_uri("older"))) as database:
        with database.engine.begin() as connection:
            upgrade(connection, "0006")
            connection.exec_driver_sql("""UPDATE studio SET settings = '{"nightly_hour": 4}'""")

        migrate(database)

        with database.transaction() as session:
            found = session.execute(select(StudioRow.settings, StudioRow.demand)).one()
    assert tuple(found) == ({"nightly_hour": 4}, {})
