"""Defines what a studio values, in units that a manager can read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Priority(StrEnum):
    """Says how pressing a ticket is."""

    LOW = "low"
    NORMAL = "normal"
    URGENT = "urgent"
    CRITICAL = "critical"

    @property
    def is_pressing(self) -> bool:
        """Whether it is urgent or critical. Such a ticket may use reserves and project time."""
        return self in (Priority.URGENT, Priority.CRITICAL)


class Escalation(StrEnum):
    """Says what a ticket may do to booked work when idle periods do not serve it well."""

    OFF = "off"
    PUSH_BACK = "push_back"
    INTERRUPT = "interrupt"


@dataclass(frozen=True, slots=True)
class Weights:
    """Holds the points that the planner charges for each thing that a studio wants to avoid.

    Late hours, waiting hours and breaches are multiplied by the priority's weight.
    """

    late_hour: float = 40.0
    waiting_hour: float = 1.0
    cost: float = 0.01
    """For each unit of money paid to programmers."""
    expected_rework: float = 5.0
    unpreferred_seat: float = 4.0
    reassigned_task: float = 1.0
    delayed_hour: float = 0.1
    """For each hour that an announced task starts later."""
    profit: float = 0.1
    """For each unit of money earned, or owed as a lateness penalty."""
    quality: float = 5.0
    off_target_hour: float = 40.0
    """For each hour that a team is one person off its target load; two people cost four times."""
    makespan_hour: float = 0.0
    weaker_level: float = 2.0
    """For each level below the skill's strongest holder, on urgent and critical tickets."""
    breach: float = 16_000.0
    """For each expected breach of an SLA, times the priority's weight."""


DEFAULT_PRIORITY_WEIGHTS: Mapping[Priority, float] = {
    Priority.LOW: 0.5,
    Priority.NORMAL: 1.0,
    Priority.URGENT: 4.0,
    Priority.CRITICAL: 16.0,
}


@dataclass(frozen=True, slots=True)
class Policy:
    """Holds those of a studio's settings that steer planning."""

    weights: Weights = Weights()
    priority_weights: Mapping[Priority, float] = field(
        default_factory=lambda: dict(DEFAULT_PRIORITY_WEIGHTS)
    )
    escalation: Mapping[Priority, Escalation] = field(
        default_factory=lambda: (
            dict.fromkeys(Priority, Escalation.PUSH_BACK)
            | {Priority.CRITICAL: Escalation.INTERRUPT}
        )
    )
    guard_slas: bool = True
    """Whether work may be reordered for a ticket that is likely, not only planned, to be late."""
    min_gain_percent: float = 0.5
    """A nightly plan replaces the current one only if it is better by this much."""
