"""By the four-eyes rule, nobody works on both a task and one that it names in `not_by`.

The rule binds both tasks alike. It is waived only if both are pinned, as people then decided so.
"""

from app.scheduling.model.crew import qualifies
from app.scheduling.model.problem import Task, Ticket
from app.scheduling.timetable.timetable import Timetable


def kept_apart(ticket: Ticket, task: Task) -> list[Task]:
    """List the ticket's tasks whose people may not also do this one."""
    return [each for each in ticket.tasks if each.id in task.not_by or task.id in each.not_by]


def barred_people(timetable: Timetable, ticket: Ticket, task: Task) -> set[str]:
    """Find the people whom the rule bars from an unpinned task.

    They are those who hold a task that is kept apart from it, and those whom such a task cannot
    do without, if it has no crew yet.
    """
    barred: set[str] = set()
    for other in kept_apart(ticket, task):
        holders = _holders(timetable, other)
        barred |= holders or _indispensable(timetable, ticket, other)
    return barred


def breaking_task(timetable: Timetable, ticket: Ticket) -> Task | None:
    """Find a booked task that must change hands to keep the rule, or None if the rule holds.

    Of two tasks that share somebody, it is one that is not pinned, and if possible not begun.
    """
    if not any(task.not_by for task in ticket.tasks):
        return None
    placed = timetable.placements(ticket)
    breaking = [
        task
        for task in reversed(ticket.tasks)
        for other in kept_apart(ticket, task)
        if task.pin is None and task.id in placed and other.id in placed
        if placed[task.id].people & placed[other.id].people
    ]
    return min(breaking, key=lambda task: task.progress is not None, default=None)


def _holders(timetable: Timetable, task: Task) -> set[str]:
    """Return the people whom the task is booked with, is pinned to, or was begun by."""
    if task.id in timetable.by_task:
        return set(timetable.by_task[task.id].placement.people)
    if task.pin is not None:
        return {seat.programmer for seat in task.pin.crew}
    if task.settled and task.progress:
        return {seat.programmer for seat in task.settled}
    return set()


def _indispensable(timetable: Timetable, ticket: Ticket, task: Task) -> set[str]:
    """Return the people without whom a need of the task could not be met."""
    taken = {name for other in kept_apart(ticket, task) for name in _holders(timetable, other)}
    needed: set[str] = set()
    for need in task.needs:
        skilled = timetable.skilled.get(need.skill, ())
        able = {person.id for person in skilled if qualifies(person, task, need)} - taken
        if len(able) <= need.count:
            needed |= able
    return needed
