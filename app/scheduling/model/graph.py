"""This module orders tasks by their dependencies, and measures the paths between them."""

from collections.abc import Iterable, Mapping
from heapq import heappop, heappush

from app.scheduling.model.problem import Task, Ticket


class CycleError(ValueError):
    """This is raised when tasks wait for each other.

    `cycle` names them, each waiting for the next.
    """

    def __init__(self, cycle: list[str]) -> None:
        super().__init__(f"tasks wait for each other: {' after '.join([*cycle, cycle[0]])}")
        self.cycle = cycle


def successors(tasks: Iterable[Task]) -> dict[str, list[str]]:
    """Return the tasks that wait directly for each task. Arcs from tasks not given are ignored."""
    given = list(tasks)
    following: dict[str, list[str]] = {task.id: [] for task in given}
    for task in given:
        for earlier in dict.fromkeys(task.after):
            if earlier in following:
                following[earlier].append(task.id)
    return following


def topological_order(tasks: Iterable[Task]) -> list[Task]:
    """Return the tasks in their given order, except that none comes before one that it waits for.

    Arcs from tasks not given are ignored, so one ticket can be ordered alone.
    """
    given = list(tasks)
    rank = {task.id: index for index, task in enumerate(given)}
    following = successors(given)
    waiting = {task.id: len(rank.keys() & task.after) for task in given}
    ready = [rank[name] for name, count in waiting.items() if count == 0]
    order = []
    while ready:
        task = given[heappop(ready)]
        order.append(task)
        for later in following[task.id]:
            waiting[later] -= 1
            if waiting[later] == 0:
                heappush(ready, rank[later])
    if len(order) < len(rank):
        raise CycleError(_find_cycle({task.id: task for task in given if waiting[task.id]}))
    return order


def _find_cycle(stuck: Mapping[str, Task]) -> list[str]:
    """Return one cycle among tasks that each wait for another of them."""
    path: dict[str, int] = {}
    name = next(iter(stuck))
    while name not in path:
        path[name] = len(path)
        name = next(earlier for earlier in stuck[name].after if earlier in stuck)
    return list(path)[path[name] :]


def tails(ticket: Ticket) -> dict[str, int]:
    """Return, for each task, the effort on the longest path that follows it."""
    if len(ticket.tasks) == 1:
        return {ticket.tasks[0].id: 0}
    following, effort = successors(ticket.tasks), {task.id: task.effort for task in ticket.tasks}
    tail: dict[str, int] = {}
    for task in reversed(topological_order(ticket.tasks)):
        tail[task.id] = max((effort[name] + tail[name] for name in following[task.id]), default=0)
    return tail
