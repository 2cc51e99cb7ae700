"""Reads a whole file as tables of known kinds."""

from dataclasses import replace

from app.domain.notation.text import as_text
from app.integrations.importing.choices import Kind
from app.integrations.importing.doubts import raise_doubts
from app.integrations.importing.faults import Answer, Fault, RefusedFileError
from app.integrations.importing.headers import HeaderReader, columns_of, named
from app.integrations.importing.join import join
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import listed
from app.integrations.importing.sheets import Sheet, read_sheets
from app.integrations.importing.table import Table, find_header, read_table

_SHOWN_HEADERS = 12


def read_tables(data: bytes, options: ImportOptions, joined: bytes | None = None) -> list[Table]:
    """Return a table for each sheet that has a header, in the order in which they must
    be loaded.
    """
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
    tables = tables or [_unrecognised(sheets[0], options)]
    _require_named_columns(tables, reader)
    for table in tables:
        if table.layout.kind is Kind.TICKETS:
            raise_doubts(table, settled=reader.mapped)
    tables[0].notes += skipped
    return sorted(tables, key=lambda table: list(Kind).index(table.layout.kind))


def _chosen(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """Return the sheet of this name, or without a name every sheet that is not empty."""
    filled = [sheet for sheet in sheets if sheet.lines]
    if not filled:
        raise RefusedFileError.because("The file is empty.")
    if name is None or filled[0].name is None:
        return filled
    if named := [sheet for sheet in filled if str(sheet.name).casefold() == name.casefold()]:
        return named
    names = ", ".join(str(sheet.name) for sheet in filled)
    raise RefusedFileError.because(f'There is no sheet "{name}". The workbook has {names}.')


def _unrecognised(sheet: Sheet, options: ImportOptions) -> Table:
    """Read a sheet with no known header as tickets, so that the refusal can ask all its
    questions.
    """
    _, first = sheet.lines[0]
    shown = ", ".join(as_text(cell)[:30] for cell in first[:_SHOWN_HEADERS])
    fault = Fault(
        f"No header was recognised. The first row is: {shown}. Tickets need a title, programmers "
        "a name and skills, and clients a name.",
        advice="Pass --column FIELD=HEADER for each column.",
    )
    if options.kind not in (None, Kind.TICKETS):
        raise RefusedFileError([fault])
    try:
        table = read_table(
            sheet, 0, HeaderReader(options.model_copy(update={"kind": Kind.TICKETS}))
        )
    except RefusedFileError:
        raise RefusedFileError([fault]) from None
    table.faults.append(replace(fault, answers=(Answer("kind", Kind.TICKETS),)))
    return table


def _require_named_columns(tables: list[Table], reader: HeaderReader) -> None:
    """Refuse options that name a column which the file does not have."""
    kinds = " or ".join(table.layout.kind for table in tables)
    faults = [
        Fault(
            f'--column {name}={header}: the file has no column "{header}", '
            f"or {kinds} have no {name}."
        )
        for name, headers in reader.mapped.items()
        for header in headers
        if not any(named(header, table.columns.get(name, [])) for table in tables)
    ]
    faults += [
        Fault(f'--ignore: the file has no column "{header}".')
        for header in reader.ignored
        if not any(named(header, columns_of(list(table.headers))) for table in tables)
    ]
    if faults:
        headers = [header[:60] for table in tables for header in table.headers if header]
        raise RefusedFileError([*faults, Fault(f"Its columns are {listed(headers, most=40)}.")])
