"""Reads a row's fields as typed values, and collects each fault with its row and column."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import TypeVar

from pydantic import ValidationError

from app.domain.notation.conventions import DecimalMark, DurationUnit
from app.domain.notation.dates import find_date_order, parse_moment
from app.domain.notation.durations import parse_minutes
from app.domain.notation.errors import AmbiguousNotationError, NotationError
from app.domain.notation.numbers import find_decimal_mark, parse_number
from app.domain.notation.text import Cell, as_text
from app.integrations.importing.faults import (
    MAX_FAULTS,
    MAX_QUESTIONS,
    Answer,
    Fault,
    RefusedFileError,
)
from app.integrations.importing.headers import DURATION_FIELDS, Column
from app.integrations.importing.layouts import COMMON
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.table import Table, cell_at
from app.integrations.importing.text import keyword
from app.schemas.fields import AnyDraft
from app.store.tables.base import Json

_T = TypeVar("_T")
_DATE_FIELDS = ("created", "started", "completed", "updated", "due")
_NUMBER_FIELDS = (*DURATION_FIELDS, "productivity", "cost_per_hour", "risk", "monthly_hours")
_NOTHING = frozenset({"-", "\u2013", "\u2014", *COMMON.nothing})
_NOBODY = _NOTHING.union(COMMON.nobody)
_BETWEEN_ITEMS = re.compile(r"[,;|\n]|<br ?/?>", re.IGNORECASE)
_BETWEEN_PEOPLE = re.compile(r"\n|<br ?/?>", re.IGNORECASE)
_RANK = re.compile(r"^\d(?=\D)")
_SHOWN_CHARACTERS = 60
_END_OF_DAY = time(23, 59, 59)
_ZONE_ALLOWANCE = timedelta(days=1)

Progress = Callable[[str, int], Callable[[int], None]]
"""Told a stage's name and size, it answers with a function that counts steps."""


def no_progress(stage: str, total: int) -> Callable[[int], None]:
    return lambda steps: None


class Rows:
    """Iterates over a table's rows, with the date order, decimal mark and unit that its
    cells reveal.
    """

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
        self._faults: list[Fault] = []
        self._questions: dict[object, Fault] = {}

    def _decimal_mark(self, cells: set[Cell]) -> DecimalMark | None:
        # Spreadsheets separate with commas only where the decimal mark is a point.
        if self.table.sheet.separator == "," and not any("," in as_text(cell) for cell in cells):
            return DecimalMark.POINT
        return find_decimal_mark(cells)

    def __iter__(self) -> Iterator["Row"]:
        """Yield every row, and then refuse the file if any of them was at fault."""
        advance = self.progress(f"Reading {self.table.layout.kind}", len(self.table.lines))
        for number, cells in self.table.lines:
            yield Row(self, number, cells)
            advance(1)
        if faults := [*self.table.faults, *self._questions.values(), *self._faults]:
            raise RefusedFileError(faults)

    def note_fault(self, fault: Fault) -> None:
        """Keep a fault for the refusal.

        Each question is kept once, and other faults up to a limit.
        """
        if fault.flag is None:
            if len(self._faults) <= MAX_FAULTS:
                self._faults.append(fault)
        elif len(self._questions) <= MAX_QUESTIONS:
            topic = keyword(fault.blank.value) if fault.blank else fault.flag.option
            self._questions.setdefault(topic, fault)


class Row:
    """Reads the fields of one row.

    A getter returns None for a blank cell, or records a faulty one.
    """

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
            return self._without_clutter(field, as_text(cell))
        return None

    def required(self, field: str) -> str:
        """Read a field's text, and record a fault if it is blank."""
        text = self.text(field)
        # Without such a column, the table's header is at fault and not each row.
        if text is None and field not in self._rows.table.columns:
            self.sound = False
        elif text is None:
            self.fault(field, f"The {field} is missing.")
        return text or ""

    def people(self, field: str) -> list[str]:
        """Read the names in a field, leaving out words such as "Unassigned"."""
        for _, cell in self._filled(field):
            names = self._split(field, cell, _BETWEEN_PEOPLE)
            return [name for name in names if keyword(name) not in _NOBODY]
        return []

    def items(self, field: str) -> list[str]:
        """Read the distinct items of a list from all of a field's columns."""
        lists = (self._split(field, cell, _BETWEEN_ITEMS) for _, cell in self._filled(field))
        return list(dict.fromkeys(item for items in lists for item in items))

    def number_in(self, field: str) -> float | None:
        return self._parse(field, lambda cell, _: parse_number(cell, self._rows.mark))

    def minutes(self, field: str) -> int | None:
        """Read a duration in whole minutes. Zero gives None, as exports write it for nothing."""
        rows = self._rows
        minutes = self._parse(
            field, lambda cell, column: parse_minutes(cell, column.unit or rows.unit, rows.mark)
        )
        if rows.mark is None and not self.sound:
            # A number whose mark is in doubt may lack a unit as well.
            self._parse(field, self._ask_for_unit)
        return max(1, round(min(minutes, 2**62))) if minutes else None

    def hours(self, field: str) -> float | None:
        minutes = self._parse(
            field, lambda cell, _: parse_minutes(cell, DurationUnit.HOURS, self._rows.mark)
        )
        return None if minutes is None else minutes / 60

    def moment(self, field: str, time_of_day: time = time.min) -> datetime | None:
        rows = self._rows

        def parse(cell: Cell, column: Column) -> datetime:
            return parse_moment(cell, rows.order, UTC if column.in_utc else rows.zone, time_of_day)

        return self._parse(field, parse)

    def due(self, field: str) -> datetime | None:
        """Read a deadline. A day without a time means its end, as does an export's midnight."""
        moment = self.moment(field, _END_OF_DAY)
        if moment is None or not self._rows.table.layout.signature:
            return moment
        local = moment.astimezone(self._rows.zone)
        if local.time() != time.min:
            return moment
        return datetime.combine(local.date(), _END_OF_DAY, self._rows.zone).astimezone(UTC)

    def is_ticked(self, field: str) -> bool:
        return keyword(self.text(field) or "") in COMMON.ticks

    def past_moment(self, field: str) -> datetime | None:
        """Read a time, and record a fault if it lies in the future."""
        moment = self.moment(field)
        if moment is not None and moment > self._rows.now + _ZONE_ALLOWANCE:
            self.fault(field, f"{moment.astimezone(self._rows.zone):%d %b %Y} is in the future.")
        return moment

    def validated(
        self, draft: type[AnyDraft], values: Json, fields: Mapping[str, str]
    ) -> AnyDraft | None:
        """Validate a sound row's values as an API draft, recording a fault if that fails.

        `fields` maps the draft's field names to the file's.
        """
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
        """Return the meaning of the first known word in a field's columns.

        An unknown word means `other`, or is asked about if that is None.
        """
        words = [(column, cell, keyword(cell)) for column, cell in self._filled(field)]
        for column, _, word in words:
            if meaning := meanings.get(word) or meanings.get(_RANK.sub("", word)):
                return meaning
            if word not in _NOTHING and keyword(column.header) in self._rows.table.layout.decisive:
                break
        unknown = [(column, cell) for column, cell, word in words if word not in _NOTHING]
        if unknown and other is None:
            self._ask_meaning(field, *unknown[0], list(dict.fromkeys(map(str, meanings.values()))))
        return other if unknown else None

    def _ask_meaning(self, field: str, column: Column, cell: Cell, known: list[str]) -> None:
        word = " ".join(as_text(cell)[:200].split())
        blank = Answer("value", f"{word}=MEANING")
        advice = f"Pass {blank}, with one of {', '.join(known)}."
        message = f'"{_shown(cell)}" is not a known {field}.'
        answers = tuple(Answer("value", f"{word}={meaning}") for meaning in known)
        self._record(column, message, answers, blank, advice)

    def _ask_convention(self, column: Column, cell: Cell, doubt: AmbiguousNotationError) -> None:
        answers = tuple(Answer(doubt.convention, value) for value in doubt.values)
        blank = None
        if not doubt.is_ranked:
            blank = Answer(doubt.convention, doubt.convention.rpartition("_")[2].upper())
        advice = f"Pass {' or '.join(map(str, answers))}."
        self._record(column, f'"{_shown(cell)}" {doubt}.', answers, blank, advice)

    def _ask_for_unit(self, cell: Cell, column: Column) -> None:
        """Raise the question of a duration's unit, if the cell leaves that open."""
        try:
            parse_minutes(cell, column.unit or self._rows.unit, DecimalMark.POINT)
        except AmbiguousNotationError:
            raise
        except NotationError:
            return

    def _filled(self, field: str) -> Iterator[tuple[Column, Cell]]:
        for column in self._rows.table.columns.get(field, ()):
            if (cell := cell_at(self._cells, column)) != "":
                yield column, cell

    def _split(self, field: str, cell: Cell, separator: re.Pattern[str]) -> list[str]:
        parts = self._rows.table.layout.separators.get(field, separator).split(as_text(cell))
        return [item for part in parts if (item := self._without_clutter(field, part.strip()))]

    def _without_clutter(self, field: str, text: str) -> str:
        clutter = self._rows.table.layout.clutter.get(field)
        return clutter.sub("", text) if clutter else text

    def _parse(self, field: str, parse: Callable[[Cell, Column], _T]) -> _T | None:
        """Parse the field's first filled cell. Record a fault and return None if that fails."""
        for column, cell in self._filled(field):
            if isinstance(cell, str) and not cell[0].isdigit() and keyword(cell) in _NOTHING:
                continue
            try:
                return parse(cell, column)
            except AmbiguousNotationError as doubt:
                self._ask_convention(column, cell, doubt)
            except NotationError as error:
                self._record(column, f'"{_shown(cell)}" {error}.')
            break
        return None

    def _record(
        self,
        column: Column | None,
        message: str,
        answers: tuple[Answer, ...] = (),
        blank: Answer | None = None,
        advice: str = "",
    ) -> None:
        self.sound = False
        header, sheet = column.header if column else None, self._rows.table.sheet.name
        self._rows.note_fault(Fault(message, self.number, header, sheet, answers, blank, advice))


def _shown(cell: Cell) -> str:
    text = " ".join(as_text(cell).split())
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."
