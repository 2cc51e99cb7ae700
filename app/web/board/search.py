"""Finding tickets by words in any order, whatever punctuation stands in or around them."""

import re
from collections.abc import Iterable, Mapping

from sqlalchemy import ColumnElement, and_, false, func, or_, true

from app.live_plan.loading.roster import Roster
from app.store.tables.base import Retirable
from app.store.tables.tickets import TaskRow, TicketRow

MOST_WORDS = 12

_PUNCTUATION = "-.,;:!?()[]'\"\u2010\u2011\u2013\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb"
"""These signs do not count. Others do, so that "C++" and "100%" are found as they are."""
_WITHOUT_PUNCTUATION = str.maketrans("", "", _PUNCTUATION)
_POSSESSIVE = re.compile(r"(?<=\w)['\u2019]s\b", re.IGNORECASE)
_TEXT = func.concat_ws(
    " ", TicketRow.title, TicketRow.description, func.array_to_string(TicketRow.labels, " ")
)
_PLAIN_TEXT = func.translate(func.replace(_TEXT, "&", "and"), _PUNCTUATION, "")


def matching(roster: Roster, text: str) -> ColumnElement[bool]:
    """Select tickets with every word in their text, labels or number, or their people's names."""
    words = [word for word in _POSSESSIVE.sub("", text).split() if _plain(word)]
    return and_(true(), *(_has_word(roster, word) for word in words[:MOST_WORDS]))


def given_to(programmer_ids: Iterable[int]) -> ColumnElement[bool]:
    """Select tickets with a task that is booked for, or was done by, one of these people."""
    seats = [TaskRow.crew.contains([{"programmer_id": each}]) for each in programmer_ids]
    if not seats:
        return false()
    return TicketRow.tasks.any(and_(TaskRow.end.is_not(None), or_(*seats)))


def _has_word(roster: Roster, typed: str) -> ColumnElement[bool]:
    word, number = _plain(typed), typed.strip(_PUNCTUATION).removeprefix("#")
    places = [
        _PLAIN_TEXT.icontains(word, autoescape=True),
        func.lower(TicketRow.external_id) == number.lower(),
        TicketRow.client_id.in_(_named(roster.clients, word)),
        given_to(_named(roster.programmers, word)),
    ]
    if number.isascii() and number.isdigit() and len(number) < 10:
        places.append(TicketRow.id == int(number))
    return or_(*places)


def _plain(text: str) -> str:
    """Normalise a text as `_PLAIN_TEXT` does in the database."""
    return text.replace("&", "and").translate(_WITHOUT_PUNCTUATION)


def _named(rows: Mapping[int, Retirable], word: str) -> list[int]:
    return [id for id, row in rows.items() if word.casefold() in _plain(row.name).casefold()]
