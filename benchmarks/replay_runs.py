"""Replays of the SiP years for the benchmarks. Each finished run is kept on disk, and not repeated.

A folder of results holds the baselines' runs under `baselines/`. The product's runs are under a
label, so that two versions of the code can be compared on the same draws.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from app.cli.simulate_sources import from_file
from app.domain.policy import Policy
from app.simulation.derivation import derive
from app.simulation.history import PastTicket
from app.simulation.measures import Measures
from app.simulation.options import Conditions, Deadlines, Estimates, Reporting, Usage
from app.simulation.replay import PRODUCT, best_run, play_baseline, play_product

YEARS = range(2005, 2010)
LOAD = 0.85


class Case(NamedTuple):
    """The tickets of a year that are replayed, and the conditions under which they are."""

    most_hours: int | None
    conditions: Conditions


CASES = {
    "plain": Case(None, Conditions(LOAD)),
    "parts": Case(40, Conditions(LOAD, parts=True)),
    "projects": Case(40, Conditions(LOAD, project_percent=60)),
    "guessed": Case(40, Conditions(LOAD, Estimates.GUESSED, Deadlines.FLAT)),
}


class Kind(NamedTuple):
    """A kind of replay: a case, what people report in it, and the baselines that are played."""

    case: str
    reporting: Reporting
    baselines: tuple[str, ...]


QUEUES = "index_queue", "shortest_first", "shared_queue"
KINDS = {
    "plain": Kind("plain", Reporting.PROMPT, (*QUEUES, "fewest_open", "round_robin")),
    "projects": Kind("projects", Reporting.CLOSES_ONLY, ("tickets_first", "fixed_blocks")),
    "parts": Kind("parts", Reporting.PROMPT, QUEUES),
    "guessed": Kind("guessed", Reporting.CLOSES_ONLY, QUEUES),
    "closes-only": Kind("plain", Reporting.CLOSES_ONLY, QUEUES),
    "sloppy": Kind("plain", Reporting.SLOPPY, QUEUES),
}


@dataclass(frozen=True)
class Variant:
    """A version of the product. Its name is that of its folder of results."""

    name: str = PRODUCT
    nightly: bool = True
    forecasts: bool = True
    patches: Mapping[str, object] = field(default_factory=dict)
    """The constants or functions that are replaced, by their dotted names."""

    def without_nightly(self) -> "Variant":
        return replace(self, name=f"{self.name}, no nightly", nightly=False)


class Run(NamedTuple):
    """One policy on one draw. The policy is a baseline's name, or a version of the product."""

    kind: str
    policy: str | Variant
    year: int
    seed: int


@dataclass(frozen=True)
class Results:
    """The runs in one folder."""

    shared: Path
    folder: Path

    def path(self, run: Run) -> Path:
        if isinstance(run.policy, Variant):
            place = self.folder / run.policy.name / run.kind
        else:
            place = self.folder / "baselines" / KINDS[run.kind].case / run.policy
        return place / f"{run.year}-{run.seed}.json"

    def has(self, run: Run) -> bool:
        return self.path(run).exists()

    def all_habits(self, run: Run) -> list[Measures]:
        """Return a finished run's results: one for the product, and a baseline's for each habit."""
        return [Measures(**each) for each in json.loads(self.path(run).read_text())["measures"]]

    def play_missing(self, runs: Iterable[Run], processes: int) -> None:
        """Play the runs that are not on disk yet, in the order given."""
        missing = list({self.path(run): run for run in runs if not self.has(run)}.values())
        with ExitStack() as stack:
            mapped = map
            if processes > 1:
                mapped = stack.enter_context(ProcessPoolExecutor(processes)).map
            for number, report in enumerate(mapped(self._play, missing), 1):
                print(f"{number} of {len(missing)}: {report}", file=sys.stderr, flush=True)

    def _play(self, run: Run) -> str:
        path = self.path(run)
        name = path.relative_to(self.folder)
        if path.exists():
            return f"{name} was played by another process"
        began = time.process_time()
        measures = play(self.shared, run)
        seconds = time.process_time() - began
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps({"seconds": seconds, "measures": list(map(asdict, measures))}))
        draft.replace(path)  # In one step, so that an interrupted run leaves no half of a file.
        return f"{name} had {best_run(measures).weighted_breaches:g} in {seconds:.0f} s"


def play(shared: Path, run: Run) -> list[Measures]:
    """Play one run. A baseline has a result for each of its habits, and the product has one."""
    kind = KINDS[run.kind]
    case = CASES[kind.case]
    scenario = derive(history_of(shared, run.year, case.most_hours), run.seed, case.conditions)
    if isinstance(run.policy, str):
        return play_baseline(scenario, Policy(), run.policy)
    variant = run.policy
    usage = Usage(
        kind.reporting, variant.nightly, variant.forecasts, follows_promises=run.kind == "plain"
    )
    with ExitStack() as stack:
        for target, value in variant.patches.items():
            stack.enter_context(patch(target, value))
        return [play_product(scenario, Policy(), run.seed, usage)]


@cache
def history_of(shared: Path, year: int, most_hours: int | None) -> list[PastTicket]:
    """Read one year of the SiP tasks, without those estimated at over `most_hours`."""
    command = [sys.executable, shared / "tools" / "sip_cases.py", "history", "--year", str(year)]
    if most_hours is not None:
        command += ["--most-hours", str(most_hours)]
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        subprocess.run(command, stdout=file, check=True)
        return from_file(Path(file.name), None)
