"""The table, the JSON and the chart that `studio-dispatch simulate` puts out."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import typer
from rich import box
from rich.bar import Bar
from rich.console import Console
from rich.table import Column, Table

from app.domain.policy import Policy, Priority
from app.simulation import chart
from app.simulation.means import Estimate, breaches_over_product, mean_replay
from app.simulation.measures import Measures
from app.simulation.replay import PRODUCT, Replay, label

_BAR_WIDTH = 28


def _breaches(priority: Priority) -> Callable[[Measures], float]:
    return lambda measures: measures.breaches[priority]


_ROWS: list[tuple[str, Callable[[Measures], float | None], str]] = [
    ("Weighted breaches", lambda m: m.weighted_breaches, ",.1f"),
    *((f"  {priority} tickets", _breaches(priority), ",.1f") for priority in reversed(Priority)),
    ("Weighted h late", lambda m: m.weighted_late_hours, ",.0f"),
    ("Hours to start", lambda m: m.mean_hours_to_start, ",.1f"),
    ("Hours to finish", lambda m: m.mean_hours_to_finish, ",.1f"),
    ("Idle time", lambda m: m.idle_share, ".1%"),
    ("  beside work", lambda m: m.idle_beside_work_share, ".1%"),
    ("Interruptions", lambda m: m.interruptions, ",.0f"),
    ("Project shortfall", lambda m: m.project_shortfall, ".1%"),
    ("  switches a day", lambda m: m.switches_per_day, ".1f"),
]
"""Each row of the table has a heading, a figure and a format."""

_PRODUCT_ROWS: list[tuple[str, Callable[[Measures], float | None], str]] = [
    ("Moves a ticket", lambda m: m.moves_per_ticket, ".1f"),
    ("  to another person", lambda m: m.handovers_per_ticket, ".1f"),
    ("Assignments a ticket", lambda m: m.assignments_per_ticket, ".2f"),
    ("Firm crews kept", lambda m: m.firm_kept, ".0%"),
    ("P50 promise held", lambda m: m.p50_held, ".0%"),
    ("P90 promise held", lambda m: m.p90_held, ".0%"),
    ("P50 loss, in hours", lambda m: m.p50_loss_hours, ".1f"),
    ("  by past lead times", lambda m: m.table_p50_loss_hours, ".1f"),
    ("P90 loss, in hours", lambda m: m.p90_loss_hours, ".1f"),
    ("  by past lead times", lambda m: m.table_p90_loss_hours, ".1f"),
    ("First promised date held", lambda m: m.first_date_held, ".0%"),
    ("  was changed", lambda m: m.date_changed, ".0%"),
    ("Alarms at intake", lambda m: m.alarms, ",.1f"),
    ("  that came true", lambda m: m.alarm_precision, ".0%"),
    ("  breaches foreseen", lambda m: m.alarm_recall, ".0%"),
]
"""These rows apply only to the product, since a baseline has no plan and gives no dates."""


@dataclass(frozen=True)
class Report:
    """The results of all draws, for the team as it is and perhaps for a larger one."""

    policy: Policy
    made_up: bool
    added: list[str]
    """The skills of each programmer that `what_if` has beyond the team."""
    draws: list[Replay]
    what_if: list[Replay] | None = None

    def print(self, *, as_json: bool) -> None:
        if as_json:
            document = {"made_up": self.made_up, **_as_json(self.draws), "what_if": None}
            if self.what_if is not None:
                document["what_if"] = {"added": self.added, **_as_json(self.what_if)}
            typer.echo(json.dumps(document, indent=2))
            return
        # Skills come from the studio's files, so nothing here is read as markup.
        console = Console(markup=False, highlight=False, emoji=False)
        for title, draws in self._titled().items():
            mean = mean_replay(draws)
            console.print(
                f"{title}: {mean.tickets:,} tickets, {mean.programmers} programmers, "
                f"{mean.working_days:,} working days, {mean.load:.0%} load.",
                style="bold",
            )
            console.print(_table(mean), _product_table(mean), _bars(draws), "")
        console.print(*self._footnotes(), sep="\n")

    def chart(self) -> str:
        """Return the weighted breaches of each policy as an SVG picture."""
        weights, panels = self.policy.priority_weights, {}
        for title, draws in self._titled().items():
            mean = mean_replay(draws)
            panels[f"{title}, {mean.load:.0%} load"] = {
                label(name): {p: weights[p] * each.breaches[p] for p in Priority}
                for name, each in mean.policies.items()
            }
        return chart.draw(panels)

    def _titled(self) -> dict[str, list[Replay]]:
        titled = {"A made-up history" if self.made_up else "Your history": self.draws}
        if self.what_if is not None:
            added = " and one for ".join(self.added)
            titled[f"With one more programmer for {added}"] = self.what_if
        return titled

    def _footnotes(self) -> list[str]:
        mean = mean_replay(self.draws)
        weights = ", ".join(f"{p} {w:g}" for p, w in self.policy.priority_weights.items())
        notes = [
            _about_draws(self.draws),
            f"A breach weighs: {weights}. Hours are working hours.",
            "Weighted breaches that starting on arrival would not have avoided: "
            f"{mean.unavoidable_weighted_breaches:.1f}.",
            f"Reporting to Dispatch is {mean.reporting}; the baselines know all at once.",
            "Each baseline counts with its best habits in each draw. Most often those were:",
            *(f"  {label(n)}: {m.variant}" for n, m in mean.policies.items() if m.variant),
        ]
        if self.what_if is not None:
            before, after = mean.policies[PRODUCT], mean_replay(self.what_if).policies[PRODUCT]
            notes.append(
                f"With the larger team, weighted breaches go from {before.weighted_breaches:.1f} "
                f"to {after.weighted_breaches:.1f}, and the mean time to finish from "
                f"{before.mean_hours_to_finish:.1f} to {after.mean_hours_to_finish:.1f} hours."
            )
        return notes


def _about_draws(draws: list[Replay]) -> str:
    if len(draws) == 1:
        return "This is one draw, and one draw can rank the policies by luck."
    return (
        f"Figures are means over {len(draws)} draws, which all policies share. A difference "
        "within its ± (a 95% interval) may be luck; --seeds plays more draws."
    )


def _as_json(draws: list[Replay]) -> dict[str, Any]:
    """Return the means over the draws, with the seeds and each baseline's paired difference."""
    document = asdict(mean_replay(draws))
    document["seeds"] = [draw.seed for draw in draws]
    differences = breaches_over_product(draws)
    for name, measures in document["policies"].items():
        difference = differences.get(name)
        measures["weighted_breaches_over_dispatch"] = asdict(difference) if difference else None
    return document


def _table(replay: Replay) -> Table:
    table = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
    table.add_column("", no_wrap=True, min_width=max(len(heading) for heading, *_ in _ROWS))
    for name in replay.policies:
        table.add_column(label(name).replace(" ", "\n"), justify="right")
    for heading, figure, form in _ROWS:
        values = [figure(measures) for measures in replay.policies.values()]
        if None not in values:
            table.add_row(heading, *(format(value, form) for value in values))
    return table


def _product_table(replay: Replay) -> Table:
    table = Table("Dispatch's plan and dates", Column(justify="right"), box=box.SIMPLE_HEAD)
    for heading, figure, form in _PRODUCT_ROWS:
        value = figure(replay.policies[PRODUCT])
        table.add_row(heading, "-" if value is None else format(value, form))
    return table


def _bars(draws: list[Replay]) -> Table:
    breaches = {name: each.weighted_breaches for name, each in mean_replay(draws).policies.items()}
    differences = {name: _signed(each) for name, each in breaches_over_product(draws).items()}
    bars = Table("Weighted breaches", "", Column(justify="right"), "Over Dispatch", box=None)
    for name, value in breaches.items():
        colour = "green" if name == PRODUCT else "bright_black"
        bar = Bar(max(breaches.values()) or 1, 0, value, width=_BAR_WIDTH, color=colour)
        bars.add_row(label(name), bar, f"{value:,.1f}", differences.get(name))
    return bars


def _signed(difference: Estimate) -> str:
    if difference.margin is None:
        return f"{difference.mean:+,.1f}"
    return f"{difference.mean:+,.1f} ± {difference.margin:,.1f}"
