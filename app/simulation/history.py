"""The past tickets that a replay starts from, and a made-up history for studios without one."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from random import Random

from app.domain.policy import Priority


class UnusableHistoryError(ValueError):
    """A history cannot be replayed. The message says what it lacks."""


@dataclass(frozen=True, slots=True)
class PastTicket:
    """A completed ticket, with what was estimated for it and what it really took."""

    created_at: datetime
    """Exactly midnight stands for a date whose time of day is not known."""
    priority: Priority
    skill: str
    estimate_minutes: int
    actual_minutes: int
    people: tuple[str, ...]
    """Who worked on it. The team and its skills are read from this."""
    due_at: datetime | None = None


def created_between(
    history: Iterable[PastTicket], first: date | None, last: date | None
) -> list[PastTicket]:
    """Return the tickets that were created from the first day to the last, both included."""
    return [t for t in history if (first or date.min) <= t.created_at.date() <= (last or date.max)]


_TEAM = {
    "Ada": ("php", "sql"),
    "Ben": ("php", "javascript"),
    "Cho": ("javascript", "css"),
    "Dev": ("php", "servers", "sql"),
    "Eva": ("css", "javascript", "php"),
    "Fay": ("servers", "php"),
}
_SKILL_SHARES = {"php": 40, "javascript": 22, "css": 15, "sql": 11, "servers": 12}
_PRIORITY_SHARES = {
    Priority.LOW: 20,
    Priority.NORMAL: 55,
    Priority.URGENT: 18,
    Priority.CRITICAL: 7,
}
_FIRST_DAY = datetime(2026, 1, 5, tzinfo=UTC)
_TICKETS_A_DAY = 7
_WEEKLY_SIGMA = 0.4


def synthetic_history(seed: int, weeks: int) -> list[PastTicket]:
    """Make up tickets for six people: mostly small, a few large, and estimated imperfectly."""
    random = Random(f"history {seed}")
    days = [_FIRST_DAY + timedelta(days=day) for day in range(7 * weeks) if day % 7 < 5]
    busy = [random.lognormvariate(0, _WEEKLY_SIGMA) for _ in range(weeks)]
    rates = [busy[index // 5] for index in range(len(days))]
    arrivals = random.choices(days, rates, k=_TICKETS_A_DAY * len(days))
    return [_made_up(random, day) for day in arrivals]


def _made_up(random: Random, day: datetime) -> PastTicket:
    [skill] = random.choices(list(_SKILL_SHARES), list(_SKILL_SHARES.values()))
    [priority] = random.choices(list(_PRIORITY_SHARES), list(_PRIORITY_SHARES.values()))
    estimate = 30 * min(80, max(1, round(6 * random.lognormvariate(0, 1))))
    actual = max(1, round(estimate * random.lognormvariate(0, 0.5)))
    person = random.choice([name for name, skills in _TEAM.items() if skill in skills])
    return PastTicket(day, priority, skill, estimate, actual, (person,))
