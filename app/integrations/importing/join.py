"""Adds the columns of a second file to the first, as when an export keeps its dates apart."""

from dataclasses import replace

from app.domain.notation.text import Cell, as_text
from app.integrations.importing.faults import Fault, RefusedFileError
from app.integrations.importing.sheets import Sheet
from app.integrations.importing.text import keyword

_JOINED = "the joined file"


def join(sheet: Sheet, header_at: int, other: Sheet) -> Sheet:
    """Add another sheet's columns to a sheet, matching rows by the one header that both have."""
    header_number, header = sheet.lines[header_at]
    own = [keyword(cell) for cell in header]
    their_header = other.lines[0][1] if other.lines else []
    shared = [at for at, cell in enumerate(their_header) if keyword(cell) in filter(None, own)]
    if len(shared) != 1:
        raise RefusedFileError.because(
            f"The two files must have exactly one header in common, and have {len(shared)}."
        )
    extras = _rows_by_key(other, shared[0])
    key_at = own.index(keyword(their_header[shared[0]]))
    added = [cell for at, cell in enumerate(their_header) if at != shared[0]]
    blank: list[Cell] = [""] * len(added)
    # On the left, so that a row which is wider than its header still shows as such.
    lines = [(header_number, added + header)]
    for number, cells in sheet.lines[header_at + 1 :]:
        key = as_text(cells[key_at]) if key_at < len(cells) else ""
        lines.append((number, (added if cells == header else extras.get(key, blank)) + cells))
    return replace(sheet, lines=lines, notes=sheet.notes + other.notes)


def _rows_by_key(sheet: Sheet, key_at: int) -> dict[str, list[Cell]]:
    width = len(sheet.lines[0][1])
    rows: dict[str, list[Cell]] = {}
    for number, cells in sheet.lines[1:]:
        if len(cells) > width:
            raise RefusedFileError([Fault(f"In {_JOINED}, row {number} is wider than its header.")])
        values = cells + [""] * (width - len(cells))
        key = as_text(values.pop(key_at))
        if key and rows.setdefault(key, values) != values:
            raise RefusedFileError.because(
                f'In {_JOINED}, row {number} repeats "{key}" with other values.'
            )
    return rows
