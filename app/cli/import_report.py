"""Prints an import's report in a terminal. A file's words are printed as text, never as markup."""

import io
import sys

from rich import box
from rich.console import Console
from rich.table import Table

from app.integrations.importing.report import ImportReport, TableReport, counted, listed

_WIDTH_IN_A_PIPE = 240


def print_report(report: ImportReport, *, as_json: bool) -> None:
    """Print what an import read and did, as tables or as JSON."""
    if as_json:
        print(report.model_dump_json(indent=2, ensure_ascii=True))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    width = None if sys.stdout.isatty() else _WIDTH_IN_A_PIPE
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    for table in report.tables:
        _print_table(console, table, report.dry_run)
    if report.dry_run:
        console.print("This was a dry run: nothing was kept.", style="bold")
    if report.id is not None:
        console.print(f"If this was a mistake: studio-dispatch undo-import {report.id}")


def _print_table(console: Console, table: TableReport, dry_run: bool) -> None:
    layout = table.kind if table.layout == table.kind else f"{table.kind} ({table.layout})"
    place = f' from sheet "{table.sheet}"' if table.sheet else ""
    console.print(f"Read {counted(table.rows, 'row')} of {layout}{place}.", style="bold")
    console.print(f"Columns: {', '.join(_source(*pair) for pair in table.columns.items())}.")
    if table.unused_columns:
        console.print(f"Not used: {listed(table.unused_columns)}.")
    if table.preview:
        console.print(_preview(table.preview, console.width))
    for note in table.notes:
        console.print(note)
    added, updated = ("to add", "to update") if dry_run else ("added", "updated")
    console.print(
        f"{table.kind.capitalize()}: {table.added:,} {added}, {table.updated:,} {updated}, "
        f"{table.unchanged:,} already there.",
        style="bold",
    )


def _source(field: str, headers: list[str]) -> str:
    """Name a field, with the headers that it came from unless they are just its name."""
    is_plain = [header.lower().replace(" ", "_") for header in headers] == [field]
    return field if is_plain else f"{field} from {' or '.join(headers)}"


def _preview(records: list[dict[str, str]], width: int) -> Table:
    """Lay out records as a table with a column each, which suits a narrow terminal."""
    records = records[: max(1, width // 32)]
    table = Table(box=box.SIMPLE, show_header=False)
    table.add_column(style="dim")
    for _ in records:
        table.add_column(overflow="fold")
    for field in records[0]:
        if any(record[field] for record in records):
            table.add_row(field.replace("_", " "), *(record[field][:200] for record in records))
    return table
