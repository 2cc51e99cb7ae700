"""The cost curves of all tickets of a problem, as a run and `solve` read them.

A curve must depend on time alone, whoever does the work. So the risk of a breach is counted in
the studio's usual working hours, and from time 0 or the ticket's release.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from itertools import accumulate, pairwise

from app.scheduling.model.availability import ALWAYS, Availability
from app.scheduling.model.finish_cost import (
    FinishCurve,
    ResponseCurve,
    finish_curve,
    response_curve,
)
from app.scheduling.model.problem import Problem, Programmer, Task, Ticket


@dataclass(frozen=True, slots=True)
class Curves:
    """What each ticket's finish costs, and the start of each task that is a first response."""

    hours: Availability = ALWAYS
    by_ticket: Mapping[str, FinishCurve] = field(default_factory=dict)
    by_first_task: Mapping[str, ResponseCurve] = field(default_factory=dict)

    def response_cost(self, task: str, start: int) -> float:
        curve = self.by_first_task.get(task)
        return 0.0 if curve is None else curve.cost(start)


@dataclass(frozen=True)
class _ProblemWithCurves(Problem):
    curves: Curves = field(default_factory=Curves)


def with_curves(problem: Problem) -> Problem:
    """Return the problem with its curves built once and kept, also in copies made by `replace`.

    The solver restates tasks and calendars, which must not change what a finish time costs.
    """
    values = {each.name: getattr(problem, each.name) for each in fields(Problem)}
    return _ProblemWithCurves(**values, curves=curves_of(problem))


def curves_of(problem: Problem) -> Curves:
    """Return the curves that the problem keeps, or else build them."""
    if isinstance(problem, _ProblemWithCurves):
        return problem.curves
    hours = usual_hours(problem.programmers) if problem.objective.breach else ALWAYS
    by_ticket, by_first_task = {}, {}
    for ticket in problem.tickets:
        by_ticket[ticket.id] = finish_curve(problem, ticket, hours, ticket.overrun)
        response = response_curve(problem, ticket, hours, ticket.overrun)
        if response is not None and response.price:
            by_first_task[_first_task(ticket).id] = response
    return Curves(hours, by_ticket, by_first_task)


def usual_hours(people: Iterable[Programmer]) -> Availability:
    """Return the times when at least half as many people work as at the busiest time."""
    changes: Counter[int] = Counter()
    for person in people:
        changes.update(person.available.starts)
        changes.subtract(person.available.ends)
    times = sorted(changes)
    at_work = list(accumulate(changes[time] for time in times))
    if not times:
        return ALWAYS
    busiest = max(at_work)
    periods = zip(pairwise(times), at_work, strict=False)
    return Availability(period for period, count in periods if 2 * count >= busiest)


def _first_task(ticket: Ticket) -> Task:
    """Return the task whose start counts as the response: the first announced, or else listed."""
    announced = [(task.announced.start, n) for n, task in enumerate(ticket.tasks) if task.announced]
    if announced:
        return ticket.tasks[min(announced)[1]]
    own = {task.id for task in ticket.tasks}
    return next((task for task in ticket.tasks if own.isdisjoint(task.after)), ticket.tasks[0])
