"""Scenarios small enough to play by hand. Times are quarter hours, and the office never closes."""

from app.domain.policy import Priority
from app.scheduling.model.availability import Availability
from app.scheduling.model.problem import Programmer, Skill
from app.simulation.scenario import Job, Member, Request, Scenario

ALWAYS_OPEN = Availability([(0, 10_000)])
WEEKDAYS = Availability((96 * day + 36, 96 * day + 68) for day in range(500) if day % 7 < 5)
"""Monday to Friday, 09:00 to 17:00. The first Monday opens at 36, and a day has 96 units."""


def job(name, estimate, arrives=0, due=1000, priority="normal", skill="php"):
    return Job(name, Request(name, arrives, due, Priority(priority)), skill, estimate)


def scene(*jobs, team=None, hours=ALWAYS_OPEN, project_share=0.0, **actual):
    """Each job takes its estimate, unless `actual` says otherwise. "php:2" is twice as fast."""
    members = {}
    for name, skills in (team or {"ada": "php"}).items():
        pairs = (each.partition(":") for each in skills.split())
        held = {skill: Skill(productivity=float(speed or 1)) for skill, _, speed in pairs}
        members[name] = Member(Programmer(name, held, hours), project_share)
    return Scenario(members, hours, jobs, {each.id: each.estimate for each in jobs} | actual)
