"""The tables of docs/benchmarks.md. Each function measures one and returns it as Markdown."""

import csv
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean, median

from benchmarks.planner.running import Bench, Outcome, figure, spread, table

HERE = Path(__file__).parent
PAPER_SIZES = [(15, 10, 2), (50, 10, 2), (100, 10, 2)]
PAPER_SIZES += [(50, 15, 2), (50, 30, 2), (50, 100, 2), (50, 10, 5), (50, 10, 10)]
STUDIO_SIZES = [(100, 10, 10), (300, 15, 20), (1_000, 40, 60)]
"""Tasks, programmers and seconds."""
YEARS = 2007, 2009
NIGHTLY_SECONDS = 60


def real(bench: Bench) -> str:
    seeds, rows = range(1, bench.real_seeds + 1), []
    problems = {
        f"{tickets} tickets": [bench.real(year, tickets, seed) for year in YEARS for seed in seeds]
        for tickets in (40, 80, 160)
    }
    with_risk = list(map(bench.with_nightly_cost, problems["40 tickets"]))
    problems["40 tickets, with the risk of a breach"] = with_risk
    problems["The demo's nightly run"] = [bench.demo()]
    for name, paths in problems.items():
        runs = [bench.solve(path, NIGHTLY_SECONDS) for path in paths]
        rows.append(
            [
                name,
                f"{sum(run.status == 'optimal' for run in runs)} of {len(runs)}",
                spread([run.gap for run in runs], ".2%"),
                spread([run.seconds for run in runs], ".0f"),
                f"{max(run.megabytes for run in runs):,.0f} MB",
            ]
        )
    return table("Backlog | Proven optimal | Proven gap | Seconds | Memory", rows)


def studio(bench: Bench) -> str:
    return _backlogs(bench, sorted([*STUDIO_SIZES, (100, 10, NIGHTLY_SECONDS)]))


def calendars(bench: Bench) -> str:
    return _backlogs(bench, [(300, 15, 60), (1_000, 40, 60)], "--calendars")


def large(bench: Bench) -> str:
    return _backlogs(bench, [(5_000, 100, 120)])


def _backlogs(bench: Bench, sizes: list[tuple[int, int, int]], *more: str) -> str:
    rows = []
    for tasks, programmers, limit in sizes:
        runs = [
            bench.solve(bench.make("studio", tasks, programmers, *more, seed=seed), limit)
            for seed in range(1, bench.seeds + 1)
        ]
        rows.append(
            [
                f"{tasks:,} x {programmers}",
                f"{limit * bench.scale:g} s",
                str(len(runs)),
                figure(runs[0].objective),
                spread([run.gap for run in runs], ".1%"),
                f"{max(run.first_plan_seconds or run.seconds for run in runs):.1f} s",
                f"{max(run.seconds for run in runs):.1f} s",
                f"{max(run.megabytes for run in runs):,.0f} MB",
            ]
        )
    header = "Tasks x programmers | Limit | Problems | Objective of the first | Proven gap"
    return table(f"{header} | First plan | Whole command | Memory", rows)


def rules(bench: Bench) -> str:
    seeds, rows = range(1, bench.seeds + 1), []
    plain = [bench.make("studio", 300, 15, "--calendars", seed=seed) for seed in seeds]
    for rule in ("part-day", "resource", "reserve"):
        runs = [bench.solve(bench.with_rule(problem, rule), 20) for problem in plain]
        gaps = spread([run.gap for run in runs], ".1%")
        rows.append([f"`{rule}`", str(len(runs)), figure(runs[0].objective), gaps])
    return table("Rule | Problems | Objective of the first | Proven gap", rows)


def paper(bench: Bench) -> str:
    rows = []
    for tasks, programmers, skills in PAPER_SIZES:
        problem = bench.make("paper", tasks, programmers, "--skills", str(skills))
        runs = bench.solve_each_seed(problem, 5)
        rows.append(
            [
                f"{tasks} x {programmers} x {skills}",
                spread([run.objective for run in runs], ".4f"),
                f"{sum(run.status == 'optimal' for run in runs)} of {len(runs)}",
                spread([run.seconds for run in runs], ".1f"),
            ]
        )
    return table("Tasks x programmers x skills | Objective | Proven optimal | Seconds", rows)


def baseline(bench: Bench) -> str:
    """HiGHS searches on one core, so the two baselines run side by side."""
    problems = {tasks: bench.make("paper", tasks, 10) for tasks in (50, 100)}
    cap = bench.baseline_cap * bench.scale

    def as_written(problem: Path) -> Outcome:
        return bench.run(problem, sys.executable, f"{HERE}/paper_model.py", f"{problem}", f"{cap}")

    with ThreadPoolExecutor(len(problems)) as pool:
        theirs = list(pool.map(as_written, problems.values()))
    rows = []
    for tasks, other in zip(problems, theirs, strict=True):
        seconds = f"{other.seconds:.0f} s"
        if other.status != "optimal":
            seconds += f", stopped by a cap of {cap:g} s"
        result = f"{figure(other.objective, '.4f')}, bound {figure(other.bound, '.4f')}"
        rows.append([str(tasks), result, seconds])
    return table("Tasks | The paper's model | Its time", rows)


def peer(bench: Bench) -> str:
    rows, script, limit = [], str(HERE / "peer.py"), str(60 * bench.scale)
    for tasks, programmers, _ in STUDIO_SIZES:
        problem = bench.make("studio", tasks, programmers)
        greedy = bench.run(problem, bench.peer_python, script, str(problem), "0")
        other = bench.run(problem, bench.peer_python, script, str(problem), limit)
        runs = bench.solve_each_seed(problem, 5)
        rows.append(
            [
                f"{tasks:,} x {programmers}",
                figure(greedy.objective),
                figure(other.objective),
                f"{other.megabytes:,.0f} MB",
                spread([run.objective for run in runs]),
                f"{max(run.megabytes for run in runs):,.0f} MB",
            ]
        )
    header = "Tasks x programmers | Greedy plan | PyJobShop from it, 60 s | Its memory"
    return table(f"{header} | `solve`, 5 s | Its memory", rows)


def public(bench: Bench) -> str:
    folder, rows = bench.shared / "data" / "problems", []
    with (folder / "best_known.csv").open() as file:
        known = {row["problem"]: int(row["makespan"]) for row in csv.DictReader(file)}
    for family in sorted({name.split("-")[0] for name in known}):
        names = [name for name in known if name.startswith(f"{family}-")]
        seeds = range(1, bench.public_seeds + 1)
        runs = {n: [bench.solve(folder / f"{n}.json", 10, seed) for seed in seeds] for n in names}
        found = {n: [run.objective or float("inf") for run in runs[n]] for n in names}
        gaps = [mean(found[n][seed - 1] / known[n] - 1 for n in names) for seed in seeds]
        middle = {name: median(found[name]) for name in names}
        worse = [f"`{n}` {middle[n]:g} ({known[n]})" for n in names if middle[n] > known[n]]
        rows.append(
            [
                f"`{family}`",
                str(len(names)),
                str(len(seeds)),
                spread([*gaps], ".2%"),
                str(sum(middle[name] < known[name] for name in names)),
                str(sum(all(run.status == "optimal" for run in runs[n]) for n in names)),
                ", ".join(worse) or "none",
            ]
        )
    header = "Family | Problems | Seeds | Mean gap to best known | Better | Proven optimal"
    return table(f"{header} | Worse (best known)", rows)


def ablation(bench: Bench) -> str:
    cases = {
        "40 real tickets": (bench.real(YEARS[0], 40, 1), 20),
        "80 real tickets": (bench.real(YEARS[0], 80, 1), NIGHTLY_SECONDS),
        "`paper` 100 x 10": (bench.make("paper", 100, 10, "--skills", "2"), 5),
    }
    ablated, rows = (sys.executable, str(HERE / "ablated.py")), []
    for name, (problem, limit) in cases.items():
        runs = bench.solve(problem, limit), bench.solve(problem, limit, command=ablated)
        rows.append([name, f"{limit * bench.scale:g} s", *map(_with_gap, runs)])
    return table("Problem | Limit | With the MILP | Without", rows)


def _with_gap(run: Outcome) -> str:
    if run.objective is None:
        return "no valid plan"
    return f"{run.objective:,.7g} ({figure(run.gap, '.2%')})"


SECTIONS = {
    section.__name__: section
    for section in (real, studio, calendars, large, rules, ablation, paper, peer, public, baseline)
}
