"""What every change of a stored ticket begins with."""

from datetime import datetime, timedelta

from app.context import Context
from app.domain.errors import InvalidError, NotFoundError
from app.live_plan.cache import LivePlan
from app.live_plan.lock import lock_plan
from app.services.tickets.rights import calling_client
from app.store.queries import find_ticket
from app.store.tables.tickets import TaskRow, TicketRow
from app.store.versions import Expected, require_version

CLOCK_SKEW = timedelta(minutes=5)


def lock_ticket(
    context: Context, ticket_id: int, expected: Expected = None
) -> tuple[LivePlan, TicketRow]:
    """The ticket as it stands once the plan is locked. A client's key finds only its own."""
    live = lock_plan(context)
    ticket = find_ticket(context.session, ticket_id, calling_client(context))
    require_version(ticket, expected)
    return live, ticket


def find_task(ticket: TicketRow, key: str) -> TaskRow:
    for task in ticket.tasks:
        if task.key == key:
            return task
    raise NotFoundError(f"Ticket {ticket.id} has no task {key!r}.")


def time_of_event(context: Context, ticket: TicketRow, stated: datetime | None) -> datetime:
    if stated is None:
        return context.now
    if stated > context.now + CLOCK_SKEW:
        raise InvalidError("at", "lies in the future; it is the time at which something happened")
    if stated < ticket.created_at - CLOCK_SKEW:
        raise InvalidError(
            "at", f"is before the ticket's creation, {ticket.created_at.isoformat()}"
        )
    return stated
