"""This module measures how much work arrives for each skill, which is what coverage protects."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from app.domain.grid import UNITS_A_DAY
from app.domain.policy import Escalation, Policy, Priority

REMEMBERED = 182 * UNITS_A_DAY
"""Only the arrivals of this many units count."""
SHORTEST_HISTORY = 14 * UNITS_A_DAY
"""No demand is measured until the oldest arrival is this many units old."""
WORKING_SHARE = 40 / 168
"""This share of the clock's time is taken to be working time."""
NOTABLE = 1.5
"""Arrivals are noisy, so a rate is news only if it has changed by this factor."""


class Arrival(NamedTuple):
    """One ticket that came in."""

    skill: str
    priority: Priority
    age: int
    """In units of clock time."""


def measure_demand(arrivals: Iterable[Arrival], policy: Policy) -> dict[str, float]:
    """Return the weight that arrives in a working unit by skill, or nothing if history is short.

    Tickets that may interrupt running work are left out, since they need no cover.
    """
    recent = [arrival for arrival in arrivals if arrival.age <= REMEMBERED]
    span = max((arrival.age for arrival in recent), default=0)
    if span < SHORTEST_HISTORY:
        return {}
    weights: dict[str, float] = defaultdict(float)
    for skill, priority, _ in recent:
        if policy.escalation.get(priority) is not Escalation.INTERRUPT:
            weights[skill] += policy.priority_weights[priority]
    return {skill: weight / (span * WORKING_SHARE) for skill, weight in weights.items() if weight}


def is_news(known: Mapping[str, float], found: Mapping[str, float]) -> bool:
    """Say whether newly measured demand differs notably from the known one."""
    return known.keys() != found.keys() or any(
        not 1 / NOTABLE < found[skill] / rate < NOTABLE for skill, rate in known.items()
    )
