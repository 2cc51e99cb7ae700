"""Decides which layout a row of headers has, and which column holds each field."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from app.integrations.importing.choices import DurationUnit
from app.integrations.importing.durations import UNIT_WORDS
from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.layouts import EXPORTS, PLAIN, Layout
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.text import Cell, as_text, keyword, narrow

DURATION_FIELDS = ("estimate", "actual", "response", "resolution")
_WORD = re.compile(r"[^\W_]+")
_CURRENCIES = ("usd", "eur", "gbp", "chf")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    unit: DurationUnit | None = None


@dataclass(frozen=True, slots=True)
class Match:
    layout: Layout
    columns: dict[str, list[Column]]

    @property
    def missing(self) -> list[str]:
        return [name for name in self.layout.required if name not in self.columns]

    @property
    def rank(self) -> tuple[int, bool]:
        return len(self.columns), not self.missing


def split_pairs(pairs: Sequence[str], flag: str, form: str) -> list[tuple[str, str]]:
    halves = [pair.partition("=") for pair in pairs]
    for pair, (left, _, right) in zip(pairs, halves, strict=True):
        if not (left.strip() and right.strip()):
            raise RefusedFileError.because(f'{flag} takes {form}, not "{pair}".')
    return [(left.strip(), right.strip()) for left, _, right in halves]


class HeaderReader:
    def __init__(self, options: ImportOptions) -> None:
        self.kind = options.kind
        pairs = split_pairs(options.column, "--column", "FIELD=HEADER")
        self.mapped = [(name.lower(), header) for name, header in pairs]
        kinds = [self.kind] if self.kind else list(PLAIN)
        fields = dict.fromkeys(name for kind in kinds for name in PLAIN[kind].headers)
        for name, _ in self.mapped:
            if name not in fields:
                raise RefusedFileError.because(
                    f'--column: there is no field "{name}". The fields are {", ".join(fields)}.'
                )

    def score(self, row: list[Cell]) -> int:
        return len(self.matches(row)[0].columns)

    def matches(self, row: list[Cell]) -> list[Match]:
        """The layouts that the row could be the header of, likeliest first."""
        keys = {keyword(cell) for cell in row}
        allowed = [one for one in (*EXPORTS, *PLAIN.values()) if self.kind in (None, one.kind)]
        exports = [one for one in allowed if one.signature and keys.issuperset(one.signature)]
        layouts = exports[:1] or [one for one in allowed if not one.signature]
        readings = list(_readings(row))
        matches = [Match(layout, self._columns(layout, readings)) for layout in layouts]
        return sorted(matches, key=lambda match: match.rank, reverse=True)

    def _columns(
        self, layout: Layout, readings: list[tuple[str, Column]]
    ) -> dict[str, list[Column]]:
        plain = PLAIN[layout.kind].headers
        mapped = {
            name: [keyword(header) for other, header in self.mapped if other == name]
            for name, _ in self.mapped
            if name in plain
        }
        taken = {key for keys in mapped.values() for key in keys}
        columns = {}
        for name, usual in plain.items():
            # An export's other columns mean other things, but one may be added by hand.
            known = layout.headers.get(name, usual[:1])
            wanted = mapped.get(name) or [key for key in known if key not in taken]
            found = [column for key in wanted for reading, column in readings if reading == key]
            timed = name.endswith(DURATION_FIELDS)
            if found := [column for column in found if timed or not _only_by_unit(column, wanted)]:
                columns[name] = found
        return columns


def _only_by_unit(column: Column, wanted: list[str]) -> bool:
    """Only a duration may carry a unit: "Days started" is not the column "Started"."""
    return column.unit is not None and keyword(column.header) not in wanted


def _readings(row: list[Cell]) -> Iterator[tuple[str, Column]]:
    """Each header as it stands and, where it names a unit, without that."""
    for index, cell in enumerate(row):
        if key := keyword(cell):
            column = Column(index, as_text(cell))
            bare, unit = _split_unit(key, column.header)
            for reading in dict.fromkeys((key, bare)):
                yield reading, replace(column, unit=unit)


def _split_unit(key: str, header: str) -> tuple[str, DurationUnit | None]:
    words = _WORD.findall(narrow(header))
    if words and words[-1] in _CURRENCIES:
        return key.removesuffix(words[-1]), None
    for word, unit in UNIT_WORDS.items():
        # Without a space, as in "HoursEstimate", only a unit spelt out in full is safe.
        in_full = word == unit
        if key.endswith(word) and (in_full or words[-1] == word):
            return key.removesuffix(word).removesuffix("in"), unit
        if key.startswith(word) and (in_full or words[0] == word):
            return key.removeprefix(word), unit
    return key, None
