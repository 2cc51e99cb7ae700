"""This module turns the roster into a planning problem that has no tickets yet."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import lru_cache
from statistics import fmean

from app.domain.grid import UNIT_MINUTES, UNITS_A_DAY, unit_after, unit_before
from app.live_plan.borrowing.priced_time import divided_time
from app.live_plan.loading.roster import Roster
from app.scheduling.model.availability import FOREVER
from app.scheduling.model.problem import Problem, Programmer, Resource, Skill, Target, Team
from app.scheduling.model.weights import objective_for
from app.schemas.studio import ANY_SKILL
from app.store.tables.base import Json
from app.store.tables.roster import ProgrammerRow, TeamRow

HOURS_A_UNIT = UNIT_MINUTES / 60


def studio_problem(roster: Roster, today: date) -> Problem:
    """Build the model of the serving people, their time and their teams, as of a day."""
    serving = {row.id for row in roster.programmers.values() if row.retired_at is None}
    return Problem(
        objective=objective_for(roster.policy.weights, UNIT_MINUTES),
        programmers=tuple(
            _programmer(row, roster, serving, today)
            for row in roster.programmers.values()
            if row.id in serving
        ),
        tickets=(),
        teams=tuple(_team(row) for row in roster.teams.values() if row.retired_at is None),
        day_length=UNITS_A_DAY,
        demand=roster.demand if roster.policy.guard_slas else {},
    )


def _programmer(row: ProgrammerRow, roster: Roster, serving: set[int], today: date) -> Programmer:
    calendar = roster.calendar_of(row)
    open_hours, priced = divided_time(roster, row, today)
    return Programmer(
        id=str(row.id),
        skills=_skills(row),
        available=open_hours,
        priced=priced,
        team=None if row.team_id is None else str(row.team_id),
        comfort={other: value for other, value in row.comfort.items() if int(other) in serving},
        day_start=unit_before(calendar.midnight(today)) % UNITS_A_DAY,
    )


@lru_cache(maxsize=512)
def _skills(row: ProgrammerRow) -> Mapping[str, Skill]:
    """Return a person's skills in the model's units, with `any` among them.

    It is cached by the roster's copy of the row, which never changes.
    """
    skills = {
        name: Skill(
            level=stated["level"],
            productivity=stated["productivity"] or row.learned_productivity.get(name, 1.0),
            cost=stated["cost_per_hour"] * HOURS_A_UNIT,
            risk=stated["risk"],
            performance=stated["performance"],
        )
        for name, stated in row.skills.items()
    }
    usual_cost = fmean(skill.cost for skill in skills.values()) if skills else 0.0
    return {ANY_SKILL: Skill(cost=usual_cost), **skills}


def _team(row: TeamRow) -> Team:
    """Build the model's team. Its reserve becomes a ceiling on its load."""
    targets = _targets(row.targets)
    if row.reserve_percent:
        targets += (Target(0, FOREVER, 1 - row.reserve_percent / 100, ceiling=True),)
    resources = (Resource(r["name"], r["capacity"], _targets(r["targets"])) for r in row.resources)
    return Team(str(row.id), targets, tuple(resources))


def _targets(targets: list[Json]) -> tuple[Target, ...]:
    return tuple(
        Target(
            start=unit_before(datetime.fromisoformat(target["start"])),
            end=unit_after(datetime.fromisoformat(target["end"])),
            share=target["percent"] / 100,
        )
        for target in targets
    )
