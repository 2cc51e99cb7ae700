"""The critical path method finds how far each task can slip."""

from collections.abc import Iterable, Mapping

from app.scheduling.model.availability import Availability
from app.scheduling.model.graph import topological_order
from app.scheduling.model.problem import Task


def slack(tasks: Iterable[Task], durations: Mapping[str, int]) -> dict[str, int]:
    """Return the working units by which each task can slip before the longest chain gets longer.

    Tasks without slack form the critical path. People and calendars are not considered.
    """
    order = topological_order(tasks)
    ends: dict[str, int] = {}
    for task in order:
        ready = max((ends[name] for name in task.waits_for if name in ends), default=0)
        ends[task.id] = ready + durations[task.id]
    latest = dict.fromkeys(ends, max(ends.values(), default=0))
    for task in reversed(order):
        for name in latest.keys() & task.waits_for:
            latest[name] = min(latest[name], latest[task.id] - durations[task.id])
    return {name: latest[name] - end for name, end in ends.items()}


def latest_start(working: Availability, end: int, duration: int) -> int | None:
    """Return the last start from which `duration` units of work are done by `end`, or None."""
    if duration == 0:
        return end
    spare = working.worked_until(end) - duration
    first_unit_done = working.finish(working.starts[0], spare + 1) if spare >= 0 else None
    return None if first_unit_done is None else first_unit_done - 1
