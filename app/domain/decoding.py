"""Turns the bytes of a user's file into text.

A byte-order mark or valid UTF-8 settles the matter. Otherwise each Windows code page is tried, and
judged by whether the words that it yields could belong to a language written in it. Statistical
detectors need more evidence than the few accented names of a typical export.
"""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice


class UndecodableError(ValueError):
    """The bytes are not text in the given encoding, or their encoding cannot be told."""

    pass


@dataclass(frozen=True, slots=True)
class Decoded:
    """Holds a file's text, and the encoding that it was read in."""

    text: str
    encoding: str
    example: str | None = None
    """Where the encoding was inferred, a word by which a person can tell whether it is right."""


# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MIXED = "utf-8 with cp1252 letters"
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_PUNCTUATION = re.compile(
    "[\xa0\xad\u2013\u2014\u2018\u2019\u201c-\u201e\xb4\xd7…€°«»·•©®™§№µ±½¼²¡¿]|£$"
)
_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìòù", "åäæéöø")
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_TURKISH = ("çğ\u0131İöşü",)
_CYRILLIC_WORD = re.compile("[\u0400-\u042f\u0490]*[\u0430-\u045f\u0491]*")
_COMMON_CYRILLIC = frozenset("оеаинтсрвлкі")
_SAMPLE_WORDS = 2000
_PLAUSIBLE_SHARE = 0.8
_DECISIVE_LETTERS = 10


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Decode by the file's own mark, else by `encoding`, else by the evidence of its bytes."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    data = data.removeprefix(codecs.BOM_UTF8)
    if known := marked or encoding or _unmarked_utf16(data):
        return Decoded(_decode_as(data, known), known)
    try:
        return Decoded(data.decode(), "utf-8")
    except UnicodeDecodeError as error:
        return _infer_code_page(data, _line_at(data, error.start))


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
        text.encode()  # Some codecs yield lone surrogates, which nothing can store.
    except UnicodeDecodeError as error:
        line = _line_at(data, error.start)
        raise UndecodableError(f"Line {line} is not valid {encoding}.") from None
    except (LookupError, ValueError):
        raise UndecodableError(f"{encoding!r} is not a text encoding. Try cp1252.") from None
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    """Name the kind of UTF-16 that the bytes are in, judged by their zeros, or return None."""
    head = data[:64]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if head and high_bytes.count(0) * 4 > len(head):
            return name
    return None


def _infer_code_page(data: bytes, line: int) -> Decoded:
    """Decode bytes that are not UTF-8 in the code page that gives the most plausible words."""
    if mixed := _mostly_utf8(data):
        return mixed
    readings = [one for page, is_word in _PAGES.items() if (one := _read_as(data, page, is_word))]
    best = max((share for share, _ in readings), default=0.0)
    if best < _PLAUSIBLE_SHARE:
        # Brand names borrow accents from several languages at once.
        western = _read_as(data, "cp1252", _is_western)
        if western and western[0] >= _PLAUSIBLE_SHARE:
            return western[1]
        raise UndecodableError(f"Line {line} is not UTF-8, and its code page is not clear.")
    first, *rivals = (decoded for share, decoded in readings if share == best)
    if rivals and first.encoding == "cp949" and _is_scant(first.text):
        # All Korean is valid Chinese too; only length makes the coincidence unlikely.
        choices = " or ".join(f"{one.encoding} ({one.example})" for one in (first, *rivals))
        raise UndecodableError(f"Line {line} is not UTF-8, and could be {choices}.")
    return first


def _is_scant(text: str) -> bool:
    """Say whether the text has too few different non-ASCII letters to tell its language by."""
    return sum(not letter.isascii() for letter in set(text)) < _DECISIVE_LETTERS


def _mostly_utf8(data: bytes) -> Decoded | None:
    """Decode a UTF-8 file into which a few cp1252 letters were pasted, or return None."""
    text = data.decode(errors="surrogateescape")
    if _STRAY_BYTE.sub("", text).isascii():
        return None
    words = [word for word in _foreign_words(text) if _STRAY_BYTE.search(word)]
    mended = [_mend(word) for word in words]
    if not words or not all(map(_is_western, mended)):
        return None
    return Decoded(_mend(text), _MIXED, mended[0])


def _mend(text: str) -> str:
    """Read the bytes that were not valid UTF-8 as cp1252 letters."""
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def _read_as(
    data: bytes, page: str, is_word: Callable[[str], bool]
) -> tuple[float, Decoded] | None:
    """Decode in one code page, and return the share of plausible non-ASCII words with the text.

    The result is None if the bytes do not fit the page.
    """
    try:
        text = data.decode(page)
    except UnicodeDecodeError:
        return None
    words = _foreign_words(text)
    if not words or (page == "cp1251" and not _has_cyrillic_frequencies(words)):
        return None
    return sum(map(is_word, words)) / len(words), Decoded(text, page, words[0][:40])


def _foreign_words(text: str) -> list[str]:
    words = (match[0] for match in _WORD.finditer(text) if not match[0].isascii())
    return list(dict.fromkeys(islice(words, _SAMPLE_WORDS)))


def _is_latin(word: str, alphabets: tuple[str, ...]) -> bool:
    """Say whether the word's accented letters all belong to one of these alphabets."""
    for part in _PUNCTUATION.split(word):
        accented = {letter for letter in part if not letter.isascii()}
        if len(part) > 2 and not re.search("[A-Za-z]", part):
            return False
        if not any(accented <= set(letters + letters.upper()) for letters in alphabets):
            return False
    return True


def _is_western(word: str) -> bool:
    return _is_latin(word, ("".join(_WESTERN),))


def _is_cyrillic(word: str) -> bool:
    parts = _PUNCTUATION.split(word)
    return all(part.isascii() or _CYRILLIC_WORD.fullmatch(part) for part in parts)


def _has_cyrillic_frequencies(words: list[str]) -> bool:
    """Say whether the common Cyrillic letters are as common here as in real text.

    Greek, Hebrew and Arabic also decode as Cyrillic letters, but as the rare ones.
    """
    letters = [letter for letter in "".join(words).lower() if not letter.isascii()]
    common = sum(letter in _COMMON_CYRILLIC for letter in letters)
    return len(letters) < 30 or common >= 0.55 * len(letters)


def _is_everyday(word: str, page: str, *ranges: tuple[int, int]) -> bool:
    """Say whether at least 90% of a word's non-ASCII characters are common in a code page.

    A character is common if `page` encodes it in two bytes, and the lead byte lies in one of
    `ranges`. Except in cp932, the second byte must also be at least 0xA1.
    """
    codes = [letter.encode(page, "replace") for letter in word if not letter.isascii()]
    everyday = sum(
        len(code) == 2 and any(low <= code[0] <= high for low, high in ranges)
        for code in codes
        if page == "cp932" or code[-1] >= 0xA1
    )
    return everyday >= 0.9 * len(codes)


# In order of preference, for when several read equally well.
_PAGES: dict[str, Callable[[str], bool]] = {
    "cp1252": partial(_is_latin, alphabets=_WESTERN),
    "cp1250": partial(_is_latin, alphabets=_CENTRAL),
    "cp1254": partial(_is_latin, alphabets=_TURKISH),
    "cp1251": _is_cyrillic,
    "cp949": lambda word: _is_everyday(word, "cp949", (0xA1, 0xA3), (0xA5, 0xA5), (0xB0, 0xC8)),
    "gbk": lambda word: _is_everyday(word, "gbk", (0xA1, 0xA3), (0xA6, 0xA6), (0xB0, 0xD7)),
    "cp932": lambda word: _is_everyday(word, "cp932", (0x81, 0x83), (0x88, 0x98)),
}
