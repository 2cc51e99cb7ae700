"""A whole file as tables of known kinds."""

from app.integrations.importing.choices import Kind
from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.headers import HeaderReader
from app.integrations.importing.join import join
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.sheets import Sheet, read_sheets
from app.integrations.importing.table import Table, find_header, read_table
from app.integrations.importing.text import as_text, keyword

_SHOWN_HEADERS = 12


def read_tables(data: bytes, options: ImportOptions, joined: bytes | None = None) -> list[Table]:
    """Every sheet that has a header, in the order in which they must be loaded."""
    reader = HeaderReader(options)
    sheets = _chosen(read_sheets(data, options.encoding, reader.score), options.sheet)
    tables, skipped = [], []
    for sheet in sheets:
        header_at = find_header(sheet, reader)
        if header_at is None:
            skipped.append(f'Sheet "{sheet.name}" was left out: it has no known header.')
            continue
        if joined is not None:
            other = read_sheets(joined, options.encoding, reader.score)
            sheet, header_at = join(sheet, header_at, next(iter(other), Sheet([]))), 0
        tables.append(read_table(sheet, header_at, reader))
    if not tables:
        raise RefusedFileError.because(_no_header(sheets[0]))
    _require_mapped_columns(tables, reader)
    tables[0].notes += skipped
    return sorted(tables, key=lambda table: list(Kind).index(table.layout.kind))


def _chosen(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    filled = [sheet for sheet in sheets if sheet.lines]
    if not filled:
        raise RefusedFileError.because("The file is empty.")
    if name is None or filled[0].name is None:
        return filled
    if named := [sheet for sheet in filled if str(sheet.name).casefold() == name.casefold()]:
        return named
    names = ", ".join(str(sheet.name) for sheet in filled)
    raise RefusedFileError.because(f'There is no sheet "{name}". The workbook has {names}.')


def _no_header(sheet: Sheet) -> str:
    _, first = sheet.lines[0]
    shown = ", ".join(as_text(cell)[:30] for cell in first[:_SHOWN_HEADERS])
    return (
        f"No header was recognised. The first row is: {shown}. Tickets need a title, programmers "
        "a name and skills, and clients a name. Pass --column FIELD=HEADER for each column."
    )


def _require_mapped_columns(tables: list[Table], reader: HeaderReader) -> None:
    for name, header in reader.mapped:
        found = (column for table in tables for column in table.columns.get(name, ()))
        if keyword(header) not in (keyword(column.header) for column in found):
            kinds = " or ".join(table.layout.kind for table in tables)
            raise RefusedFileError.because(
                f'--column {name}={header}: the file has no column "{header}", '
                f"or {kinds} have no {name}."
            )
