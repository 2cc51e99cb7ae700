"""Defines the report of what an import read, and what it did with that."""

from typing import Self

from pydantic import BaseModel, ConfigDict, SkipValidation

from app.integrations.importing.choices import Kind

PREVIEW_ROWS = 5


class Note(str):
    """A remark that ends in advice for the command line, which the board can leave out."""

    statement: str

    def __new__(cls, statement: str, advice: str) -> Self:
        note = super().__new__(cls, f"{statement} {advice}")
        note.statement = statement
        return note


class Outcome(BaseModel):
    """What reading one table came to."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    added: int = 0
    updated: int = 0
    unchanged: int = 0
    """Records that were there already."""
    preview: list[dict[str, str]] = []
    """The first records, as they were understood."""
    notes: list[SkipValidation[str]] = []


class TableReport(Outcome):
    """What an import read from one table, and what it did with that."""

    sheet: str | None
    kind: Kind
    layout: str
    rows: int
    columns: dict[str, list[str]]
    """The headers that each field was read from."""
    unused_columns: list[str]


class ImportReport(BaseModel):
    """What an import read from a file, and what it did with that."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: int | None
    """What to undo it by. A dry run has none, nor has an import that changed nothing."""
    dry_run: bool
    tables: list[TableReport]


def counted(count: int, noun: str) -> str:
    """Write a number with its noun, such as "1 ticket" or "3 tickets"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str], most: int = 10) -> str:
    """Join the first names with commas, and count the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def duration(minutes: int | None) -> str:
    """Write minutes as "1h 30m". None and 0 give an empty string."""
    hours, rest = divmod(minutes or 0, 60)
    return " ".join(f"{count:,}{unit}" for count, unit in ((hours, "h"), (rest, "m")) if count)
