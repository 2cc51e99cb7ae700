"""Decides which layout a row of headers has, and which column holds each field."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from app.domain.notation.conventions import DurationUnit
from app.domain.notation.durations import UNIT_WORDS
from app.domain.notation.text import Cell, as_text, unaccented
from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.layouts import EXPORTS, PLAIN, Layout
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.text import keyword, name_key, tidy

DURATION_FIELDS = ("estimate", "actual", "response", "resolution")
_WORD = re.compile(r"[^\W_]+")
_CURRENCIES = ("usd", "eur", "gbp", "chf")


@dataclass(frozen=True, slots=True)
class Column:
    """Describes one column of a table, with the unit or zone that its header states."""

    index: int
    header: str
    unit: DurationUnit | None = None
    in_utc: bool = False


@dataclass(frozen=True, slots=True)
class Match:
    """Says which columns would hold each field, if the table had this layout."""

    layout: Layout
    columns: dict[str, list[Column]]
    spare: list[Column]
    """Those that no field uses, and that were not left out on purpose."""

    @property
    def missing(self) -> list[str]:
        return [name for name in self.layout.required if name not in self.columns]

    @property
    def rank(self) -> tuple[int, bool]:
        return len(self.columns), not self.missing


class HeaderReader:
    """Matches rows of headers to layouts, under what the options say of them."""

    def __init__(self, options: ImportOptions) -> None:
        self.kind, self.ignored = options.kind, options.ignore
        kinds = [self.kind] if self.kind else list(PLAIN)
        fields = dict.fromkeys(name for kind in kinds for name in PLAIN[kind].headers)
        self.mapped: dict[str, list[str]] = {}
        """The headers that were named for a field. With none, the field is left out."""
        for pair in options.column:
            name, equals, header = (part.strip() for part in pair.partition("="))
            if not equals:
                raise RefusedFileError.because(f'--column takes FIELD=HEADER, not "{pair}".')
            if name.lower() not in fields:
                raise RefusedFileError.because(
                    f'--column: there is no field "{name}". The fields are {", ".join(fields)}.'
                )
            self.mapped.setdefault(name.lower(), []).extend(filter(None, [header]))

    def score(self, row: list[Cell]) -> int:
        """Count the fields that the row would give if it were the header."""
        return len(self.matches(row)[0].columns)

    def matches(self, row: list[Cell]) -> list[Match]:
        """Match the row against each layout that it could be the header of, the likeliest first."""
        keys = {keyword(cell) for cell in row}
        allowed = [one for one in (*EXPORTS, *PLAIN.values()) if self.kind in (None, one.kind)]
        signed = (one for one in allowed if one.signature)
        exports = [one for one in signed if not any(map(keys.isdisjoint, one.signature))]
        layouts = exports[:1] or [one for one in allowed if not one.signature]
        columns = columns_of(row)
        matches = [self._match(layout, columns) for layout in layouts]
        return sorted(matches, key=lambda match: match.rank, reverse=True)

    def _match(self, layout: Layout, columns: list[Column]) -> Match:
        plain = PLAIN[layout.kind].headers
        mapped = {
            name: [column for header in headers for column in named(header, columns)]
            for name, headers in self.mapped.items()
            if name in plain
        }
        taken = {column for header in self.ignored for column in named(header, columns)}
        taken.update(column for some in mapped.values() for column in some)
        free = [column for column in columns if column not in taken]
        by_key, found = _by_key(free), {}
        for name in {**plain, **layout.headers}:
            usual = (
                column
                for key in _usual_headers(layout, name)
                for column in by_key.get(key, ())
                # Only a duration may carry a unit: "Days started" is not the column "Started".
                if not column.unit
                or name.endswith(DURATION_FIELDS)
                or keyword(column.header) == key
            )
            if some := mapped[name] if name in mapped else list(dict.fromkeys(usual)):
                found[name] = some
        used = {column for some in found.values() for column in some}
        return Match(layout, found, [column for column in free if column not in used])


def columns_of(row: list[Cell]) -> list[Column]:
    """Return a column for each filled cell of a header row."""
    columns = (Column(index, as_text(cell)) for index, cell in enumerate(row))
    return [_split_unit(column)[1] for column in columns if keyword(column.header)]


def named(header: str, columns: list[Column]) -> list[Column]:
    """Find the columns with this header.

    Punctuation counts only where it tells two columns apart, as "C" from "C#".
    """
    exact = [column for column in columns if name_key(column.header) == name_key(tidy(header))]
    return exact or [column for column in columns if keyword(column.header) == keyword(header)]


def _usual_headers(layout: Layout, name: str) -> tuple[str, ...]:
    """Return the headers under which a layout looks for a field, the preferred first."""
    plain, own = PLAIN[layout.kind].headers.get(name, ()), layout.headers.get(name)
    if layout.exclusive:
        # A column may still be added by hand, under the field's own name.
        return plain[:1] if own is None else own
    return plain if own is None else own and own + plain


def _by_key(columns: list[Column]) -> dict[str, list[Column]]:
    """Index the columns by their header as it stands and, where that names a unit, without it."""
    found = defaultdict(list)
    for column in columns:
        for key in {keyword(column.header), _split_unit(column)[0]}:
            found[key].append(column)
    return found


def _split_unit(column: Column) -> tuple[str, Column]:
    """Return a header's keyword without its unit, currency or zone, and the column with
    those set.
    """
    key, words = keyword(column.header), _WORD.findall(unaccented(column.header[:200])) or [""]
    if words[-1] in (*_CURRENCIES, "utc"):
        return key.removesuffix(words[-1]), replace(column, in_utc=words[-1] == "utc")
    # Without a space, as in "HoursEstimate", only a unit spelt out in full is safe.
    for word in (words[-1], *DurationUnit):
        if word in UNIT_WORDS and key.endswith(word):
            bare = re.sub("(?:in|en|em)$", "", key.removesuffix(word))
            return bare, replace(column, unit=UNIT_WORDS[word])
    for word in (words[0], *DurationUnit):
        if word in UNIT_WORDS and key.startswith(word):
            return key.removeprefix(word), replace(column, unit=UNIT_WORDS[word])
    return key, column
