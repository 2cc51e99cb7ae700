"""Fills in the skill, the estimate or the parts that a ticket came without.

Each value comes from the strongest source that has one, and the ticket is told which that was.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from sqlalchemy.orm import Session

from app.live_plan.loading.roster import Roster
from app.schemas.fields import MAX_ESTIMATE_MINUTES
from app.schemas.studio import ANY_SKILL
from app.schemas.tickets import TaskDraft, TicketFields
from app.store.tables.base import Json
from app.triage.model import Model
from app.triage.new_work import asks_for_new_work
from app.triage.rules import Hit, Rulebook
from app.triage.skill_names import Mention, SkillNames
from app.triage.terms import TicketText
from app.use_cases.tickets.task_rows import only_task
from app.use_cases.triage.client_skill import usual_skill
from app.use_cases.triage.parts import parts_of

LARGEST_TRUSTED_GUESS = 240
"""In minutes. A larger learned guess can be wrong by days, so the ticket needs sizing."""
LEAST_TRUSTED_ACCURACY = 0.35
"""If fewer of a model's guesses came within a factor of two, all of them need sizing."""

_ROUND_TO_MINUTES = 5


class Source(StrEnum):
    """Where a filled-in value came from. The strongest sources come first."""

    LABEL = "label"
    KEYWORD = "keyword"
    SKILL_NAME = "skill_name"
    CLIENT_DEFAULT = "client_default"
    HISTORY = "history"
    CLIENT_HISTORY = "client_history"
    STUDIO_DEFAULT = "studio_default"
    ASSIGNEE = "assignee"
    """Of imported tickets only, where it overrules a skill that the assignee does not have."""


class Guess(NamedTuple):
    """A value for one missing field, with its source and a sentence that explains it."""

    value: str | int
    source: Source
    confidence: float | None
    reason: str
    rough: bool = False
    """It is an estimate that is too uncertain to give a date by."""

    def entry(self, field: str) -> Json:
        """Return the guess as a ticket stores it."""
        return {"field": field, **self._asdict()}


@dataclass(frozen=True)
class Triage:
    """The work that a ticket is taken to need."""

    skill: str
    estimate_minutes: int
    tasks: list[TaskDraft]
    """One task with that skill and estimate, or the parts that a rule gave the ticket."""
    filled: list[Json]
    """For each value that was not given: its `field`, and the fields of its `Guess`."""


@dataclass(frozen=True)
class Triager:
    """Triages tickets by one state of the studio's people, rules and model."""

    roster: Roster
    rulebook: Rulebook
    model: Model | None = None

    def triage(self, draft: TicketFields, session: Session | None = None) -> Triage:
        """Complete a ticket that lists no tasks. With a session, its client's past counts too."""
        text = TicketText(draft.title, str(draft.client_id), draft.description, tuple(draft.labels))
        hits = self.rulebook.hits(text)
        skill, minutes, filled = draft.skill, draft.estimate_minutes, []
        if skill is None:
            guess = next(self._skills(text, hits, draft.client_id, session))
            skill = str(guess.value)
            filled.append(guess.entry("skill"))
        with_parts = next((hit for hit in hits if hit.rule.tasks), None)
        if with_parts is not None:
            return _in_parts(with_parts, skill, minutes, filled)
        if minutes is None:
            guess = next(self._estimates(text, hits, draft.client_id))
            minutes = int(guess.value)
            filled.append(guess.entry("estimate_minutes"))
        return Triage(skill, minutes, [only_task(skill, minutes)], filled)

    def _skills(
        self, text: TicketText, hits: list[Hit], client_id: int, session: Session | None
    ) -> Iterator[Guess]:
        """Yield each source's guess of the skill, the strongest first."""
        for hit in hits:
            if hit.rule.skill is not None:
                yield _by_rule(hit, hit.rule.skill)
        for label in text.labels:
            if mention := self._skill_names.in_label(label):
                yield _by_name("A label", mention)
        if mention := self._skill_names.in_text(text.title):
            yield _by_name("The title", mention)
        if (skill := self.roster.clients[client_id].default_skill) is not None:
            yield Guess(skill, Source.CLIENT_DEFAULT, None, _by_default("skill", "client", skill))
        if self.model is not None:
            yield from self._learned_skill(self.model, text)
        if mention := self._skill_names.in_text(text.description):
            yield _by_name("The description", mention)
        if session and (usual := usual_skill(session, self.roster, client_id, self._on_offer)):
            yield Guess(usual.skill, Source.CLIENT_HISTORY, None, usual.reason)
        skill = self.roster.settings.default_skill
        yield Guess(skill, Source.STUDIO_DEFAULT, None, _by_default("skill", "studio", skill))

    def _estimates(self, text: TicketText, hits: list[Hit], client_id: int) -> Iterator[Guess]:
        """Yield each source's guess of the estimate, the strongest first."""
        for hit in hits:
            if hit.rule.estimate_minutes is not None:
                yield _by_rule(hit, hit.rule.estimate_minutes)
        is_new_work = asks_for_new_work(text.title)
        if (minutes := self.roster.clients[client_id].default_estimate_minutes) is not None:
            reason = _by_default("estimate", "client", f"{minutes} minutes")
            yield Guess(minutes, Source.CLIENT_DEFAULT, None, reason, rough=is_new_work)
        if self.model is not None:
            yield from _learned_estimate(self.model, text, is_new_work)
        minutes = self.roster.settings.default_estimate_minutes
        reason = _by_default("estimate", "studio", f"{minutes} minutes")
        yield Guess(minutes, Source.STUDIO_DEFAULT, None, reason, rough=True)

    def _learned_skill(self, model: Model, text: TicketText) -> Iterator[Guess]:
        if found := model.skill(model.read(text), among=self._on_offer):
            skill, chance = found
            reason = f"Finished tickets like this one suggest the skill {skill}."
            yield Guess(skill, Source.HISTORY, round(chance, 2), reason)

    @cached_property
    def _on_offer(self) -> set[str]:
        """Return the skills that at least one programmer who is not retired has.

        Guessing another would leave the ticket unassigned. `ANY_SKILL` is left out.
        """
        serving = (row for row in self.roster.programmers.values() if row.retired_at is None)
        return {skill for row in serving for skill in row.skills} - {ANY_SKILL}

    @cached_property
    def _skill_names(self) -> SkillNames:
        return SkillNames(self._on_offer)


def _in_parts(hit: Hit, skill: str, minutes: int | None, filled: list[Json]) -> Triage:
    """Give a ticket the parts of the rule that it matched."""
    tasks = parts_of(hit.rule, skill, minutes)
    if not any(need.skill == skill for task in tasks for need in task.needs):
        filled = []  # The guessed skill was not used.
    entry = _by_rule(hit, ", ".join(task.key for task in tasks)).entry("tasks")
    return Triage(skill, sum(task.estimate_minutes for task in tasks), tasks, [*filled, entry])


def _learned_estimate(model: Model, text: TicketText, is_new_work: bool) -> Iterator[Guess]:
    """Yield the model's guess of the estimate, if it has learned any times."""
    if exact := model.minutes(model.read(text)):
        steps = max(1, round(exact / _ROUND_TO_MINUTES))
        minutes = min(steps * _ROUND_TO_MINUTES, MAX_ESTIMATE_MINUTES)
        is_large = minutes > LARGEST_TRUSTED_GUESS
        is_rough = is_new_work or is_large or model.within_double < LEAST_TRUSTED_ACCURACY
        reason = f"Finished tickets like this one took about {minutes} minutes."
        yield Guess(minutes, Source.HISTORY, round(model.within_double, 2), reason, is_rough)


def _by_rule(hit: Hit, value: str | int) -> Guess:
    """Make the guess that a matching rule gives."""
    source = Source.LABEL if hit.by_label else Source.KEYWORD
    reason = f'The {source} "{hit.word}" matches the rule "{hit.rule.name}".'
    return Guess(value, source, 1.0, reason)


def _by_name(place: str, mention: Mention) -> Guess:
    """Make the guess of a skill that the ticket's words name in `place`."""
    if mention.is_own_name:
        reason = f"{place} names the skill {mention.skill}."
    else:
        reason = f'{place} names "{mention.term}", which belongs to the skill {mention.skill}.'
    return Guess(mention.skill, Source.SKILL_NAME, None, reason)


def _by_default(noun: str, owner: str, value: str) -> str:
    return f"No {noun} was given, so the {owner}'s default applies: {value}."
