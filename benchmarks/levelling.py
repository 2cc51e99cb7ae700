"""Levelling on problems with loose deadlines: python -m benchmarks.levelling

Each problem has two teams and two staging servers. Its deadline is 1.5 or 2 times the length of
the earliest-start plan, and each target is the even load that would get the work done by then.
"""

import argparse
from collections import Counter
from dataclasses import replace
from random import Random
from statistics import fmean

from app.scheduling.model.check import check
from app.scheduling.model.load import squared_deviation
from app.scheduling.model.problem import (
    Need,
    Objective,
    Problem,
    Programmer,
    Resource,
    Skill,
    Target,
    Task,
    Team,
    Ticket,
)
from app.scheduling.solver.budget import Budget, Meter
from app.scheduling.solver.generation.fitness import Placed
from app.scheduling.solver.generation.serial import ActivityList, generate_schedule
from app.scheduling.solver.levelling.load_profile import Centre, demand
from app.scheduling.solver.levelling.stages import level_in_stages
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve

TEAMS = {"backend": 6, "frontend": 4}
SERVERS = 2


def backlog(rng: Random, tickets: int) -> Problem:
    people = tuple(
        Programmer(f"{team}{n}", {team: Skill()}, team=team)
        for team, size in TEAMS.items()
        for n in range(size)
    )
    teams = Team("backend", resources=(Resource("staging", SERVERS),)), Team("frontend")
    work = tuple(Ticket(f"t{n}", _tasks(rng, f"t{n}")) for n in range(tickets))
    return Problem(Objective(levelling=1), people, work, teams=teams)


def _tasks(rng: Random, ticket: str) -> tuple[Task, ...]:
    tasks: list[Task] = []
    for step in range(rng.randint(1, 5)):
        (skill,) = rng.choices(list(TEAMS), list(TEAMS.values()))
        tasks.append(
            Task(
                f"{ticket}.{step}",
                effort=rng.randint(2, 16),
                needs=(Need(skill, count=rng.choice([1, 1, 1, 2])),),
                after=tuple(earlier.id for earlier in tasks if rng.random() < 0.4),
                resources={"staging": 1} if rng.random() < 0.15 else {},
            )
        )
    return tuple(tasks)


def earliest_start(problem: Problem) -> Placed:
    """Each task in turn, with the crew that can start it soonest."""
    return generate_schedule(problem, ActivityList(list(problem.tasks), {}))


def with_targets(problem: Problem, earliest: Placed, looseness: float) -> Problem:
    deadline = round(looseness * max(placement.end for placement in earliest.values()))
    volume: Counter[Centre] = Counter()
    for placement in earliest.values():
        for centre, units in demand(problem, placement).items():
            volume[centre] += units * (placement.end - placement.start)

    def even(centre: Centre, capacity: int) -> tuple[Target]:
        return (Target(0, deadline, volume[centre] / (capacity * deadline)),)

    staging = Resource("staging", SERVERS, even(Centre("staging", False), SERVERS))
    teams = tuple(
        Team(name, even(Centre(name, True), size), (staging,) if name == "backend" else ())
        for name, size in TEAMS.items()
    )
    tickets = tuple(replace(ticket, deadline=deadline) for ticket in problem.tickets)
    return replace(problem, teams=teams, tickets=tickets)


def measure(
    seed: int, tickets: int, looseness: float, options: Options
) -> tuple[float, float, int]:
    """The deviation left by the paper's method and by `solve`, and the method's backtracks.

    The checker raises if either plan misses a deadline.
    """
    plain = backlog(Random(seed), tickets)
    earliest = earliest_start(plain)
    problem = with_targets(plain, earliest, looseness)
    staged, backtracks = level_in_stages(problem, earliest, Meter(Budget(options)))
    shares = []
    for plan in (tuple((staged or earliest).values()), solve(problem, options).tasks):
        check(problem, plan)
        shares.append(
            squared_deviation(problem, plan) / squared_deviation(problem, list(earliest.values()))
        )
    return shares[0], shares[1], backtracks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--iterations", type=int, default=1_000_000)
    arguments = parser.parse_args()
    options = Options(iterations=arguments.iterations, threads=1)
    print("| Tickets | Deadline | Stages alone, mean | Backtracks | `solve`, mean | Worst |")
    print("|---|---|---|---|---|---|")
    for tickets in (10, 25, 50):
        for looseness in (1.5, 2.0):
            runs = [measure(seed, tickets, looseness, options) for seed in range(arguments.seeds)]
            staged, solved, backtracks = zip(*runs, strict=True)
            print(
                f"| {tickets} | {looseness:g} x | {fmean(staged):.1%} | {sum(backtracks)} "
                f"| {fmean(solved):.1%} | {max(solved):.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
