"""This module finds which of a ticket's tasks decide how long it takes."""

from app.domain.grid import UNIT_MINUTES
from app.domain.life_cycle import Status
from app.live_plan.loading.work import booked_windows
from app.scheduling.model.problem import Task
from app.scheduling.model.slack import slack
from app.store.tables.tickets import TaskRow, TicketRow

WORKING_DAY_MINUTES = 8 * 60


def slack_minutes(ticket: TicketRow) -> dict[str, int]:
    """Return, by key, how far each booked task can slip before the ticket takes longer.

    Predecessors come before the tasks that follow them.
    """
    if ticket.planned_finish is None:
        return {}
    rows = [row for row in ticket.tasks if row.status in (Status.SCHEDULED, Status.IN_PROGRESS)]
    tasks = [
        Task(
            row.key, _length(row), after=tuple(row.after), running=row.status is Status.IN_PROGRESS
        )
        for row in rows
    ]
    return slack(tasks, {task.id: task.effort for task in tasks})


def critical_path(slacks: dict[str, int]) -> list[str]:
    """List the keys of the tasks that have no slack."""
    return [key for key, minutes in slacks.items() if minutes == 0]


def _length(row: TaskRow) -> int:
    """Return a task's booked minutes. A part-day task uses up a working day for each daily part."""
    minutes = UNIT_MINUTES * sum(end - start for start, end in booked_windows(row))
    limit: int = row.options.get("daily_limit_minutes") or WORKING_DAY_MINUTES
    earlier_days = max(0, minutes - 1) // limit
    return minutes + earlier_days * max(0, WORKING_DAY_MINUTES - limit)
