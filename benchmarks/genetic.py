"""The genetic algorithm on two small problems: python -m benchmarks.genetic SHARED"""

import argparse
from collections import Counter
from pathlib import Path
from random import Random

from app.scheduling.model.check import check
from app.scheduling.model.objective import score
from app.scheduling.model.plan import Seat
from app.scheduling.model.problem import Problem
from app.scheduling.model.problem_file import parse_problem
from app.scheduling.solver.generation.serial import ActivityList, generate_schedule
from app.scheduling.solver.genetic.breeding import Breeder
from app.scheduling.solver.options import Method, Options
from app.scheduling.solver.solve import solve

JOBS = ["1-2", "1-3", "2-4", "2-5", "3-5", "3-6", "4-7", "6-8", "5-7", "7-8"]
PERFORMERS = [3, 4, 1, 5, 3, 4, 2, 3, 1, 2]
"""With `JOBS`, the chromosome that the paper builds."""
FOUNDERS = 20_000
SEEDS = 20


def papers_chromosome(problem: Problem) -> float:
    crews = {job: (Seat(f"p{n}", "work"),) for job, n in zip(JOBS, PERFORMERS, strict=True)}
    placements = generate_schedule(problem, ActivityList(JOBS, crews)).values()
    check(problem, placements)
    return score(problem, placements).total


def largest_departure_from_formula_6(problem: Problem) -> float:
    breeder = Breeder(problem, {}, Random(0))
    drawn = Counter(
        (job, crew[0].programmer)
        for _ in range(FOUNDERS)
        for job, crew in breeder.founder().crews.items()
    )
    departures = []
    for job, task in problem.tasks.items():
        times = task.durations or {}
        margins = {who: max(times.values()) - time + 1 for who, time in times.items()}
        for who, margin in margins.items():
            departures.append(abs(drawn[job, who] / FOUNDERS - margin / sum(margins.values())))
    return max(departures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/problems")
    path = parser.parse_args().shared / "data" / "problems" / "genetic-table-1.json"
    problem = parse_problem(path.read_bytes())
    runs = (Options(method=Method.GENETIC, seed=seed, iterations=400_000) for seed in range(SEEDS))
    print(f"The paper's chromosome: {papers_chromosome(problem):g}")
    print(f"Makespans of {SEEDS} seeds: {Counter(solve(problem, run).objective for run in runs)}")
    shop = parse_problem(path.with_name("fjsp-mk01.json").read_bytes())
    timed = (Options(8, seed, Method.GENETIC) for seed in range(1, 6))
    print(f"fjsp-mk01 in 8 s: {sorted(solve(shop, run).objective for run in timed)}")
    print(f"Largest departure from formula 6: {largest_departure_from_formula_6(problem):.4f}")


if __name__ == "__main__":
    main()
