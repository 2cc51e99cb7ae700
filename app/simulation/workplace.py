"""The people and hours of a replay, and how they are inferred from a history that names no more."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Protocol

from app.domain.grid import UNITS_A_DAY
from app.scheduling.model.availability import Availability
from app.scheduling.model.problem import Programmer, Skill
from app.simulation.history import PastTicket
from app.simulation.scenario import UNITS_AN_HOUR, WORKING_DAY, Member

OPENS = 9 * UNITS_AN_HOUR
MEMBER_SHARE = 0.2
"""The team is whoever logged at least this share of what its busiest member did."""
SKILLED_AFTER = 3
"""So many tickets of a kind show a skill. The two members who did most of it always have it."""


class Workplace(Protocol):
    """A studio's hours and people, which can be laid out for any number of days from a Monday."""

    def hours(self, monday: datetime, days: int) -> Availability:
        """Return the studio's opening hours."""

    def team(self, monday: datetime, days: int) -> dict[str, Member]:
        """Return its people by name, with their own hours."""


class InferredWorkplace:
    """The people who did a history's work, at equal speed, from 09:00 to 17:00 on weekdays."""

    def __init__(self, history: Sequence[PastTicket]) -> None:
        self._skills = _shown_skills(history)

    def hours(self, monday: datetime, days: int) -> Availability:
        openings = (day * UNITS_A_DAY + OPENS for day in range(days) if day % 7 < 5)
        return Availability((opens, opens + WORKING_DAY) for opens in openings)

    def team(self, monday: datetime, days: int) -> dict[str, Member]:
        hours = self.hours(monday, days)
        return {
            name: Member(Programmer(name, dict.fromkeys(sorted(skills), Skill()), hours))
            for name, skills in self._skills.items()
        }


def _shown_skills(history: Sequence[PastTicket]) -> dict[str, set[str]]:
    """Return the regular members of the team, each with the skills that their tickets show."""
    logged: dict[str, float] = defaultdict(float)
    done: dict[str, Counter[str]] = defaultdict(Counter)
    for ticket in history:
        done[ticket.skill].update(ticket.people)
        for name in ticket.people:
            logged[name] += ticket.actual_minutes / len(ticket.people)
    least = MEMBER_SHARE * max(logged.values())
    members = sorted(name for name in logged if logged[name] >= least)
    skills: dict[str, set[str]] = {name: set() for name in members}
    for skill, counts in done.items():
        ranked = sorted(members, key=lambda name: (-counts[name], -logged[name]))
        for place, name in enumerate(ranked):
            if place < 2 or counts[name] >= SKILLED_AFTER:
                skills[name].add(skill)
    return {name: held for name, held in skills.items() if held}
