"""The command `import` loads a CSV or xlsx file and prints what it read."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.opening import DataDir, fail, open_service
from app.domain.notation.conventions import DateOrder, DecimalMark, DurationUnit
from app.integrations.importing.choices import Kind

if TYPE_CHECKING:
    from app.integrations.importing.options import ImportOptions
    from app.integrations.importing.report import ImportReport


def _option(help_text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help_text, metavar=metavar, show_default=False)


def import_file(
    file: Annotated[Path, typer.Argument(help="A CSV or xlsx file.", show_default=False)],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Keep nothing.")] = False,
    data_dir: DataDir = None,
    kind: Annotated[Kind | None, _option("What the rows are.")] = None,
    column: Annotated[list[str] | None, _option("Map a column.", "FIELD=HEADER")] = None,
    ignore: Annotated[list[str] | None, _option("Leave a column out.", "HEADER")] = None,
    value: Annotated[list[str] | None, _option("Map a status or priority.", "WORD=MEANING")] = None,
    join: Annotated[Path | None, _option("A file with more columns for the same rows.")] = None,
    client: Annotated[str | None, _option("The client of tickets that name none.")] = None,
    same_client: Annotated[
        list[str] | None, _option("Read a name as a known client.", "NAME=CLIENT")
    ] = None,
    check_clients: Annotated[
        bool, typer.Option("--check-clients", help="Ask about names that look misspelt.")
    ] = False,
    reassign: Annotated[
        bool, typer.Option("--reassign", help="Let the planner choose who does open tickets.")
    ] = False,
    date_order: Annotated[DateOrder | None, _option("How to read 01/02/2026.")] = None,
    decimal_mark: Annotated[DecimalMark | None, _option("How to read 1,234 and 1.234.")] = None,
    duration_unit: Annotated[DurationUnit | None, _option("The unit of a bare duration.")] = None,
    timezone: Annotated[str | None, _option("The zone of times that have no offset.")] = None,
    encoding: Annotated[str | None, _option("The file's code page, such as cp1252.")] = None,
    sheet: Annotated[str | None, _option("Read only this sheet of a workbook.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Load programmers, clients, a backlog or history, and print what was read."""
    from pydantic import ValidationError

    from app.cli.import_report import print_report
    from app.integrations.importing.options import ImportOptions

    try:
        options = ImportOptions(
            dry_run=dry_run,
            kind=kind,
            column=column or [],
            ignore=ignore or [],
            value=value or [],
            client=client,
            same_client=same_client or [],
            check_clients=check_clients,
            reassign=reassign,
            date_order=date_order,
            decimal_mark=decimal_mark,
            duration_unit=duration_unit,
            timezone=timezone,
            encoding=encoding,
            sheet=sheet,
        )
    except ValidationError as error:
        first = error.errors()[0]
        fail(f"--{first['loc'][0]}: {first['msg'].removeprefix('Value error, ')}")
    report = _load(file, join, options, data_dir)
    print_report(report, as_json=as_json)


def _read(path: Path) -> bytes:
    from app.integrations.importing.sheets import MAX_FILE_BYTES

    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        fail(f"Cannot read {path}: {error.strerror}.")


def _load(
    file: Path, join: Path | None, options: "ImportOptions", data_dir: Path | None
) -> "ImportReport":
    from rich.console import Console
    from rich.progress import Progress

    from app.domain.errors import InvalidError, RefusalError
    from app.integrations.importing import loading

    data, joined = _read(file), _read(join) if join else None
    console = Console(stderr=True)
    bars = Progress(console=console, transient=True, disable=not console.is_terminal)

    def stage(name: str, total: int) -> Callable[[int], None]:
        return partial(bars.advance, bars.add_task(name, total=total))

    try:
        with open_service(data_dir) as service, bars:
            return loading.import_without_worker(
                service, data, options, name=file.name, joined=joined, progress=stage
            )
    except RefusalError as error:
        cause = error.message if isinstance(error, InvalidError) else error
        fail(f"Nothing was imported.\n{cause}")
