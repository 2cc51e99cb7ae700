"""Asks about columns that were not understood, where overlooking them would book the wrong work.

Each suggestion is tried out on the table, so that the same refusal can ask about its values too.
"""

from collections.abc import Callable, Container
from datetime import UTC

from app.domain.notation.conventions import DateOrder
from app.domain.notation.dates import parse_moment
from app.domain.notation.errors import NotationError
from app.domain.notation.text import Cell, as_text
from app.integrations.importing.faults import Answer, Fault
from app.integrations.importing.headers import Column
from app.integrations.importing.layouts import COMMON, Stage
from app.integrations.importing.table import Table, cell_at
from app.integrations.importing.text import keyword

_SAMPLE = 200
_MOST_STATUSES = 30
_MOST_CHOICES = 30

Suspicion = Callable[[Table, Column], bool]


def raise_doubts(table: Table, settled: Container[str]) -> None:
    """Add a table of tickets' questions to its faults. `settled` fields were named in options."""
    if "title" not in table.columns:
        _ask_for_title(table)
    if table.layout.exclusive:
        return
    suspicions: list[tuple[str, str, Suspicion]] = [
        ("completed", "a closing date", _is_named_as_closing),
        ("status", "a status", _may_be_status),
    ]
    for field, noun, is_suspect in suspicions:
        if field not in settled and not _has_values(table, field):
            suspects = [column for column in table.spare if is_suspect(table, column)]
            if suspects:
                _ask_about(table, suspects, field, noun)
    if "completed" not in settled and not _has_values(table, "completed"):
        dated = [column for column in table.spare if _may_be_closing(table, column)]
        if dated:
            _ask_about_dates(table, dated)


def _ask_for_title(table: Table) -> None:
    """Ask which column holds the title, offering those with the most varied words first."""

    def variety(column: Column) -> int:
        words = (as_text(cell) for cell in _values(table, column) if not _is_date(cell))
        return sum(min(sum(map(str.isalpha, text)), 30) for text in set(words))

    ranked = sorted(filter(variety, table.spare), key=variety, reverse=True)[:_MOST_CHOICES]
    ranked.sort(key=lambda column: _has_stem(column, COMMON.status_stems))
    answers = tuple(Answer("column", f"title={column.header}") for column in ranked)
    is_likely = ranked and _holds_phrases(table, ranked[0])
    blank = None if is_likely else Answer("column", "title=HEADER")
    advice = f"Pass {blank or answers[0]}, or --kind if the rows are not tickets."
    message = "No column was recognised as the title."
    table.faults.append(Fault(message, None, None, table.sheet.name, answers, blank, advice))
    if ranked:
        _adopt(table, ranked[0], "title")


def _ask_about(table: Table, suspects: list[Column], field: str, noun: str) -> None:
    """Ask whether one of these columns holds a field, and read the first as that meanwhile."""
    first, *others = suspects
    table.doubtful |= {column.header: field for column in others}
    uses = [Answer("column", f"{field}={column.header}") for column in suspects]
    refusal = Answer("column", f"{field}=") if others else Answer("ignore", first.header)
    message, blank = f"It looks like {noun}.", None
    if others:
        message += f" So does {', '.join(repr(other.header) for other in others[:5])}."
        blank = Answer("column", f"{field}=HEADER")
    advice = f"Pass {uses[0]} if it is, or {refusal} if not."
    answers = (*uses[:_MOST_CHOICES], refusal)
    table.faults.append(
        Fault(message, None, first.header, table.sheet.name, answers, blank, advice)
    )
    _adopt(table, first, field)


def _ask_about_dates(table: Table, dated: list[Column]) -> None:
    """Ask whether one of these columns of dates says when tickets were finished, with no guess."""
    uses = [Answer("column", f"completed={column.header}") for column in dated[:_MOST_CHOICES]]
    refusal = Answer("column", "completed=")
    message = "It holds dates that may say when a ticket was finished."
    if dated[1:]:
        message += f" So does {', '.join(repr(other.header) for other in dated[1:6])}."
    advice = f"Pass {uses[0]} if it does, or {refusal} if no column does."
    blank = Answer("column", "completed=HEADER")
    table.doubtful |= {column.header: "completed" for column in dated}
    place = dated[0].header, table.sheet.name
    table.faults.append(Fault(message, None, *place, (*uses, refusal), blank, advice))


def _adopt(table: Table, column: Column, field: str) -> None:
    """Read a doubtful column as a field, so that its values can be asked about in the
    same refusal.
    """
    table.columns[field] = [column]
    table.spare.remove(column)
    table.doubtful[column.header] = field


def _is_named_as_closing(table: Table, column: Column) -> bool:
    """Say whether a column holds dates under a header that suggests closing."""
    if "completed" in table.columns:
        return False
    return _has_stem(column, COMMON.closing_stems) and _holds_dates(table, column)


def _may_be_status(table: Table, column: Column) -> bool:
    """Say whether a column may be a status, by its header ("Ticket state", "Done?") or
    its words.
    """
    words = {keyword(cell) for cell in _values(table, column)}
    if not words or len(words) > _MOST_STATUSES or _holds_dates(table, column):
        return False
    if all(word.isdigit() for word in words) and not words <= {"0", "1"}:
        return False
    if _has_stem(column, COMMON.status_stems):
        return True
    if _has_stem(column, COMMON.closing_stems) and len(words) <= 2:
        return not _has_values(table, "completed")
    stages = [COMMON.stages[word] for word in words if word in COMMON.stages]
    return 3 * len(stages) >= len(words) and any(stage is not Stage.OPEN for stage in stages)


def _may_be_closing(table: Table, column: Column) -> bool:
    """Say whether a column holds dates, in a file where nothing else says what is finished."""
    if "completed" in table.columns or _has_values(table, "status"):
        return False
    return _holds_dates(table, column)


def _has_values(table: Table, field: str) -> bool:
    return any(cell != "" for cell in table.cells(field))


def _has_stem(column: Column, stems: tuple[str, ...]) -> bool:
    return any(stem in keyword(column.header) for stem in stems)


def _holds_phrases(table: Table, column: Column) -> bool:
    """Say whether most of a column's cells are different and have several words."""
    phrases = sum(" " in as_text(cell) for cell in _values(table, column))
    return 2 * phrases > min(len(table.lines), _SAMPLE)


def _holds_dates(table: Table, column: Column) -> bool:
    values = _values(table, column)
    return 2 * sum(map(_is_date, values)) > len(values)


def _values(table: Table, column: Column) -> list[Cell]:
    """Return the first distinct values of a column."""
    found: dict[Cell, None] = {}
    for _, cells in table.lines:
        if (cell := cell_at(cells, column)) != "":
            found[cell] = None
            if len(found) == _SAMPLE:
                break
    return list(found)


def _is_date(cell: Cell) -> bool:
    for order in DateOrder:
        try:
            return bool(parse_moment(cell, order, UTC))
        except NotationError:
            continue
    return False
