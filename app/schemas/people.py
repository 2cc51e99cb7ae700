"""Validates programmers and their teams."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from app.domain.policy import Priority
from app.domain.skills import skill_key
from app.schemas.calendars import Day
from app.schemas.fields import (
    Draft,
    Factor,
    Id,
    Instant,
    Level,
    Money,
    Name,
    Numeric,
    Percent,
    Word,
    example,
)


class SkillDraft(Draft):
    """How well, how fast and at what price a programmer does one kind of work."""

    level: Level = 1
    productivity: Annotated[float, Field(ge=0.05, le=20), Numeric] | None = None
    """At 2, work takes half its estimate. If unset, it is learned from logged time."""
    cost_per_hour: Money = 0
    risk: Factor = 0
    """Expected rework for each task; 0.1 is one task in ten."""
    performance: Factor = 1
    """How good the work is, for crews and quality floors."""


def _one_entry_a_skill(skills: dict[str, SkillDraft]) -> dict[str, SkillDraft]:
    """Merge spellings of one skill into one entry.

    It keeps the higher level's figures, and any that only the other spelling states.
    """
    names: dict[str, str] = {}
    joined: dict[str, SkillDraft] = {}
    for name, skill in skills.items():
        first = names.setdefault(skill_key(name), name)
        lower, higher = sorted([skill, joined.get(first, skill)], key=lambda each: each.level)
        joined[first] = lower.model_copy(update=higher.model_dump(exclude_defaults=True))
    return joined


Skills = Annotated[
    dict[Word, SkillDraft], Field(max_length=200), AfterValidator(_one_entry_a_skill)
]


class OnCallDraft(Draft):
    """A duty to take tickets of one priority outside working hours, while their SLA runs."""

    priority: Priority = Priority.CRITICAL
    calendar_id: Id | None = None
    """When the duty applies; by default, at all hours."""


class ProgrammerDraft(Draft):
    """A person who can be given work."""

    model_config = example(
        name="Ada Example",
        skills={"php": {"level": 3, "cost_per_hour": 60}, "css": {"level": 1}},
    )

    name: Name
    email: Name | None = None
    calendar_id: Id | None = None
    team_id: Id | None = None
    skills: Skills
    """By name. Case and spacing do not count, and the studio's existing spelling is kept."""
    comfort: dict[Id, Factor] = Field({}, max_length=1_000)
    """How well this person works with each colleague, by id. 1 is neutral."""
    first_day: Day | None = None
    last_day: Day | None = None
    """With `first_day`, the days of employment, both included. Nothing is booked outside them."""
    on_call: list[OnCallDraft] = Field([], max_length=20)
    overflow_hours_per_week: Annotated[float, Field(gt=0, le=168), Numeric] | None = None
    """If set, they get only work that would otherwise be late, at most so many hours a week."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValueError("last_day must not be before first_day")
        return self


class TargetDraft(Draft):
    """The share of a capacity that should be in use for a time."""

    start: Instant
    end: Instant
    percent: Percent

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be after start")
        return self


class ResourceDraft(Draft):
    """Something counted that tasks hold, such as staging servers."""

    name: Word
    capacity: Annotated[int, Field(ge=1, le=1_000), Numeric]
    targets: list[TargetDraft] = Field([], max_length=100)


class TeamDraft(Draft):
    """A group of programmers, with its reserve, target loads and shared resources."""

    model_config = example(name="Backend", reserve_percent=20)

    name: Name
    reserve_percent: Annotated[float, Field(ge=0, le=90), Numeric] = 0
    """The share of the team that is kept free for urgent and critical tickets."""
    targets: list[TargetDraft] = Field([], max_length=100)
    resources: list[ResourceDraft] = Field([], max_length=50)
