"""A helpdesk has one assignee where a ticket may have several tasks and crews."""

from app.domain.life_cycle import OPEN, Status
from app.store.tables.tickets import TaskRow, TicketRow


def leading_task(ticket: TicketRow) -> TaskRow | None:
    """The staffed task that is under way or comes next. Its first seat is the assignee."""
    staffed = [task for task in ticket.tasks if task.needs and task.status in OPEN]
    return min(staffed, key=_turn, default=None)


def lead_of(task: TaskRow) -> int | None:
    seats = task.pinned_crew or task.crew
    return int(seats[0]["programmer_id"]) if seats else None


def is_firm(task: TaskRow) -> bool:
    """Whether its crew is settled: by the dispatcher, by a pin, or because they have begun."""
    return task.firm or task.pinned_crew is not None or task.status is Status.IN_PROGRESS


def _turn(task: TaskRow) -> tuple[bool, float, int]:
    start = task.start.timestamp() if task.start else float("inf")
    return task.status is not Status.IN_PROGRESS, start, task.position
