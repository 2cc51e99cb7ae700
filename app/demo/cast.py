"""The made-up studio's people, clients and projects."""

from datetime import timedelta
from typing import Any

from app.context import Context
from app.domain.calendar import WEEKDAYS
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import follow_roster
from app.schemas.calendars import AbsenceDraft, CalendarDraft
from app.schemas.clients import ClientDraft
from app.schemas.people import ProgrammerDraft, TargetDraft, TeamDraft
from app.schemas.projects import AllocationDraft
from app.schemas.studio import StudioSettings
from app.use_cases.projects.allocations import allocations
from app.use_cases.roster import directory
from app.use_cases.roster.absences import add_absence
from app.use_cases.roster.studio import change_studio
from app.web.board.suggestions import SUGGESTED_SLA

STUDIO_NAME = "Example Studio (made-up data)"
ZONE = "Europe/Berlin"

# Name, team, cost an hour, and the level in each skill.
PROGRAMMERS = (
    ("Amara Okafor", "Backend", 75, {"php": 3, "sql": 3, "devops": 1}),
    ("Jonas Weber", "Backend", 60, {"php": 2, "wordpress": 3}),
    ("Priya Nair", "Backend", 70, {"php": 2, "sql": 2, "devops": 3}),
    ("Tomas Novak", "Backend", 40, {"php": 1, "wordpress": 2, "css": 1}),
    ("Lena Fischer", "Frontend", 65, {"javascript": 3, "css": 3}),
    ("Mateo Ruiz", "Frontend", 50, {"javascript": 2, "css": 2, "wordpress": 1}),
    ("Sofia Rossi", "Frontend", 45, {"css": 2, "javascript": 1, "wordpress": 2}),
)
TARGET_PERCENT = {"Backend": 80, "Frontend": 70}
PART_TIMER, ON_LEAVE = "Sofia Rossi", "Jonas Weber"

# Name, monthly hours, and who built their site.
CLIENTS = (
    ("Crumb & Co Bakery", 90, "Jonas Weber"),
    ("Northlight Outdoor Shop", 200, "Amara Okafor"),
    ("Riverside Dental", 90, "Tomas Novak"),
    ("Harbour Museum", 110, "Lena Fischer"),
    ("Veloce Bike Rental", 130, "Priya Nair"),
)
ROLLOVER_HOURS = 20
"""The first client may carry over so many hours, and sees them on their own page."""

# Project, client, who is on it, their percentage, and for how many more weeks.
ALLOCATIONS = (
    ("Trade portal", "Northlight Outdoor Shop", "Amara Okafor", 90, 10),
    ("Trade portal", "Northlight Outdoor Shop", "Mateo Ruiz", 50, 10),
    ("Museum relaunch", "Harbour Museum", "Lena Fischer", 60, 6),
    ("Museum relaunch", "Harbour Museum", "Jonas Weber", 50, 6),
    ("Fleet dashboard", "Veloce Bike Rental", "Priya Nair", 40, 14),
)
TENTATIVE = ("Patient app", "Riverside Dental", "Tomas Novak", 60, 12)
TENTATIVE_BEGINS_IN = timedelta(weeks=3)


def load_cast(context: Context) -> list[int]:
    """Store the settings, teams, programmers, clients and projects. Return the clients' ids."""
    # The teams' targets are a wish here, which should not outweigh anybody's waiting.
    weights = {"off_target_hour": 0.1}
    settings = {"name": STUDIO_NAME, "timezone": ZONE, "weights": weights}
    change_studio(context, StudioSettings.model_validate(settings | {"default_sla": SUGGESTED_SLA}))
    people = _load_programmers(context)
    clients = [
        ClientDraft(name=name, monthly_hours=hours, preferred_programmer_ids=[people[author]])
        for name, hours, author in CLIENTS
    ]
    clients[0].rollover_hours, clients[0].show_hours = ROLLOVER_HOURS, True
    ids = [directory.clients.add(context, client).id for client in clients]
    _load_projects(context, people, dict(zip((each.name for each in clients), ids, strict=True)))
    follow_roster(context, "The demo studio was loaded.")
    return ids


def send_on_leave(context: Context) -> None:
    """Book two days of leave for one programmer, starting the day after tomorrow."""
    people = lock_plan(context).roster.programmers.values()
    first = context.now.date() + timedelta(days=2)
    leave = AbsenceDraft(start=str(first), end=str(first + timedelta(days=1)), note="Leave")
    who = next(row.id for row in people if row.name == ON_LEAVE)
    add_absence(context, who, leave)


def set_targets(context: Context) -> None:
    """Give each team a target load. Call it last, as targets slow down every repair."""
    start, end = context.now - timedelta(days=14), context.now + timedelta(days=14)
    for team in list(lock_plan(context).roster.teams.values()):
        target = TargetDraft(start=start, end=end, percent=TARGET_PERCENT[team.name])
        directory.teams.change(context, team.id, TeamDraft(name=team.name, targets=[target]))


def _load_programmers(context: Context) -> dict[str, int]:
    def calendar(name: str, *shifts: list[str]) -> int:
        hours = dict.fromkeys(WEEKDAYS[:5], shifts)
        draft = CalendarDraft.model_validate({"name": name, "timezone": ZONE, "hours": hours})
        return directory.calendars.add(context, draft).id

    office = calendar("Office", ["09:00", "12:30"], ["13:30", "17:30"])
    mornings = calendar("Mornings", ["09:00", "12:30"])
    teams = {name: directory.teams.add(context, TeamDraft(name=name)).id for name in TARGET_PERCENT}
    people = {}
    for name, team, cost, levels in PROGRAMMERS:
        draft = ProgrammerDraft(
            name=name,
            team_id=teams[team],
            calendar_id=mornings if name == PART_TIMER else office,
            skills={skill: _skill(level, cost) for skill, level in levels.items()},
        )
        people[name] = directory.programmers.add(context, draft).id
    return people


def _load_projects(context: Context, people: dict[str, int], clients: dict[str, int]) -> None:
    today = context.now.date()
    for entry in (*ALLOCATIONS, TENTATIVE):
        name, client, who, percent, weeks = entry
        start = today + TENTATIVE_BEGINS_IN if entry is TENTATIVE else today
        draft = AllocationDraft(
            name=name,
            client_id=clients[client],
            programmer_id=people[who],
            percent=percent,
            start=str(start),
            end=str(start + timedelta(weeks=weeks)),
            tentative=entry is TENTATIVE,
        )
        allocations.add(context, draft)


def _skill(level: int, cost: int) -> Any:
    productivity, risk = {1: (0.8, 0.2), 2: (1.0, 0.1), 3: (1.25, 0.05)}[level]
    return {"level": level, "productivity": productivity, "cost_per_hour": cost, "risk": risk}
