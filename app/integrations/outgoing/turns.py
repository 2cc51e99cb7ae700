"""Keeps us from crowding another server: one worker calls it at a time, and none while
it is to be left alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import psycopg
from sqlalchemy import func, update
from sqlalchemy.orm import Session

from app.store.database import Database
from app.store.tables.connections import Destination


@contextmanager
def only_worker(database: Database, name: str) -> Iterator[bool]:
    """Try to take the named lock among all workers, and yield whether that worked.

    The lock belongs to a database connection of its own, so a killed worker loses it.
    """
    with psycopg.connect(database.conninfo, autocommit=True) as connection:
        answer = connection.execute("SELECT pg_try_advisory_lock(hashtext(%s))", [name])
        try:
            yield answer.fetchone() == (True,)
        finally:
            # Closing would do it too, but only a moment after the next worker has asked.
            connection.execute("SELECT pg_advisory_unlock_all()")


def rest(session: Session, destination: Destination, until: datetime) -> None:
    """Have no request sent to the destination before this time."""
    table = type(destination)
    resting = update(table).values(resting_until=func.greatest(table.resting_until, until))
    session.execute(resting.filter_by(id=destination.id))
