"""A file's bytes as sheets of cells. The content decides between CSV and xlsx, never the name."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import islice

from app.domain.decoding import UndecodableError, decode
from app.integrations.importing.faults import Fault, RefusedFileError
from app.integrations.importing.text import Cell, tidy

MAX_FILE_BYTES = 100 * 2**20
MAX_ROWS = 500_000
HEADER_SEARCH_ROWS = 30
_MAX_UNPACKED_BYTES = 500 * 2**20
_MAX_CELLS = 20_000_000
_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([,;\t|])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_CODE_FENCE = re.compile(r"\A```\w*(?=[\r\n])|(?<=[\r\n])```\s*\Z")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Line = tuple[int, list[Cell]]
"""A row that is not empty, and the number that a spreadsheet shows beside it."""


@dataclass(frozen=True, slots=True)
class Sheet:
    lines: list[Line]
    name: str | None = None
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


def read_sheets(
    data: bytes, encoding: str | None, header_score: Callable[[list[Cell]], int]
) -> list[Sheet]:
    """`header_score` tells how much a row looks like a header, which reveals the separator."""
    if len(data) > MAX_FILE_BYTES:
        raise RefusedFileError.because(f"The file is over {MAX_FILE_BYTES >> 20} MB. Split it.")
    if data.startswith(_OLD_EXCEL):
        raise RefusedFileError.because(
            "This is an old .xls workbook, or one with a password. Save it as plain xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data)
    return [_read_csv(data, encoding, header_score)]


def _read_csv(
    data: bytes, encoding: str | None, header_score: Callable[[list[Cell]], int]
) -> Sheet:
    try:
        decoded = decode(data, encoding)
    except UndecodableError as error:
        raise RefusedFileError.because(
            f"{error} Save the file as UTF-8 CSV, or name its code page with --encoding."
        ) from None
    text = _CODE_FENCE.sub("", decoded.text)
    if declared := _SEPARATOR_LINE.match(text):
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _evidence(text, mark, header_score))
    sheet = Sheet(_keep_lines(_csv_rows(text, separator)), separator=separator)
    if decoded.example:
        sheet.notes.append(
            f'Read as {decoded.encoding}, which gives "{decoded.example}". '
            "If that is misspelt, pass --encoding."
        )
    return sheet


def _evidence(
    text: str, separator: str, header_score: Callable[[list[Cell]], int]
) -> tuple[int, int]:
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
            yield [tidy(cell) for cell in row]
            number += 1
    except csv.Error:
        message = 'A quotation mark is out of place. Inside a quoted value, write it twice ("").'
        raise RefusedFileError([Fault(message, row=number)]) from None


def _keep_lines(rows: Iterable[list[Cell]]) -> list[Line]:
    lines: list[Line] = []
    cells = 0
    for number, row in enumerate(rows, 1):
        cells += len(row) or 1
        while row and row[-1] == "":
            row.pop()
        if row:
            lines.append((number, row))
        if len(lines) > MAX_ROWS or cells > _MAX_CELLS:
            raise RefusedFileError.because(
                f"The file has over {MAX_ROWS:,} rows or {_MAX_CELLS:,} cells. Split it."
            )
    return lines


def _read_workbook(data: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > _MAX_UNPACKED_BYTES:
            raise RefusedFileError.because("The workbook is too large once unpacked. Split it.")
        return _visible_sheets(data)
    except RefusedFileError:
        raise
    except Exception as error:  # openpyxl lets out whatever its parsers happen to raise.
        raise RefusedFileError.because(
            "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
        ) from error


def _visible_sheets(data: bytes) -> list[Sheet]:
    import openpyxl

    sheets = []
    with warnings.catch_warnings():
        # They concern styles and extensions, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(book):
            for page in book.worksheets:
                if page.sheet_state == "visible":
                    # Some programs declare a size that cuts rows off.
                    page.reset_dimensions()
                    rows = ([_cell(value) for value in row] for row in page.values)
                    sheets.append(Sheet(_keep_lines(rows), page.title))
    return sheets


def _cell(value: object) -> Cell:
    match value:
        case None:
            return ""
        case int() | float() if not isinstance(value, bool):
            return float(value)
        case datetime():
            moment = (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
            return moment.removesuffix(" 00:00:00")
        case time():
            return value.isoformat("seconds")
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return tidy(str(value))
