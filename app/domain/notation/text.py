"""Normalising text before it is read, so that case, width and accents do not count."""

import re
import unicodedata

Cell = str | float
"""What a reader is given. A workbook's numbers stay numbers, so their decimal mark is no doubt."""

_ACCENT = re.compile("[\u0300-\u036f]")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def narrow(text: str) -> str:
    """Return the text in lower case, with full-width digits and letters made ordinary."""
    return unicodedata.normalize("NFKC", text).casefold()


def unaccented(text: str) -> str:
    """Return the text as `narrow` does, and without the accents that people often leave out."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFD", narrow(text))
    return unicodedata.normalize("NFC", _ACCENT.sub("", decomposed))
