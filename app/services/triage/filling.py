"""Chooses each missing value from the strongest source that has one, and says which that was."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from app.live_plan.roster import Roster
from app.schemas.fields import MAX_ESTIMATE_MINUTES
from app.schemas.tickets import TicketFields
from app.store.tables.base import Json
from app.triage.model import Model
from app.triage.rules import Rulebook
from app.triage.terms import TicketText

_ROUND_TO_MINUTES = 5
_NOUNS = {"skill": "skill", "estimate_minutes": "estimate"}


class Source(StrEnum):
    """Strongest first."""

    LABEL = "label"
    KEYWORD = "keyword"
    CLIENT_DEFAULT = "client_default"
    HISTORY = "history"
    STUDIO_DEFAULT = "studio_default"
    ASSIGNEE = "assignee"
    """Of imported tickets only, where it overrules a skill that the assignee does not have."""


class Guess(NamedTuple):
    value: str | int
    source: Source
    confidence: float | None
    reason: str


@dataclass(frozen=True)
class Triage:
    skill: str
    estimate_minutes: int
    filled: list[Json]
    """For each value that was not given: its `field`, and the fields of its `Guess`."""


@dataclass(frozen=True)
class Triager:
    roster: Roster
    rulebook: Rulebook
    model: Model | None = None

    def triage(self, draft: TicketFields) -> Triage:
        request = TicketText(
            draft.title, str(draft.client_id), draft.description, tuple(draft.labels)
        )
        values = {field: getattr(draft, field) for field in _NOUNS}
        filled = []
        for field in _NOUNS:
            if values[field] is None:
                guess = next(self._guesses(field, request, draft.client_id))
                values[field] = guess.value
                filled.append({"field": field, **guess._asdict()})
        return Triage(**values, filled=filled)

    def _guesses(self, field: str, request: TicketText, client_id: int) -> Iterator[Guess]:
        for hit in self.rulebook.hits(request):
            if (value := getattr(hit.rule, field)) is not None:
                source = Source.LABEL if hit.by_label else Source.KEYWORD
                reason = f'The {source} "{hit.word}" matches the rule "{hit.rule.name}".'
                yield Guess(value, source, 1.0, reason)
        if (value := getattr(self.roster.clients[client_id], f"default_{field}")) is not None:
            yield Guess(value, Source.CLIENT_DEFAULT, None, _by_default("client", field, value))
        if self.model is not None:
            learned = self._learned_skill if field == "skill" else self._learned_estimate
            yield from learned(self.model, request)
        value = getattr(self.roster.settings, f"default_{field}")
        yield Guess(value, Source.STUDIO_DEFAULT, None, _by_default("studio", field, value))

    def _learned_skill(self, model: Model, request: TicketText) -> Iterator[Guess]:
        if found := model.skill(model.read(request), among=self._skills_on_offer):
            skill, chance = found
            reason = f"Finished tickets like this one suggest the skill {skill}."
            yield Guess(skill, Source.HISTORY, round(chance, 2), reason)

    def _learned_estimate(self, model: Model, request: TicketText) -> Iterator[Guess]:
        if exact := model.minutes(model.read(request)):
            steps = max(1, round(exact / _ROUND_TO_MINUTES))
            minutes = min(steps * _ROUND_TO_MINUTES, MAX_ESTIMATE_MINUTES)
            reason = f"Finished tickets like this one took about {minutes} minutes."
            yield Guess(minutes, Source.HISTORY, round(model.within_double, 2), reason)

    @cached_property
    def _skills_on_offer(self) -> set[str]:
        """Guessing a skill that nobody has would only leave the ticket unassigned."""
        serving = (row for row in self.roster.programmers.values() if row.retired_at is None)
        return {skill for row in serving for skill in row.skills}


def _by_default(owner: str, field: str, value: object) -> str:
    unit = " minutes" if field == "estimate_minutes" else ""
    return f"No {_NOUNS[field]} was given, so the {owner}'s default applies: {value}{unit}."
