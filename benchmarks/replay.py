"""The product against the baselines on the SiP tasks: python -m benchmarks.replay SHARED RESULTS

Each year from 2005 to 2009 is replayed with each seed. A figure is the mean for a year, with its
95% interval. Every policy plays the same draws, so differences and ratios are paired.

Finished runs are kept in the folder RESULTS, and the command goes on from them. After a change to
the product, give another --label; --against then compares the two.
"""

import argparse
import ast
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from app.processes.garbage import collect_garbage_rarely
from app.simulation.means import Estimate, estimate, paired_difference, paired_ratio
from app.simulation.measures import Measures
from app.simulation.replay import PRODUCT, best_run
from benchmarks.replay_runs import KINDS, YEARS, Results, Run, Variant

Figure = Callable[[Measures], float | None]


def breaches(measures: Measures) -> float:
    return measures.weighted_breaches


@dataclass(frozen=True)
class Column:
    """One policy in one kind of replay, over some years and seeds."""

    results: Results
    kind: str
    policy: str | Variant
    years: Sequence[int]
    seeds: Sequence[int]
    habits: int | None = None
    """The number of a baseline's habits that count. With None, the best in each draw do."""

    @property
    def name(self) -> str:
        return self.policy.name if isinstance(self.policy, Variant) else self.policy

    def runs(self) -> list[Run]:
        return [Run(self.kind, self.policy, year, s) for s in self.seeds for year in self.years]

    def values(self, figure: Figure) -> list[list[float]] | None:
        """Return a figure by year and seed, or None if a run is missing or lacks that figure."""
        if not self.seeds or not all(map(self.results.has, self.runs())):
            return None
        by_year = [[figure(self._measures(y, s)) for s in self.seeds] for y in self.years]
        return None if any(None in values for values in by_year) else by_year

    def _measures(self, year: int, seed: int) -> Measures:
        runs = self.results.all_habits(Run(self.kind, self.policy, year, seed))
        return best_run(runs) if self.habits is None else runs[self.habits]

    def without_hindsight(self) -> "Column":
        """Return the column with the habits that have the fewest breaches over all draws."""
        count = len(self.results.all_habits(self.runs()[0]))
        columns = (replace(self, habits=number) for number in range(count))
        return min(columns, key=lambda column: column.mean(breaches).mean)

    def mean(self, figure: Figure) -> Estimate | None:
        values = self.values(figure)
        return values and estimate(values)

    def less(self, other: "Column", figure: Figure = breaches) -> Estimate | None:
        ours, theirs = self.values(figure), other.values(figure)
        return ours and theirs and paired_difference(ours, theirs)

    def over(self, other: "Column", figure: Figure = breaches) -> Estimate | None:
        ours, theirs = self.values(figure), other.values(figure)
        return ours and theirs and paired_ratio(ours, theirs)


def shown(figure: Estimate | None, form: str | None = None) -> str:
    """Write a mean and its margin, by default with as many decimals as suit its size."""
    if figure is None:
        return "-"
    if form is None:
        decimals = sum(abs(figure.mean) < limit for limit in (1_000, 10, 1))
        form = f",.{decimals}f"
    if figure.margin is None:
        return format(figure.mean, form)
    return f"{figure.mean:{form}} ± {figure.margin:{form.lstrip('+')}}"


def markdown(rows: Sequence[Sequence[str]]) -> str:
    """Write a table, whose first row has the headings."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]]).replace("|  |", "| |")


def every_measure(columns: Sequence[Column]) -> Iterator[list[str]]:
    """Yield the rows of a table of all measures. The first column is compared with each other."""
    first, *others = columns
    yield ["", *(column.name for column in columns)]
    yield [f"breaches: {first.name} over this", "", *(shown(first.over(c)) for c in others)]
    yield [f"breaches: {first.name} less this", "", *(shown(first.less(c)) for c in others)]
    for name in (each.name for each in fields(Measures)):

        def number(measures: Measures, name: str = name) -> float | None:
            value = getattr(measures, name)
            return value if isinstance(value, int | float) else None

        means = [column.mean(number) for column in columns]
        if any(means):
            yield [name, *map(shown, means)]


def add_draw_arguments(parser: argparse.ArgumentParser, seeds: Sequence[int]) -> None:
    parser.add_argument("shared", type=Path, help="the folder that holds tools/ and data/sip")
    parser.add_argument("results", type=Path, help="the folder in which finished runs are kept")
    parser.add_argument("--seeds", type=int, nargs="+", default=seeds)
    parser.add_argument("--years", type=int, nargs="+", default=YEARS, choices=YEARS)
    parser.add_argument("--label", default=PRODUCT, help="a name for this version of the product")
    parser.add_argument("--processes", type=int, default=1)


def constant(text: str) -> tuple[str, object]:
    name, _, value = text.partition("=")
    return name, ast.literal_eval(value)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_draw_arguments(parser, seeds=[11, 12])
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=["plain"])
    parser.add_argument("--against", nargs="+", default=[], help="labels of earlier runs")
    parser.add_argument("--nightly", choices=["with", "without", "both"], default="with")
    parser.add_argument("--forecasts", action="store_true", help="also measure the dates")
    parser.add_argument("--all-baselines", action="store_true", help="not only the strongest")
    parser.add_argument(
        "--set",
        type=constant,
        action="append",
        default=[],
        metavar="MODULE.NAME=VALUE",
        help="replace a constant, such as app.scheduling.dispatch.tuning.FIRM_HOURS=2",
    )
    return parser.parse_args()


def main() -> None:
    given = parse_arguments()
    collect_garbage_rarely()
    results = Results(given.shared, given.results)
    product = Variant(given.label, forecasts=given.forecasts, patches=dict(given.set))
    variants = {
        "with": [product],
        "without": [product.without_nightly()],
        "both": [product, product.without_nightly()],
    }[given.nightly]
    for kind in given.kinds:
        baselines = KINDS[kind].baselines if given.all_baselines else KINDS[kind].baselines[:1]
        played, earlier = (
            [Column(results, kind, policy, given.years, given.seeds) for policy in policies]
            for policies in ([*variants, *baselines], map(Variant, given.against))
        )
        results.play_missing((run for column in played for run in column.runs()), given.processes)
        print(f"\n{kind}: years {list(given.years)}, seeds {given.seeds}\n")
        print(markdown(list(every_measure([*played, *earlier]))), flush=True)


if __name__ == "__main__":
    main()
