"""Listing one programmer's open work in order, and what they could take. It takes no lock."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from itertools import zip_longest

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.orm import selectinload

from app.context import Context
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.live_plan.loading.dependencies import barred_people
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.studio import studio_problem
from app.live_plan.saving.stints import stint_periods
from app.store.tables.history import StintRow, TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets.attention import BY_URGENCY
from app.use_cases.tickets.blocking import open_blockers
from app.use_cases.tickets.own_work import why_not_take
from app.use_cases.tickets.rights import is_on
from app.use_cases.tickets.starting import unfinished_before

_LONGEST_SITTING = timedelta(hours=12)
_RANKS = {priority: rank for rank, priority in enumerate(Priority)}


@dataclass(frozen=True)
class WorkItem:
    """A work item is one task on a programmer's list, with its ticket."""

    ticket: TicketRow
    task: TaskRow
    reason: str = ""
    """Why it has this place in the order."""
    measured_minutes: int = 0
    """The time that they spent on it between starts and stops, and have not logged."""


def work_of(context: Context, roster: Roster, programmer_id: int) -> list[WorkItem]:
    """List a programmer's booked tasks: those in progress first, and then by planned start."""
    booked = TaskRow.status.in_([Status.IN_PROGRESS, Status.SCHEDULED])
    own = TaskRow.crew.contains([{"programmer_id": programmer_id}])
    items = [
        WorkItem(ticket, task)
        for ticket in _open_tickets(context, booked & own)
        for task in ticket.tasks
        if task.status in (Status.IN_PROGRESS, Status.SCHEDULED) and is_on(task, programmer_id)
    ]
    items.sort(key=lambda item: (item.task.running_since is None, item.task.start or context.now))
    zone = roster.calendar_of(roster.programmers[programmer_id]).zone
    measured = measured_minutes(context, roster, programmer_id, [item.task for item in items])
    return [
        WorkItem(
            item.ticket, item.task, _reason(context, zone, item, after), measured[item.task.id]
        )
        for item, after in zip_longest(items, items[1:])
    ]


def waiting_work_of(context: Context, programmer_id: int) -> list[WorkItem]:
    """Return their tasks that are paused, usually for the client, the most pressing first."""
    is_own = TaskRow.crew.contains([{"programmer_id": programmer_id}])
    return [
        WorkItem(ticket, task)
        for ticket in _open_tickets(context, is_own & (TaskRow.status == Status.PAUSED))
        if not ticket.awaiting_approval
        for task in ticket.tasks
        if task.status is Status.PAUSED and is_on(task, programmer_id)
    ]


def takeable_by(
    context: Context, roster: Roster, programmer_id: int, limit: int = 50
) -> list[WorkItem]:
    """List the unstarted tasks of others, or of nobody, that they can do, most pressing first.

    What is presumed under way is not offered, since somebody is probably working on it.
    """
    studio = studio_problem(roster, context.now.date())
    person = studio.people.get(str(programmer_id))
    if person is None:
        return []
    likely = (
        TaskRow.status.in_([Status.UNASSIGNED, Status.SCHEDULED])
        & TaskRow.pinned_crew.is_(None)
        & TaskRow.presumed_since.is_(None)
        & ~TaskRow.crew.contains([{"programmer_id": programmer_id}])
        & or_(*(TaskRow.needs.contains([{"skill": skill}]) for skill in person.skills))
    )
    return [
        WorkItem(ticket, task)
        for ticket in _open_tickets(context, likely, limit)
        for task in ticket.tasks
        if not is_on(task, programmer_id) and task.presumed_since is None
        if why_not_take(task, programmer_id, studio) is None
        if programmer_id not in barred_people(ticket, task)
    ][:limit]


def measured_minutes(
    context: Context, roster: Roster, programmer_id: int, tasks: Sequence[TaskRow]
) -> Counter[int]:
    """Count, by task id, their minutes between starts and stops, less what they have logged."""
    ids = [task.id for task in tasks if task.started_at]
    ended = select(StintRow.task_id, StintRow.start, StintRow.end).where(StintRow.task_id.in_(ids))
    ended = ended.where(~StintRow.presumed)
    stints = [
        (*row,) for row in context.session.execute(ended.filter_by(programmer_id=programmer_id))
    ]
    for task in tasks:
        if task.running_since is not None and is_on(task, programmer_id):
            studio = studio_problem(roster, context.now.date())
            for start, end in stint_periods(task, studio, context.now):
                stints.append((task.id, start, end))
    calendar = roster.calendar_of(roster.programmers[programmer_id])
    minutes: Counter[int] = Counter()
    for task_id, start, end in stints:
        worked = calendar.open_time(start, end)
        if not worked and timedelta() < end - start < _LONGEST_SITTING:
            worked = end - start  # It was done out of hours.
        minutes[task_id] += round(worked / timedelta(minutes=1))
    logs = select(TimeLogRow.task_id, func.sum(TimeLogRow.minutes)).group_by(TimeLogRow.task_id)
    logs = logs.filter_by(programmer_id=programmer_id, by_client=False)
    logged = context.session.execute(logs.where(TimeLogRow.task_id.in_(ids)))
    return minutes - Counter(dict(iter(logged)))


def _open_tickets(
    context: Context, has_task: ColumnElement[bool], limit: int | None = None
) -> Sequence[TicketRow]:
    query = select(TicketRow).filter_by(closed_at=None).where(TicketRow.tasks.any(has_task))
    query = query.options(selectinload(TicketRow.tasks)).order_by(*BY_URGENCY).limit(limit)
    return context.session.scalars(query).all()


def _reason(context: Context, zone: tzinfo, item: WorkItem, after: WorkItem | None) -> str:
    """Say why a task has its place in the list. `after` is the item that follows it."""
    ticket, task = item.ticket, item.task
    if task.status is Status.IN_PROGRESS:
        return "You are working on it."
    if task.pinned_start is not None:
        return "A manager fixed its time."
    if earlier := unfinished_before(ticket, task):
        return f"It waits for this ticket's task {earlier[0]!r}."
    if blockers := open_blockers(context, ticket):
        return f"It waits for ticket {blockers[0]}."
    release = max(ticket.created_at, ticket.not_before or ticket.created_at)
    if release > context.now:
        return f"It may not start before {release.astimezone(zone):%a %d %b, %H:%M}."
    if task.started_at is not None:
        return "It is partly done. Time is measured again once you start it."
    if after is not None and _RANKS[ticket.priority] > _RANKS[after.ticket.priority]:
        return "It has a higher priority than the next one."
    if task.presumed_since is not None:
        return "Its time has come, so it counts as under way."
    if after is None:
        return "Nothing else is booked after it."
    if ticket.due_at and (after.ticket.due_at is None or ticket.due_at < after.ticket.due_at):
        is_overdue = ticket.due_at < context.now
        return "It is overdue." if is_overdue else "It is due before the next one."
    if ticket.id == after.ticket.id:
        return "It is an earlier task of the same ticket."
    if ticket.created_at <= after.ticket.created_at:
        return "It came in before the next one."
    if task.remaining_minutes < after.task.remaining_minutes:
        return "It is shorter than the next one, so doing it first saves waiting."
    return "It fits into the time before the next one."
