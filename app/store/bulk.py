"""Adds many rows at once, with Postgres's COPY."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from psycopg import sql
from psycopg.types.json import Jsonb
from sqlalchemy import Column, ColumnDefault, func, select, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Session

from app.store.tables.base import Base, Json, Record

_WORTH_ANALYSING = 1_000


class BulkWriter:
    """Copies rows into tables within the session's transaction, as a context manager.

    A column that a row leaves out takes its default.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._written: dict[str, int] = {}

    def __enter__(self) -> Self:
        self._session.flush()
        # Foreign keys are checked by cached plans. One made while a table was nearly empty scans
        # all of it for each new row, which makes the load quadratic.
        self._session.execute(text("SET LOCAL enable_seqscan = off"))
        self._session.execute(text("DISCARD PLANS"))
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        if error_type is None:
            self._session.execute(text("SET LOCAL enable_seqscan TO DEFAULT"))
            for name, count in self._written.items():
                if count >= _WORTH_ANALYSING:
                    self._session.execute(text(f"ANALYZE (SKIP_LOCKED) {name}"))

    def add_numbered(self, table: type[Record], rows: Sequence[Json]) -> Sequence[int]:
        """Add the rows, and return their ids in order."""
        next_id = func.nextval(f"{table.__tablename__}_id_seq")
        numbers = select(next_id).select_from(func.generate_series(1, len(rows)))
        ids = self._session.scalars(numbers).all()
        self.add(table, [row | {"id": number} for row, number in zip(rows, ids, strict=True)])
        return ids

    def add(self, table: type[Record], rows: Sequence[Json]) -> None:
        """Add the rows, which must all have the same keys."""
        if not rows:
            return
        name = table.__tablename__
        columns = [c for c in table.__table__.columns if c.name in rows[0] or c.default]
        copy_rows(self._session, table, [column.name for column in columns], rows)
        self._written[name] = self._written.get(name, 0) + len(rows)


def copy_rows(
    session: Session, table: type[Base], names: Sequence[str], rows: Iterable[Json], into: str = ""
) -> None:
    """COPY these columns into the table, or `into` another of its shape."""
    columns = [table.__table__.columns[name] for name in names]
    plan = [(c.name, _default(c), isinstance(c.type, JSONB)) for c in columns]
    statement = sql.SQL("COPY {} ({}) FROM STDIN").format(
        sql.Identifier(into or table.__tablename__), sql.SQL(", ").join(map(sql.Identifier, names))
    )
    connection: Any = session.connection().connection.driver_connection
    with connection.cursor() as cursor, cursor.copy(statement) as copy:
        for row in rows:
            values = ((row.get(key, default), is_json) for key, default, is_json in plan)
            copy.write_row([Jsonb(v) if is_json and v is not None else v for v, is_json in values])


def _default(column: Column[Any] | Any) -> object:
    default = column.default
    if not isinstance(default, ColumnDefault):
        return None
    return default.arg(None) if default.is_callable else default.arg
