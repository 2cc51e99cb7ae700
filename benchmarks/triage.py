"""Triage on the SiP tasks: learn from those before a date, and guess the rest.

    python benchmarks/triage.py SHARED [--tune]

`--tune` compares settings inside the training period and never looks at the test period.
"""

import argparse
import math
import statistics
import time
from collections import Counter
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

from app.integrations.importing.options import ImportOptions
from app.integrations.importing.rows import Rows
from app.integrations.importing.tables import read_tables
from app.integrations.importing.ticket_rows import read_tickets
from app.triage.model import Example, Model
from app.triage.terms import TicketText
from app.triage.training import Tuning, evaluate, fit, train

SPLIT = datetime(2008, 2, 11, tzinfo=UTC)


def read_periods(shared: Path) -> tuple[list[Example], list[Example]]:
    folder, options = shared / "data" / "sip", ImportOptions()
    tasks, dates = (folder / name for name in ("Sip-task-info.csv", "est-act-dates.csv"))
    [table] = read_tables(tasks.read_bytes(), options, dates.read_bytes())
    tickets = sorted(
        read_tickets(Rows(table, options, UTC, datetime.now(UTC)), options),
        key=lambda t: t.created_at,
    )
    examples = [Example(TicketText(t.title, t.client), t.skill, t.actual_minutes) for t in tickets]
    before = sum(ticket.created_at < SPLIT for ticket in tickets)
    return examples[:before], examples[before:]


def tune(past: list[Example]) -> None:
    """Each of the last two fifths of the period is guessed from what precedes it."""
    cuts = [len(past) * fifths // 5 for fifths in (3, 4, 5)]
    print("half-life      C  skill right  log error")
    for half_life, c in product((0.25, 0.5, math.inf), (0.1, 0.3, 0.6, 1.0)):
        tuning = Tuning(c, half_life)
        folds = [
            evaluate(fit(past[: cuts[i]], tuning), past[cuts[i] : cuts[i + 1]]) for i in (0, 1)
        ]
        right = statistics.mean(fold.skill_share for fold in folds)
        error = statistics.mean(fold.log_error for fold in folds)
        print(f"{half_life:9} {c:6} {right:12.1%} {error:10.3f}")


def report_baseline(past: list[Example], future: list[Example]) -> None:
    [(commonest, _)] = Counter(example.skill for example in past).most_common(1)
    median = statistics.median(example.minutes for example in past)
    right = statistics.mean(example.skill == commonest for example in future)
    error = statistics.mean(abs(math.log(example.minutes / median)) for example in future)
    print(f"commonest and median: skill right {right:.1%}, log error {error:.3f}")


def report_confidence(model: Model, future: list[Example]) -> None:
    guesses = [(model.skill(model.read(example.request)), example.skill) for example in future]
    for low, high in ((0, 0.5), (0.5, 0.8), (0.8, 1.01)):
        band = [(sure, skill == truth) for (skill, sure), truth in guesses if low <= sure < high]
        stated, right = (statistics.mean(values) for values in zip(*band, strict=True))
        print(f"confidence from {low}: {len(band)} tasks, stated {stated:.0%}, right {right:.0%}")


def report_speed(model: Model, future: list[Example]) -> None:
    began = time.process_time()
    for example in future:
        reading = model.read(example.request)
        model.skill(reading)
        model.minutes(reading)
    each = (time.process_time() - began) / len(future)
    print(f"{each * 1e6:.0f} µs of CPU a guess; stored in {len(model.to_bytes()) / 1e3:.0f} kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--tune", action="store_true")
    arguments = parser.parse_args()
    past, future = read_periods(arguments.shared)
    if arguments.tune:
        tune(past)
        return
    began = time.process_time()
    model, _ = train(past)
    print(f"learned from {len(past)} tasks in {time.process_time() - began:.1f} s of CPU")
    model = Model.from_bytes(model.to_bytes())
    tested = evaluate(model, future)
    print(f"{len(future)} tests: skill right {tested.skill_share:.1%}, ", end="")
    print(f"log error {tested.log_error:.3f}")
    print(f"within double: stated {model.within_double:.0%}, found {tested.within_double:.0%}")
    report_baseline(past, future)
    report_confidence(model, future)
    report_speed(model, future)


if __name__ == "__main__":
    main()
