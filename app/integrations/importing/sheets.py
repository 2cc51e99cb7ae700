"""Reads a file's bytes as sheets of cells.

The content decides between CSV and xlsx, never the name.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from app.domain.decoding import UndecodableError, decode
from app.domain.notation.text import Cell
from app.integrations.importing.faults import Fault, RefusedFileError
from app.integrations.importing.limits import MAX_CSV_CELLS, Line, Tally, require_width
from app.integrations.importing.report import Note
from app.integrations.importing.text import tidy

MAX_FILE_BYTES = 100 * 2**20
HEADER_SEARCH_ROWS = 30
_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([,;\t|])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_CODE_FENCE = re.compile(r"\A```\w*(?=[\r\n])|(?<=[\r\n])```\s*\Z")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, slots=True)
class Sheet:
    """Holds the filled rows of a CSV file, or of one sheet of a workbook."""

    lines: list[Line]
    name: str | None = None
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


def read_sheets(
    data: bytes, encoding: str | None, header_score: Callable[[list[Cell]], int]
) -> list[Sheet]:
    """Read a CSV file's one sheet, or a workbook's visible ones.

    `header_score` tells how much a row looks like a header, which reveals a CSV file's separator.
    """
    if len(data) > MAX_FILE_BYTES:
        raise RefusedFileError.because(f"The file is over {MAX_FILE_BYTES >> 20} MB. Split it.")
    if data.startswith(_OLD_EXCEL):
        raise RefusedFileError.because(
            "This is an old .xls workbook, or one with a password. Save it as plain xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        from app.integrations.importing.workbook import visible_sheets  # openpyxl is slow to load.

        return [Sheet(lines, name) for name, lines in visible_sheets(data)]
    return [_read_csv(data, encoding, header_score)]


def _read_csv(
    data: bytes, encoding: str | None, header_score: Callable[[list[Cell]], int]
) -> Sheet:
    try:
        decoded = decode(data, encoding)
    except UndecodableError as error:
        raise RefusedFileError.because(
            f"{error} Save the file as UTF-8 CSV.", "Or name its code page with --encoding."
        ) from None
    text = _CODE_FENCE.sub("", decoded.text)
    if declared := _SEPARATOR_LINE.match(text):
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _evidence(text, mark, header_score))
    sheet = Sheet(Tally(MAX_CSV_CELLS).lines(_csv_rows(text, separator)), separator=separator)
    if decoded.example:
        read_as = f'Read as {decoded.encoding}, which gives "{decoded.example}".'
        sheet.notes.append(Note(read_as, "If that is misspelt, pass --encoding."))
    return sheet


def _evidence(
    text: str, separator: str, header_score: Callable[[list[Cell]], int]
) -> tuple[int, int]:
    """Rate a separator by the best header that it gives, and then by that row's width."""
    best = (0, 0)
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(text[:200_000], newline=""), delimiter=separator)
        for row in islice(filter(any, rows), HEADER_SEARCH_ROWS):
            best = max(best, (header_score(list(row)), len(row)))
    return best


def _csv_rows(text: str, separator: str) -> Iterator[list[Cell]]:
    csv.field_size_limit(MAX_FILE_BYTES)
    # Strict, because a quote left open would otherwise swallow the rows after it.
    rows = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    number = 1
    try:
        for row in rows:
            require_width(len(row))
            yield [tidy(cell) for cell in row]
            number += 1
    except csv.Error:
        message = 'A quotation mark is out of place. Inside a quoted value, write it twice ("").'
        raise RefusedFileError([Fault(message, row=number)]) from None
