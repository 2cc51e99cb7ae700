"""The replays in docs/simulation.md: python -m benchmarks.published_replays SHARED RESULTS

This plays them in order of importance, and goes on from the runs that are already in RESULTS. With
--write it plays nothing, and puts the tables of what is finished into the page. Each table uses the
seeds for which all of its runs are there, and says how many those are.
"""

import argparse
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.processes.garbage import collect_garbage_rarely
from app.simulation.means import estimate, paired_ratio
from app.simulation.replay import label
from benchmarks.replay import Column, Figure, add_draw_arguments, breaches, markdown, shown
from benchmarks.replay_runs import KINDS, Results, Run, Variant

PAGE = Path(__file__).parents[1] / "docs" / "simulation.md"
WITH_NIGHTLY, WITHOUT_NIGHTLY = "with nightly runs", "without nightly runs"
ORDER = (
    [("projects", WITH_NIGHTLY), ("plain", WITH_NIGHTLY), ("guessed", WITH_NIGHTLY)],
    [("parts", WITH_NIGHTLY), ("parts", WITHOUT_NIGHTLY)],
    [("sloppy", WITH_NIGHTLY)],
    [("closes-only", WITH_NIGHTLY)],
    [("plain", WITHOUT_NIGHTLY), ("guessed", WITHOUT_NIGHTLY), ("projects", WITHOUT_NIGHTLY)],
)
"""The groups of replays, most important first. A group is played seed by seed."""
TITLES = {
    "plain": "Plain",
    "parts": "Parts",
    "guessed": "Raw tickets",
    "projects": "Projects",
    "closes-only": "Plain, `closes-only`",
    "sloppy": "Plain, `sloppy`",
}
Rows = Iterator[list[str]]


def field(name: str) -> Figure:
    """Return a function that reads the measure of this name."""
    return lambda measures: getattr(measures, name)


@dataclass(frozen=True)
class Replays:
    """The published replays, as far as they have been played."""

    results: Results
    label: str
    years: Sequence[int]
    seeds: Sequence[int]

    def product(self, kind: str, nightly: str = WITH_NIGHTLY) -> Column:
        variant = Variant(self.label)
        if nightly == WITHOUT_NIGHTLY:
            variant = replace(variant.without_nightly(), forecasts=False)
        return self.column(kind, variant)

    def column(self, kind: str, policy: str | Variant) -> Column:
        return Column(self.results, kind, policy, self.years, self.seeds)

    def baselines(self, kind: str) -> list[Column]:
        return [self.column(kind, name) for name in KINDS[kind].baselines]

    def in_order(self) -> Iterator[Run]:
        for group in ORDER:
            columns = [self.product(*each) for each in group]
            columns += [baseline for kind, _ in group for baseline in self.baselines(kind)]
            runs = [run for column in columns for run in column.runs()]
            yield from sorted(runs, key=lambda run: run.seed)

    def finished(self, *columns: Column) -> list[Column]:
        """Return the columns, cut to the seeds for which all of them have every year."""
        runs = [run for column in columns for run in column.runs()]
        lacking = {run.seed for run in runs if not self.results.has(run)}
        seeds = [seed for seed in self.seeds if seed not in lacking]
        return [replace(column, seeds=seeds) for column in columns]


def headline(replays: Replays) -> Rows:
    """Yield each replay's weighted breaches beside those of its best baseline."""
    yield [
        *("Replay", "Seeds", "Dispatch", "Best queue", "Its breaches"),
        *("Dispatch over that", "The same with fixed habits"),
    ]
    for kind, title in TITLES.items():
        product, *baselines = replays.finished(replays.product(kind), *replays.baselines(kind))
        if product.seeds:
            best = min(baselines, key=lambda column: column.mean(breaches).mean)
            yield [
                *(title, str(len(product.seeds)), shown(product.mean(breaches))),
                *(label(best.name), shown(best.mean(breaches)), shown(product.over(best), ".2f")),
                shown(product.over(best.without_hindsight()), ".2f"),
            ]


def _by_policy(replays: Replays, kind: str, rows: dict[str, tuple[str, str | None]]) -> Rows:
    """Yield a table with a column for each policy, and a row for each measure and its format."""
    columns = replays.finished(replays.product(kind), *replays.baselines(kind))
    yield ["", "Dispatch", *(label(column.name) for column in columns[1:])]
    for heading, (name, form) in rows.items():
        yield [heading, *(shown(column.mean(field(name)), form) for column in columns)]


def plain(replays: Replays) -> Rows:
    """Yield the main measures of every policy on one-part tickets."""
    rows = {
        "Weighted breaches": ("weighted_breaches", None),
        "Weighted late hours": ("weighted_late_hours", ",.0f"),
        "Hours to finish a ticket": ("mean_hours_to_finish", None),
        "Time idle while work waited": ("idle_beside_work_share", ".1%"),
        "Moves of a ticket before it is begun": ("moves_per_ticket", ".1f"),
        "Of those, to another person": ("handovers_per_ticket", ".1f"),
    }
    yield from _by_policy(replays, "plain", rows)


def projects(replays: Replays) -> Rows:
    """Yield what each policy costs tickets and projects."""
    rows = {
        "Weighted breaches": ("weighted_breaches", None),
        "Project shortfall": ("project_shortfall", ".1%"),
        "Switches between project and tickets, a day": ("switches_per_day", ".2f"),
        "Hours to finish a ticket": ("mean_hours_to_finish", None),
    }
    yield from _by_policy(replays, "projects", rows)
    product, *others = replays.finished(replays.product("projects"), *replays.baselines("projects"))
    ratio = product.over(others[0], field("project_shortfall"))
    yield ["Shortfall over that of tickets first", shown(ratio, ".2f"), "", ""]


def nightly(replays: Replays) -> Rows:
    """Yield the weighted breaches with and without nightly runs."""
    yield ["Replay", "Seeds", "With nightly runs", "Without", "With over without"]
    for kind in ("parts", "plain", "guessed", "projects"):
        ours, theirs = replays.finished(
            replays.product(kind), replays.product(kind, WITHOUT_NIGHTLY)
        )
        if ours.seeds:
            means = (shown(column.mean(breaches)) for column in (ours, theirs))
            yield [TITLES[kind], str(len(ours.seeds)), *means, shown(ours.over(theirs), ".2f")]


def dates(replays: Replays) -> Rows:
    """Yield how the likely and safe finishes did, beside a table of past lead times."""
    yield [
        *("Replay", "Likely held", "Safe held", "P50 loss", "The table's"),
        *("P90 loss", "The table's", "P90 loss over the table's"),
    ]
    for kind, title in TITLES.items():
        [column] = replays.finished(replays.product(kind))
        if not column.seeds:
            continue
        held = (shown(column.mean(field(name)), ".1%") for name in ("p50_held", "p90_held"))
        names = "p50_loss_hours", "table_p50_loss_hours", "p90_loss_hours", "table_p90_loss_hours"
        losses = [column.values(field(name)) for name in names]
        ratio = shown(paired_ratio(*losses[2:]), ".2f")
        yield [title, *held, *(shown(estimate(each), ".2f") for each in losses), ratio]


def promised(replays: Replays) -> Rows:
    """Yield how the promised dates and the alarms turned out."""
    [column] = replays.finished(replays.product("plain"))
    yield ["In the plain replay", "Mean"]
    for heading, name, form in [
        ("Tickets done by the first promised date", "first_date_held", ".1%"),
        ("Tickets whose promised date was changed", "date_changed", ".1%"),
        ("Changes, a ticket", "date_changes_per_ticket", ".2f"),
        ("Tickets a year with an `sla_chance` under 0.5 at intake", "alarms", ".0f"),
        ("Late tickets that were among those", "alarm_recall", ".0%"),
    ]:
        yield [heading, shown(column.mean(field(name)), form)]


def reporting(replays: Replays) -> Rows:
    """Yield how well the plan knew who did what, for each way of reporting."""
    kinds = {"plain": "`prompt`", "closes-only": "`closes-only`", "sloppy": "`sloppy`"}
    columns = [replays.finished(replays.product(kind))[0] for kind in kinds]
    yield ["", *kinds.values()]
    for heading, name, form in [
        ("Firm tasks done by the person named", "firm_kept", ".1%"),
        ("Assignments sent to the helpdesk, a ticket", "assignments_per_ticket", ".2f"),
        ("Questions to colleagues, a ticket", "questions_per_ticket", ".2f"),
    ]:
        yield [heading, *(shown(column.mean(field(name)), form) for column in columns)]


TABLES: list[Callable[[Replays], Rows]] = [
    *(headline, plain, projects, nightly),
    *(dates, promised, reporting),
]
"""In the page, each stands between the comments `<!-- NAME -->` and `<!-- end -->`."""


def write_tables(replays: Replays, page: Path) -> None:
    """Replace each marked table in the page, and print it."""
    text = page.read_text(encoding="utf-8")
    for table in TABLES:
        mark = f"<!-- {table.__name__} -->"
        block = f"{mark}\n{markdown(list(table(replays)))}\n<!-- end -->"
        found = re.search(f"{mark}.*?<!-- end -->", text, flags=re.DOTALL)
        if found is None:
            raise SystemExit(f"{page} has no place marked {mark}.")
        text = text[: found.start()] + block + text[found.end() :]
        print(block, end="\n\n")
    page.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_draw_arguments(parser, seeds=range(1, 6))
    parser.add_argument("--write", type=Path, nargs="?", const=PAGE, metavar="PAGE")
    given = parser.parse_args()
    collect_garbage_rarely()
    replays = Replays(Results(given.shared, given.results), given.label, given.years, given.seeds)
    if given.write:
        write_tables(replays, given.write)
    else:
        replays.results.play_missing(replays.in_order(), given.processes)


if __name__ == "__main__":
    main()
