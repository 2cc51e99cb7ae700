"""This module finds the reasons why a problem has no plan that take no search to see."""

from collections.abc import Mapping

from app.scheduling.crew_quality import best_crews
from app.scheduling.model.check import InvalidPlanError, check_crew
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Problem, Task
from app.scheduling.timetable.seats import preferred_crew, qualified


class InfeasibleError(Exception):
    """This error says why there is no plan. Unless it is `proven`, one may exist all the same."""

    def __init__(self, reason: str, *, proven: bool = True) -> None:
        super().__init__(reason)
        self.proven = proven


def rule_out_infeasibility(problem: Problem) -> None:
    """Raise InfeasibleError if some task can get no crew, or not the resources it needs."""
    staffable = set()
    for task in problem.tasks.values():
        named = None if task.durations is None else tuple(task.durations)
        kind = task.needs, task.pin, task.max_crew, task.excluded, named
        if kind not in staffable:
            _require_crew(problem, task)
            staffable.add(kind)
        for resource, units in task.resources.items():
            capacity = problem.resources[resource].capacity
            if units > capacity and task.effort and task.durations is None:
                raise InfeasibleError(
                    f"{task.id} needs {units} of {resource}; there are {capacity}"
                )


def crews_for_floors(problem: Problem) -> Mapping[str, Crew]:
    """Return the best crews of each ticket with a quality floor, or raise InfeasibleError."""
    crews: dict[str, Crew] = {}
    for ticket in problem.tickets:
        if ticket.min_quality is not None:
            best = best_crews(ticket, problem.people)
            if not best.meets_floor:
                reach = "reach" if best.exact else "found reach"
                raise InfeasibleError(
                    f"{ticket.id} asks for a quality of {ticket.min_quality:g}, "
                    f"and the best crews {reach} {best.quality:g}",
                    proven=best.exact,
                )
            crews |= best.crews
    return crews


def _require_crew(problem: Problem, task: Task) -> None:
    crew = preferred_crew(task, qualified(task, problem.people), lambda seat: 0)
    if crew is None:
        raise InfeasibleError(f"too few programmers qualify for {task.id}")
    try:
        check_crew(problem, task, crew)
    except InvalidPlanError as error:
        raise InfeasibleError(str(error)) from error
