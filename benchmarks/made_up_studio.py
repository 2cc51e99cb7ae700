"""This module builds a made-up studio of any size, through the API."""

from collections.abc import Iterator
from datetime import UTC, datetime
from random import Random
from typing import Any

import httpx

from benchmarks.serving import eventually

Json = dict[str, Any]

SKILLS = ("php", "css", "javascript", "sql", "devops", "wordpress")
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri")
CALENDARS = (
    ("Europe/Berlin", "DE", [["09:00", "13:00"], ["14:00", "18:00"]]),
    ("Europe/Lisbon", "PT", [["09:00", "12:30"], ["13:30", "18:00"]]),
    ("Europe/Warsaw", "PL", [["08:00", "16:00"]]),
)
SLA_HOURS = {"low": 160, "normal": 64, "urgent": 24}


def post(api: httpx.Client, path: str, body: Json) -> Json:
    answer: Json = api.post(f"/v1{path}", json=body).raise_for_status().json()
    return answer


def hire(api: httpx.Client, programmers: int, random: Random) -> list[int]:
    """Add programmers in three countries, and a client for every two. Return the clients' ids."""
    calendars = []
    for zone, country, shifts in CALENDARS:
        hours = dict.fromkeys(WEEKDAYS, shifts)
        body = {"name": zone, "timezone": zone, "country": country, "hours": hours}
        calendars.append(post(api, "/calendars", body)["id"])
    people = []
    for number in range(programmers):
        known = {SKILLS[number % len(SKILLS)], *random.sample(SKILLS, 2)}
        skills = {skill: _skill(random) for skill in sorted(known)}
        body = {"name": f"P{number}", "calendar_id": calendars[number % 3], "skills": skills}
        people.append(post(api, "/programmers", body)["id"])
    terms = {
        "sla": {level: {"resolution_minutes": 60 * hours} for level, hours in SLA_HOURS.items()},
        "calendar_id": calendars[0],
        "monthly_hours": 400,
    }
    return [
        post(
            api, "/clients", {"name": f"C{author}", "preferred_programmer_ids": [author], **terms}
        )["id"]
        for author in people[::2]
    ]


def allocate(api: httpx.Client) -> None:
    """Give everybody two projects, which take 60% of their time, and put every tenth on call."""
    today = datetime.now(UTC).date().isoformat()
    people = api.get("/v1/programmers", params={"limit": 1000}).json()["items"]
    for number, person in enumerate(people):
        for name, percent in (("Portal", 40), ("Shop", 20)):
            share = {"name": name, "percent": percent, "start": today}
            post(api, "/allocations", {"programmer_id": person["id"], **share})
        if number % 10 == 0:
            duty = {"on_call": [{"priority": "urgent"}]}
            api.patch(f"/v1/programmers/{person['id']}", json=duty).raise_for_status()


def tickets(clients: list[int], random: Random, *, chains: bool = True) -> Iterator[Json]:
    """Yield tickets without end. With `chains`, a third are two or three tasks in a row."""
    while True:
        tasks = [
            {
                "key": str(position),
                "estimate_minutes": random.choice((30, 60, 90, 120, 240, 480)),
                "needs": [{"skill": random.choice(SKILLS)}],
                "after": [str(position - 1)] if position else [],
            }
            for position in range(random.choice((1, 1, 1, 1, 2, 3)) if chains else 1)
        ]
        yield {
            "client_id": random.choice(clients),
            "external_id": f"{random.getrandbits(64):x}",
            "title": "A made-up ticket",
            "priority": random.choices(list(SLA_HOURS), (3, 6, 1))[0],
            "tasks": tasks,
        }


def fill(api: httpx.Client, clients: list[int], tasks: int, random: Random) -> None:
    for ticket in tickets(clients, random):
        tasks -= len(post(api, "/tickets", ticket)["tasks"])
        if tasks <= 0:
            return


def finished_run(api: httpx.Client, run_id: int, seconds: float) -> Json:
    def look() -> Json | None:
        run: Json = api.get(f"/v1/plans/{run_id}").json()
        return run if run["finished_at"] else None

    return eventually(look, "the run to end", seconds + 300)


def _skill(random: Random) -> Json:
    level = random.randint(1, 3)
    return {
        "level": level,
        "productivity": 0.5 + 0.25 * level,
        "cost_per_hour": 25 + 15 * level,
        "risk": round(0.3 / level, 2),
    }
