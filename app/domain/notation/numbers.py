"""Reading numbers with either decimal mark, with thousands marks, or with a currency."""

import math
import re
from collections.abc import Iterable

from app.domain.notation.conventions import DecimalMark
from app.domain.notation.errors import AmbiguousNotationError, NotationError
from app.domain.notation.text import Cell, narrow

_CURRENCY = re.compile(r"[$€£¥₽₹₴]|\b(?:usd|eur|gbp|chf)\b")
_DIGITS = re.compile(r"\d[\d.,]*")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    DecimalMark.POINT: re.compile(r"[+-]?(\d{1,3}([, ']\d{3})+|\d*)(\.\d*)?(e[+-]?\d+)?"),
    DecimalMark.COMMA: re.compile(r"[+-]?(\d{1,3}([. ']\d{3})+|\d*)(,\d*)?(e[+-]?\d+)?"),
}
_TO_PYTHON = {
    DecimalMark.POINT: str.maketrans("", "", ", '"),
    DecimalMark.COMMA: str.maketrans(",", ".", ". '"),
}


def find_decimal_mark(cells: Iterable[Cell]) -> DecimalMark | None:
    """Return the mark on which all the unambiguous numbers agree, if there is one."""
    texts = {cell for cell in cells if isinstance(cell, str)}
    marks = {_evident_mark(digits) for text in texts for digits in _DIGITS.findall(narrow(text))}
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: Cell, mark: DecimalMark | None) -> float:
    """Read a number. `mark` decides only a spelling such as "1,500", which has two readings."""
    if not isinstance(cell, str):
        return cell
    text = _CURRENCY.sub("", narrow(cell)).strip()
    if _EITHER_WAY.fullmatch(text.lstrip("+-")):
        if mark is None:
            raise AmbiguousNotationError(
                "could have a decimal mark or a thousands mark",
                "decimal_mark",
                *DecimalMark,
            )
    else:
        mark = _evident_mark(text) or DecimalMark.POINT
    if not (_SPELLINGS[mark].fullmatch(text) and _DIGITS.search(text.partition("e")[0])):
        raise NotationError("is not a number")
    number = float(text.translate(_TO_PYTHON[mark]))
    if not math.isfinite(number):
        raise NotationError("is too large")
    return number


def _evident_mark(text: str) -> DecimalMark | None:
    """Return the decimal mark that this number's spelling proves, if it proves one."""
    last = max(text.rfind("."), text.rfind(","))
    if last < 0 or _EITHER_WAY.fullmatch(text):
        return None
    groups_thousands = text.count(text[last]) > 1
    return DecimalMark.POINT if (text[last] == ".") != groups_thousands else DecimalMark.COMMA
