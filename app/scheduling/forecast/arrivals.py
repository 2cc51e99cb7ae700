"""The work that came in lately, which stands for the work that is yet to come."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from app.domain.grid import UNITS_A_DAY
from app.domain.policy import Escalation, Policy, Priority

REMEMBERED = 90 * UNITS_A_DAY
MOST_ARRIVALS = 5_000
SHORTEST_HISTORY = 5 * UNITS_A_DAY
LONGEST_EFFORT = 400
"""Units. Longer work counts as this long, so that one huge ticket cannot darken every date."""


class PastTask(NamedTuple):
    at: int
    skill: str
    effort: int
    priority: Priority
    due: int | None
    guessed: bool = False


class Arrival(NamedTuple):
    at: int
    skill: str
    effort: int
    weight: float
    due: int | None
    interrupts: bool


@dataclass(frozen=True, slots=True, eq=False)
class Arrivals:
    """All that arrived in [since, until], oldest first."""

    items: tuple[Arrival, ...] = ()
    since: int = 0
    until: int = 0


NO_ARRIVALS = Arrivals()


def recent_arrivals(tasks: Iterable[PastTask], policy: Policy, now: int) -> Arrivals:
    """The first day is left out: in a new studio it holds the backlog that it began with."""
    recent = [task for task in tasks if now - REMEMBERED <= task.at <= now]
    recent = sorted(recent, key=lambda task: task.at)[-MOST_ARRIVALS:]
    if not recent or now - (since := recent[0].at + UNITS_A_DAY) < SHORTEST_HISTORY:
        return NO_ARRIVALS
    items = (
        Arrival(
            at,
            skill,
            min(effort, LONGEST_EFFORT),
            policy.priority_weights[priority],
            due,
            policy.escalation.get(priority) is Escalation.INTERRUPT,
        )
        for at, skill, effort, priority, due, _ in recent
        if at >= since
    )
    return Arrivals(tuple(items), since, now)
