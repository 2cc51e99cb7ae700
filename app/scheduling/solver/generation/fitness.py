"""This module ranks schedules, including those that break a rule."""

from collections.abc import Mapping
from typing import NamedTuple

from app.scheduling.model.availability import FOREVER
from app.scheduling.model.objective import score
from app.scheduling.model.overstay import excess_waits
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Task
from app.scheduling.model.quality import meets_floor

Placed = Mapping[str, Placement]


class Fitness(NamedTuple):
    """This ranks a schedule. Lower is better, field by field."""

    violation: int
    """Units by which hard limits are missed. A lost task or a missed floor outweighs them all."""
    pin_delay: int
    """Units by which predecessors keep timed pins waiting: allowed, but only as a last resort."""
    objective: float


def fitness(problem: Problem, placed: Placed) -> Fitness:
    lost = len(problem.tasks) - len(placed)
    if lost:
        return Fitness(2 * FOREVER * lost, 0, 0.0)
    violation = pin_delay = 0
    for ticket in problem.tickets:
        for task in ticket.tasks:
            placement = placed[task.id]
            violation += max(0, placement.end - hard_limit(problem, task))
            if task.pinned_start is not None and task.waits_for:
                ready = max(placed[name].end for name in task.waits_for)
                pin_delay += max(0, ready - task.pinned_start)
        violation += sum(excess_waits(problem.people, ticket, placed).values())
        if ticket.min_quality is not None:
            crews = {task.id: placed[task.id].crew for task in ticket.tasks}
            violation += 0 if meets_floor(ticket, crews, problem.people) else FOREVER
    return Fitness(violation, pin_delay, score(problem, placed.values()).total)


def hard_limit(problem: Problem, task: Task) -> int:
    """Return the time by which the task must end."""
    limits = (task.deadline, problem.ticket_of[task.id].deadline, problem.horizon)
    return min((limit for limit in limits if limit is not None), default=FOREVER)
