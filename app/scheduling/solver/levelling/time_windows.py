"""This module says which tasks levelling may move, and how late."""

from app.scheduling.model.availability import FOREVER
from app.scheduling.model.crew import duration
from app.scheduling.model.graph import topological_order
from app.scheduling.model.problem import Problem, Task
from app.scheduling.model.slack import latest_start
from app.scheduling.solver.generation.bookings import PartialSchedule
from app.scheduling.solver.generation.fitness import Placed, hard_limit
from app.scheduling.solver.levelling.load_profile import targets_of


def movable(problem: Problem, placed: Placed) -> list[Task]:
    """Return all tasks but running, timed and part-day work, and chains with `max_overstay`."""
    # A pin that its predecessors have delayed is valid only while they still do.
    delaying = {
        name
        for task in problem.tasks.values()
        if task.pinned_start is not None
        for name in task.waits_for
        if placed[name].end > task.pinned_start
    }
    return [
        task
        for ticket in problem.tickets
        if ticket.max_overstay is None
        for task in ticket.tasks
        if not (task.running or task.interleaves or task.id in delaying)
    ]


def end_limits(problem: Problem, placed: Placed) -> dict[str, int]:
    """Return each task's latest end.

    No ticket is made late, or later than it is, to level a load.
    """
    first = min(placement.start for placement in placed.values())
    last = max(placement.end for placement in placed.values())
    ends = [target.end for target in targets_of(problem) if not target.ceiling]
    far = max([2 * last - first, *(end for end in ends if end < FOREVER)])
    limits = {}
    for ticket in problem.tickets:
        finish = max(placed[task.id].end for task in ticket.tasks)
        wanted = far if ticket.due is None else max(ticket.due, finish)
        for task in ticket.tasks:
            limits[task.id] = min(wanted, hard_limit(problem, task))
    for task in problem.tasks.values():
        if task.pinned_start is not None:
            for name in task.waits_for:
                limits[name] = min(limits[name], max(task.pinned_start, placed[name].end))
    return limits


def latest_times(
    schedule: PartialSchedule, placed: Placed
) -> tuple[dict[str, int], dict[str, int]]:
    """Return each task's latest start and latest end, by the critical path method's backward pass.

    Tasks already in the schedule stay where they are. `placed` is a valid plan, and gives the
    crews.
    """
    problem = schedule.problem
    starts: dict[str, int] = {}
    ends = end_limits(problem, placed)
    for task in reversed(topological_order(problem.tasks.values())):
        known = placed[task.id]
        units = duration(task, known.crew, problem.people)
        start = latest_start(schedule.working(known.crew), ends[task.id], units)
        starts[task.id] = known.start if start is None or task.id in schedule.placed else start
        for name in task.waits_for:
            ends[name] = min(ends[name], starts[task.id])
    return starts, ends
