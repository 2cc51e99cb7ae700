"""Cells as text, and the loose comparison by which headers and keywords are matched."""

import re
import unicodedata
from functools import lru_cache

from app.integrations.importing.faults import Answer

Cell = str | float
"""A workbook's numbers stay numbers, so that their decimal mark is never in doubt."""

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\ufeff]")
_FIXED_SPACE = re.compile("[\xa0\u2007\u202f]")
_NOT_A_LETTER = re.compile(r"[\W_]+")
_ACCENT = re.compile("[\u0300-\u036f]")


class CellError(ValueError):
    """One cell cannot be read. The message continues a sentence that begins with its value."""


class AmbiguousCellError(CellError):
    """One option would settle this cell and all like it, so only the first is worth showing."""

    def __init__(self, doubt: str, option: str, *values: str, blank: str | None = None) -> None:
        """Give a `blank` to fill in, unless the first value is the likeliest."""
        self.blank = Answer(option, blank) if blank else None
        self.answers = tuple(Answer(option, value) for value in values)
        super().__init__(f"{doubt}. Pass {' or '.join(map(str, self.answers))}")


def tidy(text: str) -> str:
    """Drop what a person cannot see, and would not mean."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = _FIXED_SPACE.sub(" ", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def narrow(text: str) -> str:
    """Lower case, with full-width digits and letters made ordinary."""
    return unicodedata.normalize("NFKC", text).casefold()


def unaccented(text: str) -> str:
    """Narrow, and without accents, which people and programs often leave out."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFC", _ACCENT.sub("", unicodedata.normalize("NFD", narrow(text))))


def letters(text: str) -> str:
    return _NOT_A_LETTER.sub("", text)


def keyword(cell: Cell) -> str:
    """Equal for "En révision", "en_revision" and "ENREVISION.". A lone sign, as "#", is itself."""
    return _keyword(as_text(cell)[:200])


@lru_cache(maxsize=4096)
def _keyword(text: str) -> str:
    return letters(unaccented(text)) or narrow(text).strip()


def keywords(listed: str) -> tuple[str, ...]:
    return tuple(keyword(word) for word in listed.split(","))


def name_key(name: str) -> str:
    """Equal for one name in another case, or with other spacing or apostrophes."""
    return " ".join(name.casefold().replace("\u2019", "'").split())
