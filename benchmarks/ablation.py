"""What each part of the dispatcher is worth: python -m benchmarks.ablation HISTORY.csv...

Each history is replayed at 85% load with each seed, in full and with one part left out. The
differences are paired, and given with their 95% intervals.
"""

import argparse
import json
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from functools import cache
from pathlib import Path
from statistics import fmean, stdev
from typing import Any
from unittest.mock import patch

from app.cli.simulate_sources import from_file
from app.domain.policy import Policy
from app.simulation.dispatching import Dispatching
from app.simulation.measures import measure
from app.simulation.office import play
from app.simulation.reporting import Reporting
from app.simulation.scenario import derive

LOAD = 0.85
DISPATCH = "app.scheduling.dispatch"
FIGURES = ("weighted_breaches", "weighted_late_hours", "moves_per_ticket", "firm_kept")


def nothing(*arguments: object, **options: object) -> None:
    return None


VARIANTS: dict[str, dict[str, object]] = {
    "whole": {},
    "without going ahead": {f"{DISPATCH}.placing._rule": nothing},
    "without choosing when free": {f"{DISPATCH}.improvement.choose_next": nothing},
    "without reinsertion": {f"{DISPATCH}.improvement.reinsert": nothing},
    "without coverage": {f"{DISPATCH}.tuning.UNCOVERED_HOURS": 10**6},
    "without doubt": {f"{DISPATCH}.tuning.DOUBT_HOURS": 0},
    "without stepping aside": {f"{DISPATCH}.tuning.RIPPLE": 10**6},
    "without the firm price": {f"{DISPATCH}.tuning.FIRM_SHARE": 0},
    "without asking first": {"app.simulation.dispatching.worth_asking_about": lambda *given: []},
    "without nightly runs": {"app.simulation.dispatching.Dispatching._run_nightly": nothing},
}

history_of = cache(lambda path: from_file(path, None))


def replay(
    path: Path, seed: int, patches: dict[str, object], reporting: Reporting
) -> dict[str, Any]:
    """No forecasts are made, since they steer nothing."""
    scenario, began = derive(history_of(path), seed, LOAD), time.process_time()
    with ExitStack() as stack:
        for target, value in (
            patches | {"app.simulation.forecaster.Forecaster.arrived": nothing}
        ).items():
            stack.enter_context(patch(target, value))
        product = Dispatching(scenario.team, scenario.hours, Policy(), seed, reporting)
        measures = asdict(measure(scenario, play(scenario, product), Policy()))
    return measures | {
        "moves_per_ticket": product.moves / len(scenario.jobs),
        "handovers_per_ticket": product.handovers / len(scenario.jobs),
        "assignments_per_ticket": product.assignments / len(scenario.jobs),
        "firm_kept": product.firm_kept,
        "cpu": time.process_time() - began,
    }


def table(results: dict[str, list[dict[str, Any]]]) -> Iterator[str]:
    yield f"| Variant | {' | '.join(FIGURES)} |"
    whole = results["whole"]
    yield f"| whole | {' | '.join(f'{fmean(run[key] for run in whole):.2f}' for key in FIGURES)} |"
    for name in list(results)[1:]:
        cells = []
        for key in FIGURES:
            gaps = [run[key] - base[key] for run, base in zip(results[name], whole, strict=True)]
            cells.append(f"{fmean(gaps):+.2f} ± {2 * stdev(gaps) / len(gaps) ** 0.5:.2f}")
        yield f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[3, 4])
    parser.add_argument("--without", nargs="*", help="the parts to leave out; by default each")
    parser.add_argument("--reporting", type=Reporting, default=Reporting.PROMPT)
    arguments, results = parser.parse_args(), {}
    parts = arguments.without
    for name in VARIANTS if parts is None else ["whole", *(f"without {part}" for part in parts)]:
        results[name] = []
        for seed in arguments.seeds:
            for path in arguments.histories:
                run = replay(path, seed, VARIANTS[name], arguments.reporting)
                results[name].append(run)
                print(
                    json.dumps({**run, "variant": name, "history": path.stem, "seed": seed}),
                    flush=True,
                )
    print(*table(results), sep="\n")


if __name__ == "__main__":
    main()
