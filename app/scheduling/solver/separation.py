"""This module keeps apart the crews of rival tasks.

Two tasks are rivals if one names the other in `not_by`, so that nobody may work on both.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

from app.scheduling.model.crew import People
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.solver.infeasibility import InfeasibleError
from app.scheduling.timetable.seats import all_crews

MOST_CREWS_TRIED = 100_000
"""The search for one ticket's crews gives up after so many."""


def rivals_in(ticket: Ticket) -> dict[str, list[str]]:
    """Map each task to its rivals, the tasks with which it may not share a person.

    Two tasks are rivals if one names the other in `not_by`, unless both are pinned. Tasks without
    rivals are left out.
    """
    if not any(task.not_by for task in ticket.tasks):
        return {}
    tasks = {task.id: task for task in ticket.tasks}
    rivals: dict[str, list[str]] = defaultdict(list)
    for task in ticket.tasks:
        for name in task.not_by:
            if name not in tasks or name == task.id or name in rivals.get(task.id, ()):
                continue
            if task.pin is None or tasks[name].pin is None:
                rivals[task.id].append(name)
                rivals[name].append(task.id)
    return dict(rivals)


def apart_from(ticket: Ticket, task: Task, crews: Mapping[str, Crew]) -> Task:
    """Return the task, closed to those who are pinned to its rivals or hold them in `crews`."""
    rivals = rivals_in(ticket).get(task.id)
    if not rivals or task.pin is not None:
        return task
    barred: list[str] = []
    for other in ticket.tasks:
        if other.id in rivals:
            crew = other.pin.crew if other.pin else crews.get(other.id, ())
            barred += [seat.programmer for seat in crew]
    return replace(task, excluded=(*task.excluded, *barred))


def separated_crews(ticket: Ticket, people: People) -> dict[str, Crew]:
    """Find crews for the ticket's rival tasks by backtracking, or raise InfeasibleError."""
    rivals = rivals_in(ticket)
    tasks = [task for task in ticket.tasks if task.id in rivals]
    tasks.sort(key=lambda task: len(list(islice(all_crews(task, people), len(tasks) + 1))))
    crews: dict[str, Crew] = {}
    untried: list[Iterator[Crew]] = []
    for _ in range(MOST_CREWS_TRIED):
        if len(crews) == len(tasks):
            return crews
        task = tasks[len(crews)]
        if len(untried) == len(crews):
            untried.append(all_crews(task, people))
        crew = next(untried[-1], None)
        if crew is None and not crews:
            raise InfeasibleError(f"too few programmers qualify to keep not_by in {ticket.id}")
        if crew is None:
            untried.pop()
            crews.popitem()
            continue
        taken = {seat.programmer for name in rivals[task.id] for seat in crews.get(name, ())}
        if taken.isdisjoint(seat.programmer for seat in crew):
            crews[task.id] = crew
    raise InfeasibleError(f"no crews were found that keep not_by in {ticket.id}", proven=False)
