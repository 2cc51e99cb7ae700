"""Not crowding somebody else's server: one worker at a time, and none while it rests."""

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
    """Whether we have the turn. It ends with its own connection, so a killed worker loses it."""
    with psycopg.connect(database.conninfo, autocommit=True) as connection:
        answer = connection.execute("SELECT pg_try_advisory_lock(hashtext(%s))", [name])
        try:
            yield answer.fetchone() == (True,)
        finally:
            # Closing would do it too, but only a moment after the next worker has asked.
            connection.execute("SELECT pg_advisory_unlock_all()")


def rest(session: Session, destination: Destination, until: datetime) -> None:
    table = type(destination)
    resting = update(table).values(resting_until=func.greatest(table.resting_until, until))
    session.execute(resting.filter_by(id=destination.id))
