"""Finds names in a file that may be misspellings of clients whom the studio already has."""

from collections.abc import Sequence
from difflib import get_close_matches

from app.integrations.importing.directory import Directory
from app.integrations.importing.faults import MAX_QUESTIONS, Answer, Fault, RefusedFileError
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import Note
from app.integrations.importing.text import keyword, name_key
from app.integrations.importing.ticket_rows import TicketRecord

SIMILARITY = 0.82
"""The least ratio of matching letters. One wrong letter in six stays above it."""


def check_client_names(
    directory: Directory, tickets: Sequence[TicketRecord], options: ImportOptions
) -> list[str]:
    """Return a note for each new name that is nearly a known client's.

    With `check_clients`, the file is refused instead, with a question for each.
    """
    serving = (client for client in directory.clients.records if client.retired_at is None)
    known = {keyword(client.name): client.name for client in serving}
    settled = {name_key(pair.partition("=")[0]) for pair in options.same_client}
    names = dict.fromkeys(ticket.client for ticket in tickets)
    new = [name for name in names if directory.clients.find(name) is None]
    questions = []
    for name in new[:MAX_QUESTIONS]:
        similar = _most_similar(name, known)
        if similar is not None and name_key(name) not in settled:
            questions.append(_question(name, similar))
    if questions and options.check_clients:
        raise RefusedFileError(questions)
    return [Note(question.message, question.advice) for question in questions]


def _most_similar(name: str, known: dict[str, str]) -> str | None:
    """Return the known client's name that is most like `name`, or None if none is close.

    Names with different numbers, such as "Shop 1" and "Shop 2", are different clients.
    """
    key = keyword(name)
    for match in get_close_matches(key, known, cutoff=SIMILARITY):
        if _digits(match) == _digits(key):
            return known[match]
    return None


def _digits(text: str) -> list[str]:
    return [character for character in text if character.isdigit()]


def _question(name: str, similar: str) -> Fault:
    same, other = (
        Answer("same_client", f"{name}={similar}"),
        Answer("same_client", f"{name}={name}"),
    )
    return Fault(
        f'"{name}" is no client yet, but "{similar}" is.',
        answers=(same, other),
        blank=Answer("same_client", f"{name}=CLIENT"),
        advice=f"If they are the same, pass {same}.",
    )
