"""Finding tickets by words in any order."""

from collections.abc import Iterable, Mapping

from sqlalchemy import ColumnElement, and_, false, func, or_, true

from app.live_plan.roster import Roster
from app.store.tables.base import Retirable
from app.store.tables.tickets import TaskRow, TicketRow

MOST_WORDS = 12


def matching(roster: Roster, text: str) -> ColumnElement[bool]:
    """Each word is in the ticket's text, labels or number, or in its client's or crew's name."""
    return and_(true(), *(_holds(roster, word) for word in text.split()[:MOST_WORDS]))


def given_to(programmer_ids: Iterable[int]) -> ColumnElement[bool]:
    seats = [TaskRow.crew.contains([{"programmer_id": each}]) for each in programmer_ids]
    return TicketRow.tasks.any(and_(TaskRow.end.is_not(None), or_(*seats))) if seats else false()


def _holds(roster: Roster, word: str) -> ColumnElement[bool]:
    number = word.removeprefix("#")
    texts = (TicketRow.title, TicketRow.description, func.array_to_string(TicketRow.labels, " "))
    places = [
        *(text.icontains(word, autoescape=True) for text in texts),
        func.lower(TicketRow.external_id) == number.lower(),
        TicketRow.client_id.in_(_named(roster.clients, word)),
        given_to(_named(roster.programmers, word)),
    ]
    if number.isascii() and number.isdigit() and len(number) < 10:
        places.append(TicketRow.id == int(number))
    return or_(*places)


def _named(rows: Mapping[int, Retirable], word: str) -> list[int]:
    return [id for id, row in rows.items() if word.casefold() in row.name.casefold()]
