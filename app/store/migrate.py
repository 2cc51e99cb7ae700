"""Brings a database's schema up to date with Alembic."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script.revision import ResolutionError
from alembic.util import CommandError
from sqlalchemy import Connection, func, select

from app.store.database import Database

_IN_A_WHEEL = Path(__file__).with_name("migrations")
_IN_A_CHECKOUT = Path(__file__).parents[2] / "migrations"


class UnknownRevisionError(Exception):
    """The data was migrated by a newer release than this one."""

    pass


def migrate(database: Database) -> None:
    """Apply every new revision in one transaction."""
    with database.engine.begin() as connection:
        lock_schema(connection)
        upgrade(connection)


def lock_schema(connection: Connection) -> None:
    """Take the lock on the schema until the transaction ends, however long the wait."""
    connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
    connection.execute(select(func.pg_advisory_xact_lock(func.hashtext("migrate"))))


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Apply the migrations up to a revision, within the caller's transaction."""
    try:
        command.upgrade(alembic_config(connection), revision)
    except CommandError as error:
        if not isinstance(error.__cause__, ResolutionError):
            raise
        raise UnknownRevisionError(
            f"The data is at revision {error.__cause__.argument}, which this release does not "
            "know. Use the newer release that wrote it."
        ) from None


def current_revision(connection: Connection) -> str | None:
    """Return the last migration that was applied, or None for a database that has had none."""
    return MigrationContext.configure(connection).get_current_revision()


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    location = _IN_A_CHECKOUT if (_IN_A_CHECKOUT / "env.py").exists() else _IN_A_WHEEL
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config
