"""Opens the database that the settings name."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from app.settings import Settings
from app.store.database import Database
from app.store.migrate import migrate
from app.store.postgres.embedded import embedded_postgres


@contextmanager
def open_database(settings: Settings, *, migrated: bool = True) -> Iterator[Database]:
    """Open the database of DATABASE_URL, or else start the data directory's embedded Postgres."""
    with ExitStack() as stack:
        if settings.database_url is None:
            url = stack.enter_context(embedded_postgres(settings.data_dir)).get_uri()
        else:
            url = settings.database_url.get_secret_value()
        database = stack.enter_context(closing(Database(url)))
        if migrated:
            migrate(database)
        yield database
