"""This module works out a stored ticket's quality, counting tasks that have left the plan too."""

from collections.abc import Mapping

from app.domain.life_cycle import Status
from app.live_plan.loading.naming import crew_from, task_id
from app.scheduling.model.crew import People, result
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.model.quality import quality_weights, with_floor_left
from app.store.tables.tickets import TaskRow, TicketRow


def with_quality_floor(ticket: Ticket, row: TicketRow, people: People) -> Ticket:
    """Return the model's ticket with the part of `min_quality` that completed tasks
    have not earned.
    """
    if row.min_quality is None:
        return ticket
    done = {
        name: _result(crew_from(task.crew), people)
        for name, task in _counted(row).items()
        if task.status is Status.COMPLETED
    }
    return with_floor_left(ticket, _outline(row), done)


def quality_of(row: TicketRow, people: People, instead: Mapping[str, Crew] = {}) -> float:
    """Return the final quality that a ticket's crews reach.

    `instead` gives, by task id, crews to assume in place of the stored ones.
    """
    crews = {name: crew_from(task.crew) for name, task in _counted(row).items()} | dict(instead)
    weights = quality_weights(_outline(row))
    return sum(weight * _result(crews[name], people) for name, weight in weights.items())


def _counted(row: TicketRow) -> dict[str, TaskRow]:
    """Return the ticket's tasks that are not cancelled, by their ids in the model."""
    return {task_id(row.id, t.key): t for t in row.tasks if t.status is not Status.CANCELLED}


def _outline(row: TicketRow) -> Ticket:
    """Build a model ticket that has only the tasks' dependencies and influences."""
    counted = _counted(row)
    tasks = []
    for name, task in counted.items():
        after = tuple(n for key in task.after if (n := task_id(row.id, key)) in counted)
        stated = task.options.get("influence", {}).items()
        influence = {n: share for key, share in stated if (n := task_id(row.id, key)) in after}
        tasks.append(Task(name, 0, after=after, influence=influence))
    return Ticket(str(row.id), tuple(tasks), min_quality=row.min_quality)


def _result(crew: Crew, people: People) -> float:
    """Return the quality of a crew's work.

    It is neutral once a member has left or lost the skill.
    """
    known = all(s.programmer in people and s.skill in people[s.programmer].skills for s in crew)
    if not known:
        return len(crew)
    return result(crew, people)
