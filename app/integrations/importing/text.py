"""Tidies cells, and makes the loose keys by which headers, keywords and names are compared."""

import re
import unicodedata
from functools import lru_cache

from app.domain.notation.text import Cell, as_text, narrow, unaccented

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\ufeff]")
_FIXED_SPACE = re.compile("[\xa0\u2007\u202f]")
_NOT_A_LETTER = re.compile(r"[\W_]+")


def tidy(text: str) -> str:
    """Strip invisible characters and outer spaces from a text, and normalise its line breaks."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = _FIXED_SPACE.sub(" ", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").strip()


def letters(text: str) -> str:
    return _NOT_A_LETTER.sub("", text)


def keyword(cell: Cell) -> str:
    """Reduce a cell to its letters and digits, without case or accents.

    "En révision", "en_revision" and "ENREVISION." give the same. A lone sign, as "#", stays itself.
    """
    return _keyword(as_text(cell)[:200])


@lru_cache(maxsize=4096)
def _keyword(text: str) -> str:
    return letters(unaccented(text)) or narrow(text).strip()


def keywords(listed: str) -> tuple[str, ...]:
    return tuple(keyword(word) for word in listed.split(","))


def name_key(name: str) -> str:
    """Reduce a name to a key that ignores case, extra spaces and the kind of apostrophe."""
    return " ".join(name.casefold().replace("\u2019", "'").split())
