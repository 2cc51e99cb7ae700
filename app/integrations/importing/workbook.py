"""Reads an xlsx workbook, within limits that are checked before openpyxl sees the bytes.

openpyxl builds a whole row, and the whole of any part that is no sheet, before it hands anything
over. So each part passes through a parser that only counts, and that stops the reading.
"""

import io
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from typing import IO, Any
from xml.parsers import expat

from openpyxl.reader.excel import ExcelReader

from app.domain.notation.text import Cell
from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.limits import (
    MAX_COLUMNS,
    MAX_WORKBOOK_CELLS,
    Line,
    Tally,
    require_width,
    too_large,
)
from app.integrations.importing.text import tidy

_MAX_UNPACKED_BYTES = 250 * 2**20
_MAX_CHARACTERS = 100_000_000
_MAX_BYTES_AT_ONCE = 32 * 2**20
"""Of one row, one shared string, or one part that has neither."""
_MAX_ELEMENTS_AT_ONCE = 16 * MAX_COLUMNS
_MAX_ELEMENTS = 4 * MAX_WORKBOOK_CELLS
_RECORDS = ("row", "si")
"""The elements that openpyxl lets go of once it has read them."""


def visible_sheets(data: bytes) -> list[tuple[str, list[Line]]]:
    """Return the name and the filled rows of each sheet that is not hidden."""
    try:
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(data)
    except Exception as error:  # openpyxl lets out whatever its parsers happen to raise.
        if isinstance(error, RefusedFileError):
            raise
        raise RefusedFileError.because(
            "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
        ) from error


def _read(data: bytes) -> list[tuple[str, list[Line]]]:
    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.archive = archive = _MeteredArchive(data)
    reader.read()
    archive.totals.clear()  # A sheet that states no size was read once just to look for that.
    tally, sheets = Tally(MAX_WORKBOOK_CELLS), []
    with closing(reader.wb) as book:
        for page in book.worksheets:
            if page.sheet_state == "visible":
                page.reset_dimensions()  # Some programs declare a size that cuts rows off.
                sheets.append((page.title, tally.lines(_rows(page.values, archive.totals))))
    return sheets


def _rows(rows: Iterable[tuple[object, ...]], totals: Counter[str]) -> Iterator[list[Cell]]:
    for row in rows:
        require_width(len(row))
        # One long string can be shared by any number of cells.
        totals["text"] += sum(len(value) for value in row if isinstance(value, str))
        if totals["text"] > _MAX_CHARACTERS:
            raise too_large(f"{_MAX_CHARACTERS:,} characters")
        yield [_cell(value) for value in row]


def _cell(value: object) -> Cell:
    """Convert one of openpyxl's values to a cell. Dates and durations become text."""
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


class _MeteredArchive(zipfile.ZipFile):
    """Opens a zip file's parts so that their bytes and XML elements are counted against limits."""

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self.totals: Counter[str] = Counter()

    def open(self, name: Any, *arguments: Any, **options: Any) -> Any:
        return _MeteredPart(super().open(name, *arguments, **options), self.totals)


class _MeteredPart(io.RawIOBase):
    """Reads one XML part of the archive, and refuses the file once its limits are passed."""

    def __init__(self, part: IO[bytes], totals: Counter[str]) -> None:
        self._part, self._totals = part, totals
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._refuse_entities
        self._depth = self._bytes_held = self._elements_held = 0
        self._record_depth: int | None = None
        self._cells = self._held_before_record = 0

    def readinto(self, buffer: Any) -> int:
        chunk = self._part.read(len(buffer))
        self._totals["bytes"] += len(chunk)
        self._bytes_held += len(chunk)
        if self._totals["bytes"] > _MAX_UNPACKED_BYTES or self._bytes_held > _MAX_BYTES_AT_ONCE:
            raise RefusedFileError.because("The workbook is too large once unpacked. Split it.")
        self._parser.Parse(chunk)
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def close(self) -> None:
        self._part.close()
        super().close()

    def _start(self, name: str, attributes: object) -> None:
        totals = self._totals
        self._depth += 1
        self._elements_held += 1
        totals["elements"] += 1
        if self._record_depth is None:
            if name.rpartition(" ")[2] in _RECORDS:
                self._record_depth, self._cells = self._depth, 0
                self._held_before_record = self._elements_held - 1
        elif self._depth == self._record_depth + 1:
            self._cells += 1
            require_width(self._cells)
        if self._elements_held > _MAX_ELEMENTS_AT_ONCE:
            raise RefusedFileError.because(
                "The workbook has too many styles, links or other parts. Save its sheet as CSV."
            )

    def _end(self, name: str) -> None:
        if self._depth == self._record_depth:
            self._record_depth, self._bytes_held = None, 0
            self._elements_held = self._held_before_record
            totals, kind = self._totals, name.rpartition(" ")[2]
            totals[kind] += self._cells or 1
            if totals[kind] > MAX_WORKBOOK_CELLS or totals["elements"] > _MAX_ELEMENTS:
                raise too_large(f"{MAX_WORKBOOK_CELLS:,} cells")
        self._depth -= 1

    def _refuse_entities(self, *declaration: object) -> None:
        raise ValueError("No part of a workbook has a DOCTYPE.")
