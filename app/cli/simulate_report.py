"""What `studio-dispatch simulate` prints."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass

import typer
from rich import box
from rich.bar import Bar
from rich.console import Console
from rich.table import Table

from app.domain.policy import Policy, Priority
from app.simulation import chart
from app.simulation.measures import Measures
from app.simulation.replay import PRODUCT, Replay, label

_BAR_WIDTH = 44


def _breaches(priority: Priority) -> Callable[[Measures], float]:
    return lambda measures: measures.breaches[priority]


_ROWS: list[tuple[str, Callable[[Measures], float | None], str]] = [
    ("Weighted breaches", lambda m: m.weighted_breaches, ",.1f"),
    *((f"  {priority} tickets", _breaches(priority), ",") for priority in reversed(Priority)),
    ("Weighted hours late", lambda m: m.weighted_late_hours, ",.0f"),
    ("Mean hours to start", lambda m: m.mean_hours_to_start, ",.1f"),
    ("Mean hours to finish", lambda m: m.mean_hours_to_finish, ",.1f"),
    ("Idle time", lambda m: m.idle_share, ".1%"),
    ("  while work waited", lambda m: m.idle_beside_work_share, ".1%"),
    ("Interruptions", lambda m: m.interruptions, ","),
    ("Moves a ticket", lambda m: m.moves_per_ticket, ".1f"),
    ("  to another person", lambda m: m.handovers_per_ticket, ".1f"),
    ("Assignments a ticket", lambda m: m.assignments_per_ticket, ".2f"),
    ("Firm crews kept", lambda m: m.firm_kept, ".0%"),
    ("P50 promise held", lambda m: m.p50_held, ".0%"),
    ("P90 promise held", lambda m: m.p90_held, ".0%"),
    ("P50 loss, in hours", lambda m: m.p50_loss_hours, ".1f"),
    ("P90 loss, in hours", lambda m: m.p90_loss_hours, ".1f"),
    ("Alarms at intake", lambda m: m.alarms, ","),
    ("  that came true", lambda m: m.alarm_precision, ".0%"),
    ("  breaches foreseen", lambda m: m.alarm_recall, ".0%"),
]


@dataclass(frozen=True)
class Report:
    policy: Policy
    made_up: bool
    added: list[str]
    """The skills of each programmer that `what_if` has beyond the team."""
    replay: Replay
    what_if: Replay | None = None

    def print(self, *, as_json: bool) -> None:
        if as_json:
            what_if = self.what_if and {"added": self.added, **asdict(self.what_if)}
            document = {"made_up": self.made_up, **asdict(self.replay), "what_if": what_if}
            typer.echo(json.dumps(document, indent=2))
            return
        # Skills come from the studio's files, so nothing here is read as markup.
        console = Console(markup=False, highlight=False, emoji=False)
        for title, replay in self._titled().items():
            console.print(
                f"{title}: {replay.tickets:,} tickets, {replay.programmers} programmers, "
                f"{replay.working_days:,} working days, {replay.load:.0%} load.",
                style="bold",
            )
            console.print(_table(replay), _bars(replay), "")
        console.print(*self._footnotes(), sep="\n")

    def chart(self) -> str:
        weights = self.policy.priority_weights
        return chart.draw(
            {
                f"{title}, {replay.load:.0%} load": {
                    label(name): {p: weights[p] * each.breaches[p] for p in Priority}
                    for name, each in replay.policies.items()
                }
                for title, replay in self._titled().items()
            }
        )

    def _titled(self) -> dict[str, Replay]:
        titled = {"A made-up history" if self.made_up else "Your history": self.replay}
        if self.what_if is not None:
            added = " and one for ".join(self.added)
            titled[f"With one more programmer for {added}"] = self.what_if
        return titled

    def _footnotes(self) -> list[str]:
        weights = ", ".join(f"{p} {w:g}" for p, w in self.policy.priority_weights.items())
        notes = [
            f"A breach weighs: {weights}. Hours are working hours.",
            "Weighted breaches that starting on arrival would not have avoided: "
            f"{self.replay.unavoidable_weighted_breaches:g}.",
            f"Reporting to Dispatch is {self.replay.reporting}; the baselines know all at once.",
            "Each baseline is shown at its best:",
            *(f"  {label(n)}: {m.variant}" for n, m in self.replay.policies.items() if m.variant),
        ]
        if self.what_if is not None:
            before, after = (r.policies[PRODUCT] for r in (self.replay, self.what_if))
            notes.append(
                f"With the larger team, weighted breaches go from {before.weighted_breaches:g} to "
                f"{after.weighted_breaches:g}, and the mean time to finish from "
                f"{before.mean_hours_to_finish:.1f} to {after.mean_hours_to_finish:.1f} hours."
            )
        return notes


def _table(replay: Replay) -> Table:
    table = Table("", box=box.SIMPLE_HEAD)
    for name in replay.policies:
        table.add_column(label(name), justify="right")
    for heading, figure, form in _ROWS:
        values = [figure(measures) for measures in replay.policies.values()]
        table.add_row(heading, *("-" if value is None else format(value, form) for value in values))
    return table


def _bars(replay: Replay) -> Table:
    breaches = {name: each.weighted_breaches for name, each in replay.policies.items()}
    bars = Table("Weighted breaches", "", "", box=None)
    for name, value in breaches.items():
        colour = "green" if name == PRODUCT else "bright_black"
        bar = Bar(max(breaches.values()) or 1, 0, value, width=_BAR_WIDTH, color=colour)
        bars.add_row(label(name), bar, f"{value:,.1f}")
    return bars
