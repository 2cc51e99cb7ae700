"""The product against the baselines on the SiP tasks: python -m benchmarks.replay SHARED

Each year from 2005 to 2009 is replayed with each seed, which draws the times of day. A figure is
the mean over years and seeds. Its 95% interval comes from how the seeds' means vary, and every
policy sees the same draws, so a difference between two is paired.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import cache
from itertools import product
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

from scipy.stats import t as student

from app.cli.simulate_sources import from_file
from app.domain.policy import Escalation, Policy, Priority
from app.simulation.baselines import BASELINES
from app.simulation.chart import draw
from app.simulation.history import PastTicket
from app.simulation.replay import label, play_baseline, play_product
from app.simulation.reporting import Reporting
from app.simulation.scenario import derive

YEARS = range(2005, 2010)
REFERENCE = "shared_queue"
Figures = dict[str, float]


class Run(NamedTuple):
    policy: str
    """A baseline, or a way of reporting to the product."""
    year: int
    seed: int
    load: float
    urgent_interrupts: bool


@cache
def history_of(shared: Path, year: int) -> list[PastTicket]:
    command = [sys.executable, shared / "tools" / "sip_cases.py", "history", "--year", str(year)]
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        subprocess.run(command, stdout=file, check=True)
        return from_file(Path(file.name), None)


def play(shared: Path, run: Run) -> Figures:
    scenario, policy = derive(history_of(shared, run.year), run.seed, run.load), Policy()
    if run.urgent_interrupts:
        policy = Policy(escalation={**policy.escalation, Priority.URGENT: Escalation.INTERRUPT})
    if run.policy in BASELINES:
        measures = play_baseline(scenario, policy, run.policy)
    else:
        measures = play_product(scenario, policy, run.seed, reporting=Reporting(run.policy))
    return dict(flattened(asdict(measures)))


def flattened(measures: dict[str, Any]) -> Iterator[tuple[str, float]]:
    for name, value in measures.items():
        if isinstance(value, dict):
            yield from ((f"{name}: {key}", each) for key, each in value.items())
        elif isinstance(value, int | float):
            yield name, value


def play_all(shared: Path, runs: list[Run], kept: Path, processes: int) -> dict[Run, Figures]:
    """Each result is added to the file as it comes, and what is there is not played again."""
    lines = kept.read_text().splitlines() if kept.exists() else []
    results = {Run(*run): figures for run, figures in map(json.loads, lines)}
    missing = [run for run in runs if run not in results]
    with ProcessPoolExecutor(processes) as pool, kept.open("a") as file:
        played = pool.map(play, [shared] * len(missing), missing)
        for done, (run, figures) in enumerate(zip(missing, played, strict=True), 1):
            results[run] = figures
            print(json.dumps([run, figures]), file=file, flush=True)
            print(f"{done} of {len(missing)}: {run}", file=sys.stderr)
    return {run: results[run] for run in runs}


def with_interval(runs: Sequence[Run], figure: Callable[[Run], float | None]) -> str:
    by_seed = defaultdict(list)
    for run in runs:
        if (value := figure(run)) is not None:
            by_seed[run.seed].append(value)
    if not (means := [fmean(values) for values in by_seed.values()]):
        return "-"
    mean = fmean(means)
    digits = 0 if abs(mean) >= 1_000 else 1 if abs(mean) >= 10 else 2 if abs(mean) > 1 else 3
    if len(means) == 1:
        return f"{mean:,.{digits}f}"
    half = student.ppf(0.975, len(means) - 1) * stdev(means) / len(means) ** 0.5
    return f"{mean:,.{digits}f} ± {half:,.{digits}f}"


def print_table(results: dict[Run, Figures], columns: dict[str, list[Run]]) -> None:
    def row(heading: str, figure: Callable[[Run], float | None]) -> None:
        cells = (with_interval(runs, figure) for runs in columns.values())
        print(f"| {heading} | {' | '.join(cells)} |")

    def beyond_reference(run: Run) -> float:
        reference = results[run._replace(policy=REFERENCE)]
        return results[run]["weighted_breaches"] - reference["weighted_breaches"]

    def named(name: str) -> Callable[[Run], float | None]:
        return lambda run: results[run].get(name)

    print(f"| | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for name in dict.fromkeys(name for figures in results.values() for name in figures):
        row(name, named(name))
    row(f"weighted_breaches less {REFERENCE}'s", beyond_reference)


def bar(results: Sequence[Figures]) -> dict[Priority, float]:
    return {
        priority: weight * fmean(figures[f"breaches: {priority}"] for figures in results)
        for priority, weight in Policy().priority_weights.items()
    }


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds tools/ and data/sip")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 11))
    parser.add_argument("--years", type=int, nargs="+", default=YEARS, choices=YEARS)
    parser.add_argument("--load", type=float, action="append", help="default: 0.85")
    parser.add_argument("--reporting", nargs="+", choices=list(Reporting), default=list(Reporting))
    parser.add_argument("--urgent-interrupts", action="store_true", help="in every policy")
    parser.add_argument("--results", type=Path, help="keep results here, and resume from them")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--chart", type=Path, help="an SVG file to write")
    return parser.parse_args()


def main() -> None:
    given, panels = parse_arguments(), {}
    policies, loads = [*map(str, given.reporting), *BASELINES], given.load or [0.85]
    runs = [
        Run(policy, year, seed, load, given.urgent_interrupts)
        for load, seed, year, policy in product(loads, given.seeds, given.years, policies)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        kept = given.results or Path(scratch) / "results.jsonl"
        results = play_all(given.shared, runs, kept, given.processes)
    for load in loads:
        columns = {
            p: [run for run in runs if (run.policy, run.load) == (p, load)] for p in policies
        }
        title = f"{load:.0%} load, {len(given.years)} years, {len(given.seeds)} seeds"
        print(f"\n{title}\n")
        print_table(results, columns)
        panels[title] = {label(p): bar([results[r] for r in each]) for p, each in columns.items()}
    if given.chart:
        given.chart.write_text(draw(panels), encoding="utf-8")


if __name__ == "__main__":
    main()
