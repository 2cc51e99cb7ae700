"""Numbers with either decimal mark, and with thousands marks or a currency beside them."""

import math
import re
from collections.abc import Iterable

from app.integrations.importing.choices import DecimalMark
from app.integrations.importing.text import AmbiguousCellError, Cell, CellError, narrow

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
    """The mark on which all the unambiguous numbers agree, if there is one."""
    marks = {
        mark
        for cell in set(cells)
        if isinstance(cell, str)
        for digits in _DIGITS.findall(narrow(cell))
        if (mark := _evident_mark(digits))
    }
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: Cell, mark: DecimalMark | None) -> float:
    if not isinstance(cell, str):
        return cell
    text = _CURRENCY.sub("", narrow(cell)).strip()
    if _EITHER_WAY.fullmatch(text.lstrip("+-")):
        if mark is None:
            raise AmbiguousCellError(
                "could have a decimal mark or a thousands mark",
                "decimal_mark",
                *DecimalMark,
                blank="MARK",
            )
    else:
        mark = _evident_mark(text) or DecimalMark.POINT
    if not (_SPELLINGS[mark].fullmatch(text) and _DIGITS.search(text.partition("e")[0])):
        raise CellError("is not a number")
    number = float(text.translate(_TO_PYTHON[mark]))
    if not math.isfinite(number):
        raise CellError("is too large")
    return number


def _evident_mark(text: str) -> DecimalMark | None:
    last = max(text.rfind("."), text.rfind(","))
    if last < 0 or _EITHER_WAY.fullmatch(text):
        return None
    groups_thousands = text.count(text[last]) > 1
    return DecimalMark.POINT if (text[last] == ".") != groups_thousands else DecimalMark.COMMA
