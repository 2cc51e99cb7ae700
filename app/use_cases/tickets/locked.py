"""This module holds the first steps of every change to a ticket.

They lock the ticket, find the task that is meant, and settle when the change happened.
"""

from datetime import datetime, timedelta

from app.context import Context
from app.domain.errors import ForbiddenError, InvalidError, NotFoundError
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import lock_plan
from app.store.queries import find_ticket
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.versions import Expected, require_version
from app.use_cases.tickets import undo_journal
from app.use_cases.tickets.rights import calling_client

CLOCK_SKEW = timedelta(minutes=5)


def lock_ticket(
    context: Context, ticket_id: int, expected: Expected = None
) -> tuple[LivePlan, TicketRow]:
    """Lock the plan and load a ticket to change it. What is done to it next can be undone.

    A client's key finds only that client's tickets, and changes none once the client is retired.
    """
    live, client_id = lock_plan(context), calling_client(context)
    ticket = find_ticket(context.session, ticket_id, client_id)
    if client_id is not None and live.roster.clients[client_id].retired_at is not None:
        raise ForbiddenError("This key's client is retired, so it can only read.")
    require_version(ticket, expected)
    undo_journal.begin_step(context, ticket_id)
    return live, ticket


def find_task(ticket: TicketRow, key: str) -> TaskRow:
    for task in ticket.tasks:
        if task.key == key:
            return task
    raise NotFoundError(f"Ticket {ticket.id} has no task {key!r}.")


def time_of_event(context: Context, ticket: TicketRow, stated: datetime | None) -> datetime:
    """Return when something happened to the ticket: at the stated time, or else now."""
    if stated is None:
        return context.now
    if stated > context.now + CLOCK_SKEW:
        raise InvalidError("at", "lies in the future; it is the time at which something happened")
    if stated < ticket.created_at - CLOCK_SKEW:
        raise InvalidError(
            "at", f"is before the ticket's creation, {ticket.created_at.isoformat()}"
        )
    return stated
