"""Quality is handed along a ticket's dependencies (Bolnokina et al., formulas 3 to 5).

H[j] = result[j] + sum of alpha[k] * H[k] over the predecessors k of j. The recursion is linear,
so a ticket's final quality is a weighted sum of its crews' results.
"""

import math
from collections.abc import Container, Mapping
from dataclasses import replace

from app.scheduling.model.crew import People, result
from app.scheduling.model.graph import successors, topological_order
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Task, Ticket

TOLERANCE = 1e-9


def influences(task: Task, own: Container[str]) -> dict[str, float]:
    """Return each predecessor's weight alpha. Only the ticket's `own` tasks hand quality on."""
    earlier = [name for name in dict.fromkeys(task.after) if name in own]
    if not task.influence:
        return {name: 1 / len(earlier) for name in earlier}
    # A sum below 1 is kept: the missing share belongs to predecessors that are already done.
    total = max(1.0, sum(task.influence.values()))
    return {name: task.influence.get(name, 0.0) / total for name in earlier}


def quality_weights(ticket: Ticket) -> dict[str, float]:
    """Return how much of each task's result reaches the ticket's end.

    Several last tasks count equally.
    """
    last = [name for name, later in successors(ticket.tasks).items() if not later]
    weights = dict.fromkeys((task.id for task in ticket.tasks), 0.0)
    weights.update(dict.fromkeys(last, 1 / len(last)))
    for task in reversed(topological_order(ticket.tasks)):
        for earlier, share in influences(task, weights).items():
            weights[earlier] += share * weights[task.id]
    return weights


def final_quality(ticket: Ticket, crews: Mapping[str, Crew], people: People) -> float:
    """Return the quality of the finished ticket, given a crew for each task id."""
    weights = quality_weights(ticket)
    return sum(weight * result(crews[name], people) for name, weight in weights.items())


def meets_floor(ticket: Ticket, crews: Mapping[str, Crew], people: People) -> bool:
    """Say whether these crews reach the ticket's minimum quality, if it has one."""
    if ticket.min_quality is None:
        return True
    return final_quality(ticket, crews, people) >= ticket.min_quality - TOLERANCE


def with_floor_left(rest: Ticket, whole: Ticket, done: Mapping[str, float]) -> Ticket:
    """Return `rest` with the minimum quality that it must reach for `whole` to reach its own.

    `done` has the results of the tasks that are over. If work was done out of order, or some is
    neither done nor in `rest`, no floor on `rest` says the same, and it gets none.
    """
    weights = quality_weights(whole)
    shares = {task.id: influences(task, weights) for task in whole.tasks}
    tasks = tuple(
        replace(
            task, influence={n: share for n, share in shares[task.id].items() if n in task.after}
        )
        for task in rest.tasks
    )
    rest = replace(rest, tasks=tasks, min_quality=None)
    own = quality_weights(rest)
    counted = sum(weights[name] for name in own)
    if whole.min_quality is None or not counted or weights.keys() != own.keys() | done.keys():
        return rest
    # With fewer last tasks left, each of them counts for more.
    scale = sum(own.values()) / counted
    if not all(math.isclose(own[name], scale * weights[name]) for name in own):
        return rest
    earned = sum(weights[name] * value for name, value in done.items())
    return replace(rest, min_quality=scale * (whole.min_quality - earned))
