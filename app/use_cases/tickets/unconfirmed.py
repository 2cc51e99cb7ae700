"""Finds colleagues' pressing work that nobody has confirmed, for a programmer to ask about.

It takes no lock.
"""

from sqlalchemy import select

from app.context import Context
from app.domain.grid import unit_after
from app.domain.life_cycle import Status
from app.live_plan.loading.naming import ticket_and_key
from app.live_plan.loading.reading import read_tickets
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.studio import studio_problem
from app.live_plan.loading.work import planned_ticket
from app.scheduling.dispatch.unconfirmed import worth_asking_about
from app.scheduling.model.problem import Problem, Ticket
from app.scheduling.timetable.timetable import announced
from app.store.queries import load_tickets
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets.deadlines import CONFIRMATION_GRACE
from app.use_cases.tickets.own_work import why_not_take
from app.use_cases.tickets.work_list import WorkItem

_SCHEDULED = TaskRow.status == Status.SCHEDULED


def to_ask_about(context: Context, roster: Roster, programmer_id: int) -> list[WorkItem]:
    """Return the unconfirmed pressing tasks that this programmer could take, and that outrank their
    own next one.
    """
    if not (silent_ids := _silent_tickets(context)):
        return []
    studio = studio_problem(roster, context.now.date())
    if (person := studio.people.get(str(programmer_id))) is None:
        return []
    silent = _planned(context, roster, studio, silent_ids)
    own = _planned(context, roster, studio, _next_ticket(context, programmer_id))
    bookings = worth_asking_about(
        studio, announced(silent), person, next(iter(own), None), unit_after(context.now)
    )
    found = [ticket_and_key(each.task.id) for each in bookings]
    rows = load_tickets(context.session, TicketRow.id.in_([ticket_id for ticket_id, _ in found]))
    items = {
        (row.id, task.key): WorkItem(row, task, _whom_to_ask(roster, task))
        for row in rows
        for task in row.tasks
        if why_not_take(task, programmer_id, studio) is None
    }
    return [items[each] for each in found if each in items]


def _silent_tickets(context: Context) -> list[int]:
    """Return the ids of unanswered tickets with a task that has been presumed under way for a
    while.
    """
    query = select(TicketRow.id).filter_by(closed_at=None, responded_at=None).join(TaskRow)
    is_overdue = TaskRow.presumed_since <= context.now - CONFIRMATION_GRACE
    return list(context.session.scalars(query.where(_SCHEDULED, is_overdue)))


def _next_ticket(context: Context, programmer_id: int) -> list[int]:
    """Return the id of the programmer's next ticket, as a list that is empty if they have none."""
    query = select(TicketRow.id).filter_by(closed_at=None).join(TaskRow)
    is_own = TaskRow.crew.contains([{"programmer_id": programmer_id}])
    query = query.where(_SCHEDULED, is_own, TaskRow.start > context.now)
    return list(context.session.scalars(query.order_by(TaskRow.start).limit(1)))


def _planned(context: Context, roster: Roster, studio: Problem, ids: list[int]) -> list[Ticket]:
    """Read these tickets as the planner sees them."""
    rows = read_tickets(context.session, TicketRow.id.in_(ids)) if ids else []
    now = unit_after(context.now)
    return [ticket for row in rows if (ticket := planned_ticket(row, roster, studio, now))]


def _whom_to_ask(roster: Roster, task: TaskRow) -> str:
    """Write the note that tells a programmer whom to ask about the task."""
    name = " and ".join(roster.programmers[seat["programmer_id"]].name for seat in task.crew)
    return f"{name} should be at it, but has not said so. Ask, and take it if it is not begun."
