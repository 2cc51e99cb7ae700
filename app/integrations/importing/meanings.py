"""Lists a file's columns with sample values and their meanings, for a person to correct."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from app.domain.notation.text import as_text
from app.integrations.importing.choices import Kind
from app.integrations.importing.headers import Column, columns_of
from app.integrations.importing.layouts import COMMON, PLAIN
from app.integrations.importing.table import Table, cell_at
from app.integrations.importing.text import keyword

NOT_READ = "-"
"""The meaning of a column that is left out."""
UNDECIDED = ""
"""The meaning of a column that a person has yet to explain."""

_SAMPLES = 3
_SAMPLE_LENGTH = 40
_ROWS_SAMPLED = 50


@dataclass(frozen=True)
class Meaning:
    """What one column of a file is taken to hold."""

    header: str
    samples: list[str]
    fields: list[str]
    """The fields that it could be read as."""
    recognised: str
    """The field that its header stands for, or `NOT_READ`."""
    chosen: str
    """What a person chose, or else a guess: a field, `NOT_READ` or `UNDECIDED`."""


def column_meanings(table: Table, choices: Mapping[str, str]) -> list[Meaning]:
    """Return the meaning of each header. `choices` are what a person has said, by header."""
    recognised: dict[str, str] = {}
    for field, columns in table.columns.items():
        for column in columns:
            if column.header not in table.doubtful:
                recognised.setdefault(column.header, field)
    fields = list({**PLAIN[table.layout.kind].headers, **table.layout.headers})
    taken = {*recognised.values(), *choices.values()}
    meanings: dict[str, Meaning] = {}
    for column in columns_of(list(table.headers)):
        header, samples = column.header, _samples(table, column)
        if header in meanings or not (samples or header in recognised):
            continue
        chosen = choices.get(header) or recognised.get(header) or _guess(table, header, taken)
        taken.add(chosen)
        usual = recognised.get(header, NOT_READ)
        meanings[header] = Meaning(header, samples, fields, usual, chosen)
    return list(meanings.values())


def as_options(meanings: list[Meaning]) -> Iterator[tuple[str, str]]:
    """Yield the import's options, by name and value, that make it read the columns as chosen."""
    changed = {each.chosen for each in meanings if each.chosen != each.recognised}
    for each in meanings:
        if each.chosen == NOT_READ:
            yield "ignore", each.header
        elif each.chosen != UNDECIDED and each.chosen in changed:
            yield "column", f"{each.chosen}={each.header}"


def _guess(table: Table, header: str, taken: set[str]) -> str:
    """Guess a field by a part of the header. What could close a ticket is left to a person."""
    if table.layout.kind is Kind.TICKETS and not table.layout.signature:
        for field, stems in COMMON.guesses.items():
            if field not in taken and any(stem in keyword(header) for stem in stems):
                return field
    if header not in table.doubtful:
        return NOT_READ
    return "title" if table.doubtful[header] == "title" and "title" not in taken else UNDECIDED


def _samples(table: Table, column: Column) -> list[str]:
    cells = (as_text(cell_at(cells, column)) for _, cells in table.lines[:_ROWS_SAMPLED])
    distinct = dict.fromkeys(text[:_SAMPLE_LENGTH] for text in cells if text)
    return list(distinct)[:_SAMPLES]
