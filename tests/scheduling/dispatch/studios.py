"""Small studios for the dispatch tests: written out by hand, or drawn at random."""

from dataclasses import replace
from random import Random

from app.domain.policy import Escalation
from app.scheduling.dispatch.cost import Costs
from app.scheduling.dispatch.dispatcher import Change, dispatch
from app.scheduling.dispatch.verify import as_checked, verify
from app.scheduling.model.availability import ALWAYS, Availability
from app.scheduling.model.borrowing import with_priced_time
from app.scheduling.model.check import check
from app.scheduling.model.plan import Placement, Seat
from app.scheduling.model.priced_time import PricedTime
from app.scheduling.model.problem import (
    Need,
    Objective,
    Pin,
    Problem,
    Programmer,
    Progress,
    Resource,
    Skill,
    Target,
    Task,
    Team,
    Ticket,
)
from app.scheduling.timetable.timetable import Timetable

OBJECTIVE = Objective(
    breach=4000, tardiness=10, flow=0.25, cost=0.01, risk=5, preference=4, reassignment=1
)
DAY = 24
SKILLS = ("php", "css", "sql")


def office_hours(opens=9, closes=17, days=200):
    """In hours from a Monday midnight, with weekends off."""
    weekdays = (day for day in range(days) if day % 7 < 5)
    return Availability((day * DAY + opens, day * DAY + closes) for day in weekdays)


def person(name, skill="php", available=ALWAYS, team=None, **how):
    return Programmer(name, {skill: Skill(**how)}, available, team)


def studio(*people, tickets=(), objective=OBJECTIVE, **more):
    return Problem(objective, tuple(people), tuple(tickets), day_length=DAY, **more)


def task(name, effort, skill="php", **more):
    return Task(name, effort, **{"needs": (Need(skill),), **more})


def ticket(name, effort, skill="php", task_fields=None, **more):
    """A ticket of one task, which shares its name."""
    return Ticket(name, (task(name, effort, skill, **(task_fields or {})),), **more)


def crew(*names, skill="php"):
    return tuple(Seat(name, skill) for name in names)


def booked(name, who, start, end, skill="php", task_fields=None, effort=None, **more):
    at = Placement(name, start, end, crew(who, skill=skill))
    fields = {"announced": at, **(task_fields or {})}
    return ticket(name, end - start if effort is None else effort, skill, fields, **more)


def running(name, who, start, end, left, **more):
    fields = {"running": True, "pin": Pin(crew(who), by_manager=False), "settled": crew(who)}
    fields["progress"] = Progress(left, since=start)
    return booked(name, who, start, end, task_fields=fields, effort=left, **more)


def timed(name, who, start, end, **more):
    """Pinned to a person and a time."""
    at = Placement(name, start, end, crew(who), ((start, end),))
    fields = {"announced": at, "pin": Pin(at.crew, start)}
    return ticket(name, end - start, task_fields=fields, **more)


def dispatched(plan, *tickets, now=0, guard_slas=True, gone=(), **change):
    """The dispatcher's answer, after the checker has seen both the change and the whole plan."""
    timetable = plan if isinstance(plan, Timetable) else Timetable(plan)
    changed = dict.fromkeys(gone) | {each.id: each for each in tickets}
    result = dispatch(timetable, Change(changed, **change), Costs(now, guard_slas=guard_slas))
    verify(result, now)
    check_whole(result.timetable, now)
    return result


def check_whole(timetable, now):
    tickets = tuple(filter(None, (as_checked(each, now) for each in timetable.tickets.values())))
    problem = replace(timetable.studio, tickets=tickets)
    check(problem, [each.announced for each in problem.tasks.values()])


def admit(timetable, new, now=0):
    """Enter a ticket that may move nothing, and return it as booked."""
    result = dispatched(timetable, new, now=now, guard_slas=False)
    timetable.add(placed := result.tickets[new.id])
    return placed


def where(placed):
    """The people, start and end of each booked task of a ticket, problem or result."""
    placed = placed.timetable.problem() if hasattr(placed, "timetable") else placed
    tasks = placed.tasks.values() if isinstance(placed, Problem) else placed.tasks
    return {
        each.id: ("+".join(sorted(at.people)), at.start, at.end)
        for each in tasks
        if (at := each.announced)
    }


def random_priced_time(random: Random, who: Programmer) -> list[PricedTime]:
    """Nothing, a project, time on call, both, or only overflow."""
    afternoons = Availability((end - 4, end) for _, end in who.available)
    project = PricedTime("project", afternoons, random.randint(1, 5), "portal")
    on_call = PricedTime("on_call", Availability([(0, 200 * DAY)]), 40)
    overflow = PricedTime("overflow", who.available, 20)
    return random.choice([[], [project], [project], [on_call], [project, on_call], [overflow]])


def random_timetable(random: Random) -> Timetable:
    """Mixed shifts, levels and speeds, a team with a reserve, and one shared server."""
    shifts = [office_hours(), office_hours(), office_hours(12, 20), office_hours(20, 28)]
    people = [
        Programmer(
            f"p{index}",
            {
                name: Skill(
                    level=random.randint(1, 2),
                    productivity=random.choice([0.7, 1, 1, 1.5]),
                    cost=random.choice([0, 40]),
                    performance=random.choice([0.8, 1, 1.3]),
                )
                for name in random.sample(SKILLS, 2)
            },
            random.choice(shifts),
            team=random.choice([None, "web"]),
            comfort={"p0": random.choice([0.5, 1])},
        )
        for index in range(random.choice([3, 5, 12]))
    ]
    if random.random() < 0.6:
        people = [with_priced_time(each, random_priced_time(random, each)) for each in people]
    targets = (Target(0, 200 * DAY, 0.7, ceiling=random.random() < 0.7),)
    team = Team("web", targets if random.random() < 0.4 else (), (Resource("staging", 1),))
    return Timetable(studio(*people, teams=(team,)))


def random_ticket(random: Random, name: str, now: int) -> Ticket:
    def sometimes(value, otherwise=None):
        return value if random.random() < 0.12 else otherwise

    tasks = []
    for index in range(random.choice([1, 1, 2, 4])):
        first, second = random.sample(SKILLS, 2)
        solo = (Need(first, level=sometimes(2, 1)),)
        needs = random.choice([*[solo] * 8, (Need(first, count=2),), (*solo, Need(second)), ()])
        tasks.append(
            Task(
                f"{name}/{index}",
                sometimes(random.choice([0, 20]), random.randint(1, 6)),
                needs,
                tuple(other.id for other in tasks if random.random() < 0.6),
                max_crew=sometimes(3, 1) if needs is solo else 1,
                daily_limit=sometimes(2),
                resources=sometimes({"staging": 1}, {}),
                not_by=tuple(other.id for other in tasks if random.random() < 0.2),
            )
        )
    weight = random.choice([0.5, 1, 1, 4, 16])
    return Ticket(
        name,
        tuple(tasks),
        weight,
        release=now + sometimes(30, 0),
        due=now + random.choice([4, 30, 200]),
        deadline=sometimes(now + 120),
        preferred=sometimes(("p1",), ()),
        min_quality=sometimes(1.1),
        max_overstay=sometimes(2),
        urgent=weight > 1,
        respond_by=sometimes(now + 2),
        escalation=random.choice(list(Escalation)),
        may_borrow=frozenset({"project", "overflow"} | ({"on_call"} if weight > 1 else set())),
        granted=frozenset(sometimes({"project"}, ())),
    )
