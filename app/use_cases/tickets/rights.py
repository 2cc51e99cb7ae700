"""Checks of what the caller's key may do to a ticket. Make them once the plan is locked.

Work that the service does by itself, or for a helpdesk, has no key and may do everything.
"""

from collections.abc import Iterable

from app.context import Context
from app.domain.errors import ForbiddenError
from app.store.tables.base import Json
from app.store.tables.tickets import TaskRow, TicketRow


def calling_client(context: Context) -> int | None:
    """Return the id of the client that the caller's key is tied to, if it is tied to one."""
    return None if context.principal is None else context.principal.client_id


def calling_programmer(context: Context) -> int | None:
    """Return the id of the programmer whose own key is calling, if it is a programmer's."""
    return None if context.principal is None else context.principal.programmer_id


def client_mark(context: Context) -> Json:
    """Return the details that mark an event as reported by a client's key, if it was."""
    return {} if calling_client(context) is None else {"by_client": True}


def require_client(context: Context, client_id: int | None) -> None:
    if context.principal is not None:
        context.principal.require_client(client_id)


def require_programmer(context: Context, programmer_id: int | None) -> None:
    if context.principal is not None:
        context.principal.require_programmer(programmer_id)


def refuse_clients(context: Context, action: str) -> None:
    if calling_client(context) is not None:
        raise ForbiddenError(f"A key that is tied to a client cannot {action}.")


def refuse_programmers(context: Context, action: str) -> None:
    if calling_programmer(context) is not None:
        raise ForbiddenError(f"A programmer's key cannot {action}.")


def is_on(task: TaskRow, programmer_id: int) -> bool:
    """Say whether the programmer is in the task's crew."""
    return any(seat["programmer_id"] == programmer_id for seat in task.crew)


def callers_own(context: Context, tasks: Iterable[TaskRow]) -> list[TaskRow]:
    """Return those of the tasks that are the calling programmer's. For other callers, all."""
    who = calling_programmer(context)
    return [task for task in tasks if who is None or is_on(task, who)]


def require_own_tasks(context: Context, tasks: Iterable[TaskRow]) -> None:
    for task in tasks:
        if not callers_own(context, [task]):
            raise ForbiddenError(f"Task {task.key!r} of ticket {task.ticket_id} is not your work.")


def require_part_in(context: Context, ticket: TicketRow) -> None:
    """Refuse a programmer who has none of the ticket's tasks."""
    if not callers_own(context, ticket.tasks):
        raise ForbiddenError(f"Ticket {ticket.id} is not your work.")
