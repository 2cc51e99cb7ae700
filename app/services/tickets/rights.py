"""What the caller's key may do to a ticket. Ask once the plan is locked.

Work that the service does by itself, or for a helpdesk, has no key and may do everything.
"""

from collections.abc import Iterable

from app.context import Context
from app.domain.errors import ForbiddenError
from app.store.tables.base import Json
from app.store.tables.tickets import TaskRow, TicketRow


def calling_client(context: Context) -> int | None:
    return None if context.principal is None else context.principal.client_id


def calling_programmer(context: Context) -> int | None:
    return None if context.principal is None else context.principal.programmer_id


def client_mark(context: Context) -> Json:
    """What an event's details say of a step that a client's key reported."""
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
    return any(seat["programmer_id"] == programmer_id for seat in task.crew)


def callers_own(context: Context, tasks: Iterable[TaskRow]) -> list[TaskRow]:
    """For a programmer's key, those that are theirs; for any other, all."""
    who = calling_programmer(context)
    return [task for task in tasks if who is None or is_on(task, who)]


def require_own_tasks(context: Context, tasks: Iterable[TaskRow]) -> None:
    for task in tasks:
        if not callers_own(context, [task]):
            raise ForbiddenError(f"Task {task.key!r} of ticket {task.ticket_id} is not your work.")


def require_part_in(context: Context, ticket: TicketRow) -> None:
    if not callers_own(context, ticket.tasks):
        raise ForbiddenError(f"Ticket {ticket.id} is not your work.")
