"""The commands `backup` and `restore` save the database to a zip file and load it again."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.opening import DataDir, fail, open_service, read_settings, reported_in_one_line

if TYPE_CHECKING:
    from app.store.backup import Manifest


def backup(
    file: Annotated[Path, typer.Argument(help="The zip file to write.", dir_okay=False)],
    data_dir: DataDir = None,
) -> None:
    """Save the whole database to a file. The service may keep running."""
    from app.store.backup import BackupError, back_up
    from app.store.postgres.embedded import cluster_folder

    settings = read_settings(data_dir)
    with reported_in_one_line(BackupError):
        if settings.database_url is None and not cluster_folder(settings.data_dir).exists():
            fail(f"{settings.data_dir} holds no database. Give --data-dir, or set DATABASE_URL.")
        if not file.parent.is_dir():
            fail(f"There is no folder {file.parent}.")
        if file.exists() and not file.is_file():
            fail(f"{file} is not an ordinary file, and a backup would take its place.")
        with open_service(data_dir, migrated=False) as service:
            manifest = back_up(service.database, file, service.clock())
    typer.echo(f"Saved {_contents(manifest)} to {file}")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.", dir_okay=False)],
    data_dir: DataDir = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Discard the studio that the database holds.")
    ] = False,
) -> None:
    """Load a backup into the database. The service must be stopped."""
    from app.store import backup

    with reported_in_one_line(backup.BackupError):
        manifest = backup.read_manifest(file)
        with open_service(data_dir, migrated=False) as service:
            backup.restore(service.database, file, manifest, replace=replace)
    typer.echo(f"Restored {_contents(manifest)}, as of {manifest.made_at:%Y-%m-%d %H:%M} UTC")


def _contents(manifest: "Manifest") -> str:
    """Describe a backup by its number of tickets and rows."""
    rows = sum(table.rows for table in manifest.tables.values())
    tickets = manifest.tables["tickets"].rows
    return f"{tickets:,} ticket{'' if tickets == 1 else 's'} ({rows:,} rows in all)"
