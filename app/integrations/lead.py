"""Picks the one person who stands as a ticket's assignee in a helpdesk, although it may
have several tasks and crews.
"""

from app.domain.life_cycle import OPEN, Status
from app.store.tables.tickets import TaskRow, TicketRow


def leading_task(ticket: TicketRow) -> TaskRow | None:
    """Return the open, staffed task that is under way or comes next.

    Its first seat is the assignee.
    """
    staffed = [task for task in ticket.tasks if task.needs and task.status in OPEN]
    return min(staffed, key=_turn, default=None)


def lead_of(task: TaskRow) -> int | None:
    """Return the id of the programmer in the task's first seat, or None if it has no crew."""
    seats = task.pinned_crew or task.crew
    return int(seats[0]["programmer_id"]) if seats else None


def is_firm(task: TaskRow) -> bool:
    """Return whether the task's crew is settled: by the dispatcher, by a pin, or
    because they have begun.
    """
    return task.firm or task.pinned_crew is not None or task.status is Status.IN_PROGRESS


def _turn(task: TaskRow) -> tuple[bool, float, int]:
    """Sort tasks in progress first, and the rest by their planned start."""
    start = task.start.timestamp() if task.start else float("inf")
    return task.status is not Status.IN_PROGRESS, start, task.position
