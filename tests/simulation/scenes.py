"""Scenarios small enough to play by hand. Times are quarter hours, and the office never closes."""

from app.domain.policy import Priority
from app.scheduling.model.availability import Availability
from app.simulation.scenario import Job, Scenario

ALWAYS_OPEN = Availability([(0, 10_000)])


def job(name, estimate, arrives=0, due=1000, priority="normal", skill="php"):
    return Job(name, arrives, due, Priority(priority), skill, estimate)


def scene(*jobs, team=None, hours=ALWAYS_OPEN, **actual):
    """Each job takes its estimate, unless `actual` says otherwise."""
    team = {name: frozenset(skills.split()) for name, skills in (team or {"ada": "php"}).items()}
    return Scenario(team, hours, jobs, {each.id: each.estimate for each in jobs} | actual)
