"""Splits a ticket's text into words, and into the features that the model learns from."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise

# Chinese and Japanese put no spaces between words, so each character counts as one.
# C++ and C# are not C.
_WORD = re.compile(r"[\u3040-\u9fff]|[^\W\u3040-\u9fff]+(?:\+\+|#)?")
_NUMBER = re.compile(r"\d+")
_STEM_LETTERS = 4
_TITLE_WORDS = 40
DESCRIPTION_CHARACTERS = 400
"""The model reads this much of a description."""
SEARCHED_CHARACTERS = 2000
"""Keywords and the names of skills are looked for in this much of a text."""


@dataclass(frozen=True, slots=True)
class TicketText:
    """Holds what is known of a ticket before anybody has looked at it."""

    title: str
    client: str = ""
    description: str = ""
    labels: tuple[str, ...] = ()


def words(text: str) -> list[str]:
    """Split a text into its words, in lower case."""
    return _WORD.findall(unicodedata.normalize("NFKC", text).casefold())


def terms(request: TicketText) -> list[str]:
    """Return a ticket's features, for training and for prediction alike.

    They are the title's words, word pairs, crude stems, first word and length, then the client,
    the labels and the description's words. A prefix keeps each kind apart from the others.
    """
    title = _words_without_numbers(request.title)[:_TITLE_WORDS]
    description = _words_without_numbers(request.description[:DESCRIPTION_CHARACTERS])
    return [
        *title,
        *(f"{first} {second}" for first, second in pairwise(title)),
        *(f"stem:{word[:_STEM_LETTERS]}" for word in title),
        *(f"first:{word}" for word in title[:1]),
        f"length:{min(len(title) // 3, 5)}",
        f"client:{request.client}",
        *(f"label:{' '.join(words(label))}" for label in request.labels),
        *(f"body:{word}" for word in dict.fromkeys(description)),
    ]


def _words_without_numbers(text: str) -> list[str]:
    """Split a text into words with every number as 0, since its value tells the model nothing."""
    return words(_NUMBER.sub("0", text))
