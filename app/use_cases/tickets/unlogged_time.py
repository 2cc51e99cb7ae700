"""Finds the work for which a programmer should be asked to confirm their time, and logs it once."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, SQLColumnExpression, exists, func, select

from app.context import Context
from app.domain.life_cycle import Status
from app.live_plan.loading.roster import Roster
from app.schemas.tickets import TimeLogDraft
from app.store.tables.history import StintRow, TimeLogRow
from app.store.tables.tickets import TaskRow, TicketRow
from app.use_cases.tickets.locked import lock_ticket
from app.use_cases.tickets.rights import is_on
from app.use_cases.tickets.time_logs import add_log
from app.use_cases.tickets.work_list import measured_minutes

ASKED_FOR = timedelta(days=4)
"""How long after work has ended its time is offered for confirming. It covers a long weekend."""


@dataclass(frozen=True)
class UnloggedTime:
    """A task on which somebody has stopped working for good, and has logged no time since."""

    ticket: TicketRow
    task: TaskRow
    minutes: int
    """Their time between Start and stop that is not logged. It is 0 if they never pressed Start."""
    handed_back: bool
    """They did not finish it: it went to somebody else, or was cancelled."""
    ended_at: datetime


def time_to_confirm(context: Context, roster: Roster, programmer_id: int) -> list[UnloggedTime]:
    """List what a programmer has lately finished or handed back, the latest first."""
    ended = _handed_back(context, programmer_id) | _finished(context, programmer_id)
    query = select(TicketRow, TaskRow).join_from(TicketRow, TaskRow).where(TaskRow.id.in_(ended))
    rows = context.session.execute(query).all()
    measured = measured_minutes(context, roster, programmer_id, [task for _, task in rows])
    found = []
    for ticket, task in rows:
        has_finished = task.status is Status.COMPLETED and is_on(task, programmer_id)
        if measured[task.id] or not task.logged_minutes:
            minutes, ended_at = measured[task.id], ended[task.id]
            found.append(UnloggedTime(ticket, task, minutes, not has_finished, ended_at))
    return sorted(found, key=lambda each: (each.ended_at, each.task.id), reverse=True)


def confirm_time(
    context: Context, ticket_id: int, programmer_id: int, draft: TimeLogDraft
) -> TimeLogRow | None:
    """Log the time that a programmer was asked for, dated when the work ended.

    Returns None, and logs nothing, if it is no longer asked for. So confirming on a second device
    does no harm.
    """
    live, ticket = lock_ticket(context, ticket_id)
    for asked in time_to_confirm(context, live.roster, programmer_id):
        if asked.ticket.id == ticket.id and draft.task_key in (None, asked.task.key):
            known = {"task_key": asked.task.key, "programmer_id": programmer_id}
            dated = draft.model_copy(update={**known, "at": asked.ended_at})
            return add_log(context, live, ticket, dated)
    return None


def _finished(context: Context, who: int) -> dict[int, datetime]:
    """Map the tasks that they have lately completed, here or in a helpdesk, to when that was."""
    query = select(TaskRow.id, TaskRow.end).where(
        TaskRow.status == Status.COMPLETED,
        TaskRow.end > context.now - ASKED_FOR,
        _is_in_crew(who),
        ~_has_logged_since(who, TaskRow.end),
    )
    return {task_id: end for task_id, end in context.session.execute(query) if end is not None}


def _handed_back(context: Context, who: int) -> dict[int, datetime]:
    """Map the tasks that they worked on lately, and will not finish, to when they stopped."""
    # Work that was only presumed counts if they handed it back themselves.
    is_their_work = ~StintRow.presumed | TaskRow.declined_by.contains([who])
    query = select(StintRow.task_id, func.max(StintRow.end)).join(TaskRow)
    query = query.where(
        StintRow.programmer_id == who,
        StintRow.end > context.now - ASKED_FOR,
        StintRow.end > StintRow.start,
        is_their_work,
        ~_is_in_crew(who) | (TaskRow.status == Status.CANCELLED),
        ~_has_logged_since(who, StintRow.end),
    )
    return dict(iter(context.session.execute(query.group_by(StintRow.task_id))))


def _is_in_crew(who: int) -> ColumnElement[bool]:
    return TaskRow.crew.contains([{"programmer_id": who}])


def _has_logged_since(who: int, moment: SQLColumnExpression[Any]) -> ColumnElement[bool]:
    return exists().where(
        TimeLogRow.task_id == TaskRow.id, TimeLogRow.programmer_id == who, TimeLogRow.at >= moment
    )
