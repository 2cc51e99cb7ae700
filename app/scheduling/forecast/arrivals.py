"""This module selects the recent tasks that a forecast replays as future arrivals."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from app.domain.grid import UNITS_A_DAY
from app.domain.policy import Escalation, Policy, Priority

REMEMBERED = 90 * UNITS_A_DAY
"""Arrivals are taken from this far back."""
MOST_ARRIVALS = 5_000
SHORTEST_HISTORY = 5 * UNITS_A_DAY
"""With a shorter history than this, no arrivals are expected."""
LONGEST_EFFORT = 400
"""Longer work counts as so many units, so that one huge ticket cannot darken every date."""


class PastTask(NamedTuple):
    """A task as it arrived, with its ticket's priority and deadline."""

    at: int
    skill: str
    effort: int
    priority: Priority
    due: int | None
    guessed: bool = False


class Arrival(NamedTuple):
    """A past task, with what the studio's policy makes of its priority."""

    at: int
    skill: str
    effort: int
    weight: float
    due: int | None
    interrupts: bool
    guessed: bool
    pressing: bool


@dataclass(frozen=True, slots=True, eq=False)
class Arrivals:
    """All the tasks that arrived in [since, until], oldest first."""

    items: tuple[Arrival, ...] = ()
    since: int = 0
    until: int = 0


NO_ARRIVALS = Arrivals()


def recent_arrivals(tasks: Iterable[PastTask], policy: Policy, now: int) -> Arrivals:
    """Select the past tasks that a forecast replays as its arrivals.

    The first day is left out: in a new studio it holds the backlog that the studio began with.
    """
    recent = [task for task in tasks if now - REMEMBERED <= task.at <= now]
    recent = sorted(recent, key=lambda task: task.at)[-MOST_ARRIVALS:]
    if not recent:
        return NO_ARRIVALS
    since = recent[0].at + UNITS_A_DAY
    if now - since < SHORTEST_HISTORY:
        return NO_ARRIVALS
    items = (
        Arrival(
            at,
            skill,
            min(effort, LONGEST_EFFORT),
            policy.priority_weights[priority],
            due,
            policy.escalation.get(priority) is Escalation.INTERRUPT,
            guessed,
            priority.is_pressing,
        )
        for at, skill, effort, priority, due, guessed in recent
        if at >= since
    )
    return Arrivals(tuple(items), since, now)
