"""Writes a report as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import fields
from typing import IO, Any

_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
"""Where a formula could begin. In much of Europe, a spreadsheet splits cells at semicolons."""
_PIECE_BYTES = 64 * 1024


def as_csv(kind: type[Any], rows: Iterable[Any]) -> str:
    """Write rows of the dataclass `kind` as CSV. An empty report still has its header."""
    text = io.StringIO()
    _write(text, kind, rows)
    return text.getvalue()


def as_csv_stream(kind: type[Any], rows: Iterable[Any]) -> Iterator[bytes]:
    """Write any number of rows as CSV, in little memory, and return the file in pieces.

    All rows are read before this returns, and wait in a temporary file. So a slow download holds
    no connection to the database. The file is UTF-8, with the mark by which Excel knows that.
    """
    with ExitStack() as on_failure:
        file = on_failure.enter_context(tempfile.TemporaryFile())
        text = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")
        _write(text, kind, rows)
        text.detach()
        pieces = _pieces(file)
        next(pieces)  # From here on, the generator closes the file even if it is dropped unread.
        on_failure.pop_all()
    return pieces


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield b""
        while piece := file.read(_PIECE_BYTES):
            yield piece


def _write(file: IO[str], kind: type[Any], rows: Iterable[Any]) -> None:
    names = [field.name for field in fields(kind)]
    writer = csv.writer(file)
    writer.writerow(names)
    for row in rows:
        writer.writerow([_cell(getattr(row, name)) for name in names])


def _cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return value
