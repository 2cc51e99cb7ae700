"""Rules by which a studio says what a label or a keyword means."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from app.triage.terms import SEARCHED_CHARACTERS, TicketText, words


@dataclass(frozen=True, slots=True)
class Rule:
    """A triage rule, which matches a ticket that has any of its labels or keywords.

    An empty `client` means that it is for all clients.
    """

    labels: tuple[str, ...] = ()
    keywords: tuple[str, ...] = ()
    client: str = ""
    skill: str | None = None
    estimate_minutes: int | None = None
    name: str = ""
    tasks: tuple[dict[str, Any], ...] = ()
    """The parts that a matching ticket gets, in the form that the API takes."""


@dataclass(frozen=True, slots=True)
class Hit:
    """A rule that matched a ticket, and the label or keyword by which it did."""

    rule: Rule
    by_label: bool
    word: str


class Rulebook:
    """An index of a studio's rules, in which matching costs the same however many there are."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        self._labels: dict[str, list[tuple[int, Hit]]] = {}
        self._phrases: dict[str, list[tuple[int, list[str], Hit]]] = {}
        for rank, rule in enumerate(sorted(rules, key=lambda rule: not rule.client)):
            for label in rule.labels:
                self._labels.setdefault(label.casefold(), []).append((rank, Hit(rule, True, label)))
            for keyword in rule.keywords:
                if phrase := words(keyword):
                    entry = (rank, phrase, Hit(rule, False, keyword))
                    self._phrases.setdefault(phrase[0], []).append(entry)

    def hits(self, request: TicketText) -> list[Hit]:
        """Return the rules that match: first by a label, then the title, then the description.

        Within each, the client's own rules come before general ones, and older before newer.
        """
        labelled = (hit for one in request.labels for hit in self._labels.get(one.casefold(), ()))
        groups = (labelled, self._in_text(request.title), self._in_text(request.description))
        return [
            hit
            for group in groups
            for _, hit in sorted(group, key=lambda ranked: ranked[0])
            if hit.rule.client in ("", request.client)
        ]

    def _in_text(self, text: str) -> Iterator[tuple[int, Hit]]:
        """Yield each keyword that the text holds, after the rank of its rule."""
        if not self._phrases:
            return
        found = words(text[:SEARCHED_CHARACTERS])
        for at, word in enumerate(found):
            for rank, phrase, hit in self._phrases.get(word, ()):
                if found[at : at + len(phrase)] == phrase:
                    yield rank, hit
