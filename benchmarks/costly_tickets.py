"""This generates, from a seed, tickets that are inside the API's limits and costly to place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from random import Random

from app.schemas.fields import MAX_ESTIMATE_MINUTES
from app.schemas.tickets import MAX_CREW, MAX_TASKS
from benchmarks.made_up_studio import Json

SHAPES = ("side by side", "chain", "fan in", "fan out", "layers", "dense")
OPTIONS = (
    "three points",
    "crew",
    "shared",
    "daily",
    "named",
    "profit",
    "resource",
    "influence",
    "review",
)


@dataclass(frozen=True)
class Names:
    """What the studio has, for tickets to name."""

    client_id: int
    programmer_ids: Sequence[int]
    skills: Sequence[str]
    resources: Sequence[str]


def costly_tickets(names: Names, now: datetime, random: Random) -> Iterator[Json]:
    """Without end. Each draws a size, a shape, and how much of it has each option."""
    while True:
        count = random.choice((5, 20, 20, 50, 100, MAX_TASKS))
        longest = random.choice((60, 480, 480, 2_400, 15_000, MAX_ESTIMATE_MINUTES))
        shape = random.choice(SHAPES)
        shares = {option: random.choice((0, 0, 0, 0.2, 1)) for option in OPTIONS}
        tasks = []
        for position in range(count):
            options = {option for option, share in shares.items() if random.random() < share}
            after = [f"t{earlier}" for earlier in _earlier(shape, position, count, random)]
            minutes = random.randint(longest // 2, longest)
            tasks.append({"key": f"t{position}", **_task(minutes, after, options, names, random)})
        yield {
            "client_id": names.client_id,
            "title": f"{count} tasks of up to {longest:,} minutes, {shape}",
            "priority": random.choice(("low", "normal", "urgent", "critical")),
            "tasks": tasks,
            **_limits(now, random),
        }


def _earlier(shape: str, position: int, count: int, random: Random) -> Sequence[int]:
    match shape:
        case "chain":
            return range(position)[-1:]
        case "fan in":
            return range(position) if position == count - 1 else ()
        case "fan out":
            return range(position)[:1]
        case "layers":
            return range(position - position % 10)[-10:]
        case "dense":
            return random.sample(range(position), position // 2)
    return ()


def _task(minutes: int, after: list[str], options: set[str], names: Names, random: Random) -> Json:
    task: Json = {"estimate_minutes": minutes, "after": after}
    if "three points" in options:
        worst = min(3 * minutes, MAX_ESTIMATE_MINUTES)
        task |= {"optimistic_minutes": minutes // 2, "pessimistic_minutes": worst}
    if "resource" in options:
        task["resources"] = {random.choice(names.resources): random.randint(1, 2)}
    if "influence" in options:
        task["influence"] = {key: random.randint(1, 5) for key in after}
    if "review" in options:
        task["not_by"] = after[:1]
    if random.random() < 0.03:
        return task | {"needs": []}
    if "crew" in options:
        skills = random.sample(names.skills, random.randint(1, min(4, len(names.skills))))
        task["needs"] = [{"skill": skill, "count": random.randint(1, 3)} for skill in skills]
    else:
        task["needs"] = [{"skill": random.choice(names.skills), "level": random.randint(1, 2)}]
        if "shared" in options:
            task["max_crew"] = random.choice((2, 5, MAX_CREW))
    if "daily" in options:
        task["daily_limit_minutes"] = random.choice((15, 60, 240))
    if "named" in options:
        paces = {str(who): random.randint(minutes // 2, minutes) for who in names.programmer_ids}
        task["minutes_by_programmer"] = paces
    if "profit" in options:
        profits = {str(who): random.randint(0, 10_000) for who in names.programmer_ids}
        task["profit_by_programmer"] = profits
    return task


def _limits(now: datetime, random: Random) -> Json:
    def in_days(*choices: int) -> str:
        return (now + timedelta(days=random.choice(choices))).isoformat()

    limits = {
        "max_overstay_minutes": random.choice((0, 0, 60, 480)),
        "min_quality": random.choice((0.5, 1, 2, 50)),
        "deadline": in_days(2, 30, 365, 1_500),
        "due_by": in_days(0, 2, 30),
        "not_before": in_days(1, 30, 1_000),
        "created_at": in_days(-365, -2),
    }
    return {name: value for name, value in limits.items() if random.random() < 0.25}
