"""Validates the studio's own settings."""

from dataclasses import asdict
from typing import Annotated

from pydantic import Field

from app.domain.policy import Escalation, Policy, Priority, Weights
from app.schemas.clients import SlaDraft
from app.schemas.fields import Draft, Estimate, Id, Name, Numeric, Percent, Word, Zone

ANY_SKILL = "any"
"""A skill that every programmer has."""

Points = Annotated[float, Field(ge=0, le=1_000_000), Numeric]
TimeLimit = Annotated[float, Field(gt=0, le=3_600), Numeric]

_WEIGHTS = Weights()
_POLICY = Policy()


class WeightsDraft(Draft):
    """The points that the planner charges. It looks for the plan with the fewest."""

    late_hour: Points = _WEIGHTS.late_hour
    """For each hour that a ticket ends past its SLA, times its priority's weight."""
    waiting_hour: Points = _WEIGHTS.waiting_hour
    """For each hour until a ticket ends, times its priority's weight."""
    cost: Points = _WEIGHTS.cost
    """For each unit of money paid to programmers."""
    expected_rework: Points = _WEIGHTS.expected_rework
    unpreferred_seat: Points = _WEIGHTS.unpreferred_seat
    reassigned_task: Points = _WEIGHTS.reassigned_task
    delayed_hour: Points = _WEIGHTS.delayed_hour
    """For each hour that an announced task starts later."""
    profit: Points = _WEIGHTS.profit
    """For each unit of money not earned, or owed as a penalty."""
    quality: Points = _WEIGHTS.quality
    off_target_hour: Points = _WEIGHTS.off_target_hour
    """For each hour that a team is one person off its target load."""
    makespan_hour: Points = _WEIGHTS.makespan_hour
    """For each hour until all work ends."""
    weaker_level: Points = _WEIGHTS.weaker_level
    """For each level below the skill's strongest holder, on urgent and critical tickets.

    It is multiplied by the priority's weight.
    """
    breach: Annotated[float, Field(ge=0, le=400_000_000), Numeric] = _WEIGHTS.breach
    """For each expected breach of an SLA, times its priority's weight."""


class StudioSettings(Draft):
    """The studio's zone, its defaults for tickets, and how the planner weighs its choices."""

    name: Name = "Studio"
    timezone: Zone = "UTC"
    """The zone of the default calendar, the nightly run and the board."""
    default_calendar_id: Id | None = None
    """The hours of people and clients who name none. Without it, Monday to Friday, 09:00-17:00."""
    default_skill: Word = ANY_SKILL
    """For a ticket that names none. Every programmer has the skill `any`."""
    default_estimate_minutes: Estimate = 60
    default_sla: dict[Priority, SlaDraft] = {}
    nightly_hour: Annotated[int, Field(ge=0, le=23), Numeric] | None = 2
    """The local hour of the nightly run; null turns it off."""
    nightly_time_limit_seconds: TimeLimit = 60
    min_gain_percent: Percent = _POLICY.min_gain_percent
    """A nightly plan replaces the current one only if it is better by this much."""
    weights: WeightsDraft = WeightsDraft()
    priority_weights: dict[Priority, Annotated[Points, Field(gt=0)]] = dict(
        _POLICY.priority_weights
    )
    escalation: dict[Priority, Escalation] = dict(_POLICY.escalation)
    """What a ticket of each priority may do when idle periods do not serve it well."""
    guard_slas: bool = _POLICY.guard_slas
    """Whether work may be reordered for a ticket that is likely, not only planned, to be late."""

    def policy(self) -> Policy:
        """Return the settings that steer planning, with defaults for those that are not set."""
        return Policy(
            weights=Weights(**asdict(_WEIGHTS) | self.weights.model_dump()),
            priority_weights={**_POLICY.priority_weights, **self.priority_weights},
            escalation=self.escalation,
            guard_slas=self.guard_slas,
            min_gain_percent=self.min_gain_percent,
        )
