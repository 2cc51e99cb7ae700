"""Finds the table in a sheet: its header, its rows, and the clutter around them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from app.domain.notation.durations import UNIT_WORDS
from app.domain.notation.text import Cell, as_text
from app.integrations.importing.choices import Kind
from app.integrations.importing.faults import Fault, RefusedFileError
from app.integrations.importing.headers import Column, HeaderReader, Match
from app.integrations.importing.layouts import COMMON, Layout
from app.integrations.importing.limits import Line
from app.integrations.importing.sheets import HEADER_SEARCH_ROWS, Sheet
from app.integrations.importing.text import keyword, letters

_LIST_FIELDS = ("labels", "skills", "domains", "preferred_programmers")
_FIGURE = re.compile(r"[\d\W]*[a-z]{0,3}[\d\W]*[a-z]{0,3}")


@dataclass(slots=True)
class Table:
    """Holds a sheet's data rows, and which columns hold each field of its layout."""

    sheet: Sheet
    layout: Layout
    headers: list[str]
    columns: dict[str, list[Column]]
    spare: list[Column]
    lines: list[Line]
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    """Doubts about its columns, which are raised together with the faults of its rows."""
    doubtful: dict[str, str] = field(default_factory=dict)
    """By header, the field that a column in those doubts is suspected to hold."""

    def cells(self, *fields: str) -> Iterator[Cell]:
        for name in fields:
            for column in self.columns.get(name, ()):
                yield from (cell_at(cells, column) for _, cells in self.lines)

    @property
    def unused(self) -> list[str]:
        """The headers of the columns that no field is read from."""
        used = {column.index for columns in self.columns.values() for column in columns}
        others = (header for at, header in enumerate(self.headers) if header and at not in used)
        return list(dict.fromkeys(others))


def cell_at(cells: list[Cell], column: Column) -> Cell:
    return cells[column.index] if column.index < len(cells) else ""


def find_header(sheet: Sheet, reader: HeaderReader) -> int | None:
    """Return the index of the sheet's line that looks most like a header, or None if none does."""
    scores = [reader.score(cells) for _, cells in sheet.lines[:HEADER_SEARCH_ROWS]]
    enough = 1 if reader.kind or reader.mapped else 2
    return scores.index(max(scores)) if max(scores, default=0) >= enough else None


def read_table(sheet: Sheet, header_at: int, reader: HeaderReader) -> Table:
    """Make a table of the lines below a header, without rows of units or totals."""
    number, header = sheet.lines[header_at]
    matches = reader.matches(header)
    if complaint := _header_complaint(matches):
        raise RefusedFileError([replace(complaint, row=number, sheet=sheet.name)])
    # Exports pasted one below another repeat their header.
    lines = [line for line in sheet.lines[header_at + 1 :] if line[1] != header]
    headers = [as_text(cell) for cell in header]
    best = matches[0]
    table = Table(sheet, best.layout, headers, best.columns, best.spare, lines, list(sheet.notes))
    _take_units_row(table)
    _drop_totals_row(table)
    _refuse_spilt_rows(table)
    return table


def _header_complaint(matches: list[Match]) -> Fault | None:
    """Return a fault if the header lacks a required column, fits two layouts, or repeats a name."""
    best, *others = matches
    # A missing title is asked for later, along with whatever else the tickets need.
    if best.missing and best.layout.kind is not Kind.TICKETS:
        name = best.missing[0]
        return Fault(
            f"These look like {best.layout.kind}, but no column holds the {name}.",
            advice=f"Pass --column {name}=HEADER, or --kind if they are something else.",
        )
    if others and others[0].rank == best.rank:
        message = f"These could be {best.layout.kind} or {others[0].layout.kind}."
        return Fault(message, advice="Pass --kind.")
    for name, columns in best.columns.items():
        header, count = Counter(keyword(column.header) for column in columns).most_common(1)[0]
        if count > 1 and name not in _LIST_FIELDS and not best.layout.signature:
            return Fault(f'Two columns are called "{header}". Rename or remove one.')
    return None


def _take_units_row(table: Table) -> None:
    """Treat a first row of nothing but units, such as "h" or "$", as part of the header."""
    if not table.lines:
        return
    number, cells = table.lines[0]
    if not all(letters(keyword(cell)) in ("", "usd", "eur", *UNIT_WORDS) for cell in cells):
        return
    naming = table.columns.get(table.layout.required[0], ())
    if any(letters(as_text(cell_at(cells, column))) for column in naming):
        return
    for columns in table.columns.values():
        columns[:] = [
            replace(column, unit=UNIT_WORDS.get(keyword(cell_at(cells, column)), column.unit))
            for column in columns
        ]
    table.notes.append(f"Row {number} was read as the columns' units.")
    del table.lines[0]


def _drop_totals_row(table: Table) -> None:
    if len(table.lines) < 2:
        return
    number, cells = table.lines[-1]
    label, *figures = (as_text(cell) for cell in cells if cell != "")
    are_figures = all(len(figure) < 30 and _FIGURE.fullmatch(figure) for figure in figures)
    if keyword(label) in COMMON.totals and are_figures:
        table.notes.append(f"Row {number} was left out, as a row of totals.")
        table.lines.pop()


def _refuse_spilt_rows(table: Table) -> None:
    """Refuse a CSV file in which a row is wider than the header, since its values have shifted."""
    if table.sheet.separator is None:
        return
    width = len(table.headers)
    faults = [
        Fault(
            f"There are {len(cells)} values for {width} headers. Name every column, and put "
            f"quotation marks around a value that contains {table.sheet.separator!r}.",
            row=number,
        )
        for number, cells in table.lines
        if len(cells) > width
    ]
    if faults:
        raise RefusedFileError(faults)
