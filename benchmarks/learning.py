"""Learned productivity and spread on the SiP dataset: python -m benchmarks.learning SHARED

Each task is predicted only from tasks that were completed before it was estimated. The data is
Jones and Cullum's (arXiv:1901.01621); its sub-categories stand in for skills.
"""

import argparse
import csv
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import groupby
from pathlib import Path
from statistics import fmean, stdev
from typing import NamedTuple

from app.scheduling.forecast.learning import Learned, Record, learn

SPLIT = date(2008, 2, 11)


class Logged(NamedTuple):
    estimated: date
    completed: date
    record: Record


def read_tasks(folder: Path) -> list[Logged]:
    """Read every task, credited to the developer who logged most of its time.

    One without a completion date is predicted, but never learned from: it may not be past.
    """
    dates = {row["TaskNumber"]: row for row in _rows(folder / "est-act-dates.csv")}
    rows = defaultdict(list)
    for row in _rows(folder / "Sip-task-info.csv"):
        rows[row["TaskNumber"]].append(row)
    tasks = []
    for number, developers in rows.items():
        row = max(developers, key=lambda row: float(row["DeveloperHoursActual"]))
        estimate, actual = float(row["HoursEstimate"]), float(row["HoursActual"])
        estimated, completed = dates[number]["EstimateOn"], dates[number]["CompletedOn"]
        if estimated and estimate > 0 and actual > 0:
            record = Record(row["DeveloperID"], row["SubCategory"], estimate, actual)
            tasks.append(
                Logged(_day(estimated), _day(completed) if completed else date.max, record)
            )
    return sorted(tasks)


def learned_before(tasks: Sequence[Logged], day: date) -> Learned:
    known = [task for task in tasks if max(task.estimated, task.completed) < day]
    return learn(task.record for task in sorted(known, key=lambda task: task.completed))


def once(tasks: Sequence[Logged]) -> Iterator[tuple[Record, Learned]]:
    learned = learned_before(tasks, SPLIT)
    return ((task.record, learned) for task in tasks if task.estimated >= SPLIT)


def daily(tasks: Sequence[Logged]) -> Iterator[tuple[Record, Learned]]:
    later = (task for task in tasks if task.estimated >= SPLIT)
    for day, group in groupby(later, key=lambda task: task.estimated):
        learned = learned_before(tasks, day)
        yield from ((task.record, learned) for task in group)


def table_row(name: str, cases: Sequence[tuple[Record, Learned]]) -> str:
    raw, errors, covered = [], [], []
    for record, learned in cases:
        expected = record.estimate / learned.productivity(record.programmer, record.skill)
        raw.append(abs(math.log(record.actual / record.estimate)))
        errors.append(abs(math.log(record.actual / expected)))
        covered.append(record.actual <= expected * learned.spread.of_task(expected).quantile(0.9))
    changes = [error - before for error, before in zip(errors, raw, strict=True)]
    margin = 1.96 * stdev(changes) / math.sqrt(len(changes))
    return (
        f"| {name} | {len(cases)} | {fmean(covered):.1%} | {fmean(raw):.4f} | {fmean(errors):.4f} "
        f"| {fmean(changes):+.4f} ± {margin:.4f} |"
    )


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="cp1252", newline="") as file:
        return list(csv.DictReader(file))


def _day(text: str) -> date:
    return datetime.strptime(text, "%d-%b-%y").replace(tzinfo=UTC).date()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/sip")
    tasks = read_tasks(parser.parse_args().shared / "data" / "sip")
    print("| Learned | Tasks | Within P90 | Raw error | Learned error | Change, 95% interval |")
    print("|---|---|---|---|---|---|")
    dated = [task for task in tasks if task.completed < date.max]
    for name, some in (("all tasks", tasks), ("tasks with a completion date", dated)):
        print(table_row(f"Once, on {SPLIT}; {name}", list(once(some))))
        print(table_row(f"Again each day; {name}", list(daily(some))))


if __name__ == "__main__":
    main()
