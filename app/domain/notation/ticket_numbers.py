"""Reading ticket numbers such as "90", "#90" and "ticket 90, 91 and 92"."""

import re

from app.domain.notation.errors import NotationError
from app.domain.notation.text import narrow

_NUMBER = re.compile(r"[0-9]{1,10}")
_AROUND_NUMBERS = re.compile(r"[#,;&\s]+|\b(?:tickets?|and|no|nr)\b\.?")


def typed_ticket_numbers(text: str) -> list[int]:
    """Read a list of ticket numbers, each once, in the order in which they were typed."""
    words = _AROUND_NUMBERS.sub(" ", narrow(text)).split()
    if not words or not all(_NUMBER.fullmatch(word) for word in words):
        raise NotationError('is not a list of ticket numbers. Write it like "#90, #91"')
    return list(dict.fromkeys(map(int, words)))
