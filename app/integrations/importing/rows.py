"""Reads a row's fields as typed values, and collects each fault with its row and column."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, time, timedelta, tzinfo
from typing import TypeVar

from pydantic import ValidationError

from app.integrations.importing.choices import DecimalMark, DurationUnit
from app.integrations.importing.dates import find_date_order, parse_moment
from app.integrations.importing.durations import parse_minutes
from app.integrations.importing.faults import MAX_FAULTS, Fault, RefusedFileError
from app.integrations.importing.headers import DURATION_FIELDS, Column
from app.integrations.importing.numbers import find_decimal_mark, parse_number
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.table import Table, cell_at
from app.integrations.importing.text import (
    AmbiguousCellError,
    Cell,
    CellError,
    as_text,
    keyword,
    keywords,
    split_list,
)
from app.schemas.fields import AnyDraft
from app.store.tables.base import Json

_T = TypeVar("_T")
_DATE_FIELDS = ("created", "started", "completed", "updated", "due")
_NUMBER_FIELDS = (*DURATION_FIELDS, "productivity", "cost_per_hour", "risk", "monthly_hours")
_NOTHING = ("-", "\u2013", "\u2014", "n/a", "none", "null")
_NOBODY = keywords("unassigned, no agent, nobody, none, n/a, null, -")
_SHOWN_CHARACTERS = 60
_ZONE_ALLOWANCE = timedelta(days=1)

Progress = Callable[[str, int], Callable[[int], None]]
"""Told a stage's name and size, it answers with a function that counts steps."""


def no_progress(stage: str, total: int) -> Callable[[int], None]:
    return lambda steps: None


class Rows:
    """A table with the conventions that its cells, taken together, reveal."""

    def __init__(
        self,
        table: Table,
        options: ImportOptions,
        zone: tzinfo,
        now: datetime,
        progress: Progress = no_progress,
    ) -> None:
        self.table, self.zone, self.now, self.progress = table, zone, now, progress
        self.unit = options.duration_unit or table.layout.duration_unit
        self.order = options.date_order or find_date_order(table.cells(*_DATE_FIELDS))
        numbers = (name for name in table.columns if name.endswith(_NUMBER_FIELDS))
        self.mark = options.decimal_mark or self._decimal_mark(set(table.cells(*numbers)))
        self.faults: list[Fault] = []
        self._ambiguities: set[str] = set()

    def _decimal_mark(self, cells: set[Cell]) -> DecimalMark | None:
        # Spreadsheets separate with commas only where the decimal mark is a point.
        if self.table.sheet.separator == "," and not any("," in as_text(cell) for cell in cells):
            return DecimalMark.POINT
        return find_decimal_mark(cells)

    def __iter__(self) -> Iterator["Row"]:
        """Yields every row, then raises if any was at fault."""
        advance = self.progress(f"Reading {self.table.layout.kind}", len(self.table.lines))
        for number, cells in self.table.lines:
            yield Row(self, number, cells)
            advance(1)
            if len(self.faults) > MAX_FAULTS:
                break
        if self.faults:
            raise RefusedFileError(self.faults)

    def is_news(self, error: CellError) -> bool:
        if not isinstance(error, AmbiguousCellError):
            return True
        known = str(error) in self._ambiguities
        self._ambiguities.add(str(error))
        return not known


class Row:
    """A getter answers None for a blank cell, and for a faulty one once it has been recorded."""

    __slots__ = ("_cells", "_rows", "number", "sound")

    def __init__(self, rows: Rows, number: int, cells: list[Cell]) -> None:
        self._rows = rows
        self._cells = cells
        self.number = number
        self.sound = True

    def fault(self, field: str, message: str) -> None:
        """Record a fault at the column that holds `field`."""
        self._record(next(iter(self._rows.table.columns.get(field, ())), None), message)

    def text(self, field: str) -> str | None:
        for _, cell in self._filled(field):
            return as_text(cell)
        return None

    def required(self, field: str) -> str:
        text = self.text(field)
        if text is None:
            self.fault(field, f"The {field} is missing.")
        return text or ""

    def person(self, field: str) -> str | None:
        name = self.text(field)
        return None if name is None or keyword(name) in _NOBODY else name

    def items(self, field: str) -> list[str]:
        listed = (item for _, cell in self._filled(field) for item in split_list(cell))
        return list(dict.fromkeys(listed))

    def number_in(self, field: str) -> float | None:
        return self._parse(field, lambda cell, _: parse_number(cell, self._rows.mark))

    def minutes(self, field: str) -> int | None:
        """Zero is what exports write where nothing was entered."""
        rows = self._rows
        minutes = self._parse(
            field, lambda cell, column: parse_minutes(cell, column.unit or rows.unit, rows.mark)
        )
        return max(1, round(min(minutes, 2**62))) if minutes else None

    def hours(self, field: str) -> float | None:
        minutes = self._parse(
            field, lambda cell, _: parse_minutes(cell, DurationUnit.HOURS, self._rows.mark)
        )
        return None if minutes is None else minutes / 60

    def moment(self, field: str, time_of_day: time = time.min) -> datetime | None:
        rows = self._rows
        return self._parse(
            field, lambda cell, _: parse_moment(cell, rows.order, rows.zone, time_of_day)
        )

    def past_moment(self, field: str) -> datetime | None:
        moment = self.moment(field)
        if moment is not None and moment > self._rows.now + _ZONE_ALLOWANCE:
            self.fault(field, f"{moment.astimezone(self._rows.zone):%d %b %Y} is in the future.")
        return moment

    def validated(
        self, draft: type[AnyDraft], values: Json, fields: Mapping[str, str]
    ) -> AnyDraft | None:
        """Hold a sound row to the API's limits. `fields` has the file's names for the draft's."""
        try:
            return draft.model_validate(values) if self.sound else None
        except ValidationError as error:
            first = error.errors()[0]
            path = [fields.get(str(step), str(step)) for step in first["loc"]]
            known = (step for step in reversed(path) if step in self._rows.table.columns)
            message = first["msg"].removeprefix("Value error, ")
            self.fault(next(known, ""), f"{'.'.join(map(str, first['loc']))[:100]}: {message}.")
            return None

    def choice(self, field: str, meanings: Mapping[str, _T], other: _T | None = None) -> _T | None:
        """The meaning of the first known word among the field's columns."""
        filled = [pair for pair in self._filled(field) if as_text(pair[1]).lower() not in _NOTHING]
        for _, cell in filled:
            if keyword(cell) in meanings:
                return meanings[keyword(cell)]
        if filled and other is None:
            column, cell = filled[0]
            known = ", ".join(dict.fromkeys(map(str, meanings.values())))
            advice = f'Pass --value "{_shown(cell)}=MEANING", with one of {known}'
            self._reject(column, cell, AmbiguousCellError(f"is not a known {field}. {advice}"))
        return other if filled else None

    def _filled(self, field: str) -> Iterator[tuple[Column, Cell]]:
        for column in self._rows.table.columns.get(field, ()):
            if (cell := cell_at(self._cells, column)) != "":
                yield column, cell

    def _parse(self, field: str, parse: Callable[[Cell, Column], _T]) -> _T | None:
        for column, cell in self._filled(field):
            if isinstance(cell, str) and cell.lower() in _NOTHING:
                continue
            try:
                return parse(cell, column)
            except CellError as error:
                self._reject(column, cell, error)
                break
        return None

    def _reject(self, column: Column, cell: Cell, error: CellError) -> None:
        self.sound = False
        if self._rows.is_news(error):
            self._record(column, f'"{_shown(cell)}" {error}.')

    def _record(self, column: Column | None, message: str) -> None:
        self.sound = False
        header = column.header if column else None
        self._rows.faults.append(Fault(message, self.number, header, self._rows.table.sheet.name))


def _shown(cell: Cell) -> str:
    text = " ".join(as_text(cell).split())
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."
