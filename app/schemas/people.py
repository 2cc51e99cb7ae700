"""Programmers and their teams."""

from typing import Annotated, Self

from pydantic import Field, model_validator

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
    level: Level = 1
    productivity: Annotated[float, Field(ge=0.05, le=20), Numeric] | None = None
    """At 2, work takes half its estimate. If unset, it is learned from logged time."""
    cost_per_hour: Money = 0
    risk: Factor = 0
    """Expected rework for each task; 0.1 is one task in ten."""
    performance: Factor = 1
    """How good the work is, for crews and quality floors."""


class ProgrammerDraft(Draft):
    model_config = example(
        name="Ada Example",
        skills={"php": {"level": 3, "cost_per_hour": 60}, "css": {"level": 1}},
    )

    name: Name
    email: Name | None = None
    calendar_id: Id | None = None
    team_id: Id | None = None
    skills: dict[Word, SkillDraft] = Field(max_length=200)
    comfort: dict[Id, Factor] = Field({}, max_length=1_000)
    """How well this person works with each colleague, by id. 1 is neutral."""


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
    model_config = example(name="Backend", reserve_percent=20)

    name: Name
    reserve_percent: Annotated[float, Field(ge=0, le=90), Numeric] = 0
    """The share of the team that is kept free for urgent and critical tickets."""
    targets: list[TargetDraft] = Field([], max_length=100)
    resources: list[ResourceDraft] = Field([], max_length=50)
