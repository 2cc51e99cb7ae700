"""The command `undo-import` takes an import back, or lists the latest ones."""

from typing import Annotated

import typer

from app.cli.opening import DataDir, fail, open_service

_LISTED = 20


def undo_import(
    number: Annotated[
        int | None,
        typer.Argument(help="The import's id.", metavar="[ID]", min=1, max=2**31 - 1),
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Undo an import whose tickets are untouched. Without an id, list the latest imports."""
    from sqlalchemy import select

    from app.domain.errors import RefusalError
    from app.integrations.importing import undo
    from app.store.tables.imports import ImportRow

    try:
        with open_service(data_dir) as service, service.transaction("import") as context:
            if number is not None:
                lines = undo.undo_import(context, number).notes
            else:
                latest = select(ImportRow).filter_by(undone_at=None).order_by(ImportRow.id.desc())
                lines = [
                    f"{row.id:>4}  {row.created_at:%Y-%m-%d %H:%M %Z}  "
                    f"{row.name or row.actor}: {row.summary}"
                    for row in context.session.scalars(latest.limit(_LISTED))
                ]
    except RefusalError as error:
        fail(str(error))
    typer.echo("\n".join(lines) or "There is no import to undo.")
