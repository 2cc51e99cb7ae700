"""Limits how large a file may be.

Rows are counted as they come, since a small file can unpack huge.
"""

from collections.abc import Iterable

from app.domain.notation.text import Cell
from app.integrations.importing.faults import RefusedFileError

MAX_ROWS = 500_000
MAX_COLUMNS = 16_384
"""As in Excel."""
MAX_CSV_CELLS = 20_000_000
MAX_WORKBOOK_CELLS = 5_000_000

Line = tuple[int, list[Cell]]
"""A row that is not empty, and the number that a spreadsheet shows beside it."""


def too_large(limit: str) -> RefusedFileError:
    return RefusedFileError.because(f"The file has over {limit}. Split it.")


def require_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise RefusedFileError.because(
            f"A row has over {MAX_COLUMNS:,} columns. Delete those that are empty or not needed."
        )


class Tally:
    """Counts the rows and cells of all of one file's sheets."""

    def __init__(self, most_cells: int) -> None:
        self._most_cells = most_cells
        self._rows = self._cells = 0

    def lines(self, rows: Iterable[list[Cell]]) -> list[Line]:
        """Return a sheet's filled rows with their numbers, and refuse the file once it
        is too large.
        """
        lines: list[Line] = []
        for number, row in enumerate(rows, 1):
            self._cells += len(row) or 1
            while row and row[-1] == "":
                row.pop()
            if row:
                lines.append((number, row))
                self._rows += 1
            if self._rows > MAX_ROWS or self._cells > self._most_cells:
                raise too_large(f"{MAX_ROWS:,} rows or {self._most_cells:,} cells")
        return lines
