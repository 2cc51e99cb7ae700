"""The replay on the SiP tasks, at three loads: python -m benchmarks.replay SHARED

Each seed takes another twelve months and draws other times of day.
"""

import argparse
import csv
import time
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from statistics import fmean

from app.domain.policy import Escalation, Policy, Priority
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.rows import Rows
from app.integrations.importing.tables import read_tables
from app.integrations.importing.ticket_rows import read_tickets
from app.scheduling.solver.core import warm_up
from app.simulation.chart import Bars, draw
from app.simulation.history import PastTicket
from app.simulation.replay import PRODUCT, Replay, label, replay
from app.simulation.scenario import derive

LOADS = (0.70, 0.85, 0.95)
FIRST_MONTHS = {1: (2006, 1), 2: (2006, 7), 3: (2007, 1), 4: (2007, 7), 5: (2008, 1)}
FAULTS = ("Bug", "Support", "In House Support")


def priority_of(rank: int, kind: str) -> Priority:
    """Over half of all tasks have rank 1, the highest, so the kind of work divides those."""
    if rank == 1 and kind == "Client Support":
        return Priority.CRITICAL
    if rank == 1 and kind in FAULTS:
        return Priority.URGENT
    return Priority.NORMAL if rank <= 3 else Priority.LOW


def read_history(shared: Path) -> list[PastTicket]:
    folder, options = shared / "data" / "sip", ImportOptions()
    tasks, dates = (folder / name for name in ("Sip-task-info.csv", "est-act-dates.csv"))
    with tasks.open(encoding="cp1252", newline="") as file:
        ranks = {row["TaskNumber"]: int(row["Priority"]) for row in csv.DictReader(file)}
    [table] = read_tables(tasks.read_bytes(), options, dates.read_bytes())
    return [
        PastTicket(
            row.created_at,
            priority_of(ranks[row.external_id], row.skill),
            row.skill,
            row.estimate_minutes,
            row.actual_minutes,
            tuple(row.people),
        )
        for row in read_tickets(Rows(table, options, UTC, datetime.now(UTC)), options)
        if row.estimate_minutes and row.actual_minutes
    ]


def year_from(history: list[PastTicket], year: int, month: int) -> list[PastTicket]:
    start, end = datetime(year, month, 1, tzinfo=UTC), datetime(year + 1, month, 1, tzinfo=UTC)
    return [ticket for ticket in history if start <= ticket.created_at < end]


def summarise(runs: list[Replay]) -> None:
    """The mean of each figure over the seeds."""
    rows = {
        name: [asdict(run.policies[name]) | run.policies[name].breaches for run in runs]
        for name in runs[0].policies
    }
    print(f"\n{'':24}" + "".join(f"{name:>14}" for name in rows))
    for key, value in rows[PRODUCT][0].items():
        if isinstance(value, int | float):
            means = (
                fmean(r[key] for r in rs) if rs[0][key] is not None else None
                for rs in rows.values()
            )
            print(f"{key:24}" + "".join(f"{'-':>14}" if m is None else f"{m:14.3f}" for m in means))
    totals = [sum(row["weighted_breaches"] for row in each) for each in rows.values()]
    print(
        f"{'the product has fewer by':24}"
        + "".join(f"{(t - totals[0]) / (t or 1):14.1%}" for t in totals)
    )
    floor = fmean(run.unavoidable_weighted_breaches for run in runs)
    print(f"unavoidable weighted breaches: {floor:.1f}\n", flush=True)


def bars(runs: list[Replay]) -> Bars:
    return {
        label(name): {
            priority: weight * fmean(run.policies[name].breaches[priority] for run in runs)
            for priority, weight in Policy().priority_weights.items()
        }
        for name in runs[0].policies
    }


def run_year(history: list[PastTicket], seed: int, load: float, policy: Policy) -> Replay:
    began = time.process_time()
    run = replay(derive(year_from(history, *FIRST_MONTHS[seed]), seed, load), policy, seed)
    breaches = {name: each.weighted_breaches for name, each in run.policies.items()}
    print(
        f"load {load:.0%} seed {seed}: {run.tickets} tickets, {run.programmers} people, "
        f"{run.working_days} days, {time.process_time() - began:.0f} CPU s, "
        f"P90 held {run.policies[PRODUCT].p90_held:.1%}, {breaches}",
        flush=True,
    )
    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/sip")
    parser.add_argument("--load", type=float, action="append", help="default: 0.7, 0.85, 0.95")
    parser.add_argument("--chart", type=Path, help="an SVG file to write")
    parser.add_argument("--urgent-interrupts", action="store_true", help="in every policy")
    arguments, policy = parser.parse_args(), Policy()
    if arguments.urgent_interrupts:
        escalation = {**policy.escalation, Priority.URGENT: Escalation.INTERRUPT}
        policy = Policy(escalation=escalation)
    history, panels = read_history(arguments.shared), {}
    warm_up()
    for load in arguments.load or LOADS:
        runs = [run_year(history, seed, load, policy) for seed in FIRST_MONTHS]
        summarise(runs)
        panels[f"{load:.0%} load, mean of five seeds"] = bars(runs)
        if arguments.chart:
            arguments.chart.write_text(draw(dict(sorted(panels.items()))), encoding="utf-8")


if __name__ == "__main__":
    main()
