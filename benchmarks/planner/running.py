"""Runs planners as their users do, each in a process of its own, and has the referee score them."""

import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median

from app.domain.policy import Weights
from benchmarks.planner.demo import demo_problem

COMMAND = (str(Path(sys.executable).with_name("studio-dispatch")), "solve")
KILOBYTE = 1024 if sys.platform == "darwin" else 1
UNREFEREED = "further-"
"""Marks problems with rules that the referee does not know. The planner's checker scores them."""


@dataclass(frozen=True)
class Outcome:
    objective: float | None
    """The referee's score, or None if there was no plan."""
    bound: float | None
    status: str
    seconds: float
    """From the start of the process to its end."""
    first_plan_seconds: float | None
    megabytes: float

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        return (self.objective - self.bound) / self.objective


@dataclass(frozen=True)
class Bench:
    shared: Path
    scratch: Path
    peer_python: str
    seeds: int
    real_seeds: int
    public_seeds: int
    baseline_cap: float
    scale: float
    """Multiplies every time limit."""

    def make(self, kind: str, tasks: int, programmers: int, *more: str, seed: int = 1) -> Path:
        sizes = "--tasks", str(tasks), "--programmers", str(programmers), "--seed", str(seed)
        name = f"{kind}-{tasks}-{programmers}{''.join(more)}-{seed}"
        return self._problem(name, lambda: self._tool("make_problem.py", kind, *sizes, *more))

    def real(self, year: int, tickets: int, seed: int) -> Path:
        options = "--year", str(year), "--tickets", str(tickets), "--seed", str(seed)
        name = f"sip-{year}-{tickets}-{seed}"
        return self._problem(name, lambda: self._tool("sip_cases.py", "backlog", *options))

    def with_rule(self, problem: Path, rule: str) -> Path:
        name = f"{UNREFEREED}{rule}-{problem.stem}"
        return self._problem(name, lambda: self._tool("add_rule.py", rule, given=problem))

    def with_nightly_cost(self, problem: Path) -> Path:
        """Return the problem with the risk of a breach priced, as it is in a new studio."""

        def text() -> str:
            document = json.loads(problem.read_text())
            document["objective"]["breach"] = Weights().breach
            return json.dumps(document)

        return self._problem(f"{UNREFEREED}breach-{problem.stem}", text)

    def demo(self) -> Path:
        return self._problem(f"{UNREFEREED}demo", demo_problem)

    def solve(
        self, problem: Path, limit: float, seed: int = 1, command: Sequence[str] = COMMAND
    ) -> Outcome:
        limits = "--time-limit", f"{limit * self.scale:g}", "--seed", str(seed)
        return self.run(problem, *command, str(problem), *limits)

    def solve_each_seed(self, problem: Path, limit: float) -> list[Outcome]:
        return [self.solve(problem, limit, seed) for seed in range(1, self.seeds + 1)]

    def run(self, problem: Path, *command: str) -> Outcome:
        """Run a command that prints a plan, unless the scratch folder holds its outcome."""
        digest = hashlib.sha256(" ".join(command).encode()).hexdigest()[:12]
        kept = self.scratch / f"outcome-{problem.stem}-{digest}.json"
        if not kept.exists():
            kept.write_text(json.dumps(asdict(self._measure(problem, command))))
        return Outcome(**json.loads(kept.read_text()))

    def _measure(self, problem: Path, command: Sequence[str]) -> Outcome:
        """A plan that the referee refuses ends the benchmark."""
        plan_path, first, log = self.scratch / f"plan-{problem.name}", None, []
        began = time.monotonic()
        with (
            plan_path.open("w") as out,
            subprocess.Popen(command, stdout=out, stderr=subprocess.PIPE, text=True) as process,
        ):
            for line in process.stderr or ():
                log.append(line)
                if first is None and "objective" in line:
                    first = time.monotonic() - began
            usage = os.wait4(process.pid, 0)[2]
        seconds, megabytes = time.monotonic() - began, usage.ru_maxrss / KILOBYTE / 1024
        if not plan_path.stat().st_size:
            raise RuntimeError(f"{' '.join(command)} printed no plan:\n{''.join(log)}")
        plan = json.loads(plan_path.read_text())
        objective = plan["objective"] if plan["tasks"] else None
        if plan["tasks"] and not problem.name.startswith(UNREFEREED):
            objective = json.loads(self._tool("referee.py", problem, plan_path))["objective"]
        print(f"{problem.stem}: {objective}, bound {plan['bound']}, {seconds:.1f} s", flush=True)
        return Outcome(objective, plan["bound"], plan["status"], seconds, first, megabytes)

    def _problem(self, name: str, text: Callable[[], str]) -> Path:
        if not (path := self.scratch / f"{name}.json").exists():
            path.write_text(text())
        return path

    def _tool(self, name: str, *arguments: str | Path, given: Path | None = None) -> str:
        command = [sys.executable, self.shared / "tools" / name, *arguments]
        return subprocess.check_output(command, input=given.read_text() if given else "", text=True)


def figure(value: float | None, form: str = ",.0f") -> str:
    return "none" if value is None else format(value, form)


def spread(values: list[float | None], form: str = ",.0f") -> str:
    """The median, with the least and the most if they differ."""
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return f"none in {len(values) - len(known)} of {len(values)}"
    least, middle, most = (format(pick(known), form) for pick in (min, median, max))
    return middle if least == most else f"{middle} ({least} to {most})"


def table(header: str, rows: list[list[str]]) -> str:
    names = header.split(" | ")
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
