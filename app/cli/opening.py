"""This module reads the settings and opens the database for the commands that need it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from app.service import Service
    from app.settings import Settings

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Holds the embedded Postgres and the admin key.",
        show_default="DISPATCH_DATA_DIR, or .data/studio",
        file_okay=False,
    ),
]


def fail(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)


def read_settings(data_dir: Path | None) -> "Settings":
    from pydantic import ValidationError

    from app.settings import Settings

    try:
        return Settings() if data_dir is None else Settings(data_dir=data_dir)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        name = str(first["loc"][0])
        variable = name if name.isupper() else f"DISPATCH_{name.upper()}"
        fail(f"{variable}: {cause}")


@contextmanager
def open_service(data_dir: Path | None, *, migrated: bool = True) -> Iterator["Service"]:
    """Set up logging, open the database, and yield a `Service` that uses it."""
    from app.logs import configure_logs
    from app.service import Service
    from app.store.opening import open_database

    settings = read_settings(data_dir)
    configure_logs(settings)
    with ExitStack() as stack:
        with reported_in_one_line():
            database = stack.enter_context(open_database(settings, migrated=migrated))
        yield Service(database, settings)


@contextmanager
def reported_in_one_line(*also: type[Exception]) -> Iterator[None]:
    """End the command with a one-line message if the block meets a fault of its setup.

    That covers database errors, operating system errors and the exception types in `also`, where a
    traceback would help nobody.
    """
    import psycopg
    from sqlalchemy.exc import DBAPIError

    from app.store.database import DatabaseUrlError
    from app.store.migrate import UnknownRevisionError
    from app.store.postgres.account import EmbeddedPostgresError

    plain: tuple[type[Exception], ...]
    plain = (DatabaseUrlError, EmbeddedPostgresError, UnknownRevisionError, *also)
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        fail(f"The database cannot be used: {str(cause).splitlines()[0]}")
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except plain as error:
        fail(str(error))
