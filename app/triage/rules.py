"""Rules by which a studio says what a label or a keyword means."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from app.triage.terms import TicketText, words

_SEARCHED_CHARACTERS = 2000


@dataclass(frozen=True, slots=True)
class Rule:
    """Matches a ticket that has any of the labels or keywords. An empty `client` means all."""

    labels: tuple[str, ...] = ()
    keywords: tuple[str, ...] = ()
    client: str = ""
    skill: str | None = None
    estimate_minutes: int | None = None
    name: str = ""


@dataclass(frozen=True, slots=True)
class Hit:
    rule: Rule
    by_label: bool
    word: str


class Rulebook:
    """The rules, indexed so that matching costs the same however many there are."""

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
        """Strongest first: labels, then the title, then the description.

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
        found = words(text[:_SEARCHED_CHARACTERS]) if self._phrases else []
        for at, word in enumerate(found):
            for rank, phrase, hit in self._phrases.get(word, ()):
                if found[at : at + len(phrase)] == phrase:
                    yield rank, hit
