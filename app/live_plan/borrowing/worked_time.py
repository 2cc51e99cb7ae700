"""This module reads when people have worked on tickets, as reported or as presumed."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.domain.calendar import Period
from app.live_plan.loading.progress import worked_periods
from app.live_plan.loading.reading import read_tasks
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.studio import studio_problem
from app.live_plan.saving.stints import called_out_windows, stint_periods
from app.scheduling.model.availability import Window
from app.store.tables.history import StintRow
from app.store.tables.tickets import TaskRow, TicketRow


def tasks_under_way(session: Session) -> Sequence[TaskRow]:
    """Read the tasks that are in progress or presumed to be, as plain values."""
    has_begun = TaskRow.running_since.is_not(None) | TaskRow.presumed_since.is_not(None)
    return read_tasks(session, TicketRow.closed_at.is_(None) & has_begun)


def stints_under_way(
    session: Session, roster: Roster, until: datetime
) -> dict[int, tuple[list[Period], list[Window]]]:
    """Return, by task id, what would be stored of work that is under way if it stopped at `until`.

    That is the periods of its stint, and the grid units of them that were on call or overtime.
    """
    tasks = tasks_under_way(session)
    if not tasks:
        return {}
    studio = studio_problem(roster, roster.today)
    return {
        task.id: (stint_periods(task, studio, until), called_out_windows(task, studio, until))
        for task in tasks
    }


def ticket_periods(
    session: Session, roster: Roster, people: Collection[int], since: datetime, until: datetime
) -> dict[int, list[Period]]:
    """Return, by programmer, the periods that went to tickets and may reach past `since`.

    They can overlap, and a reported stint includes its nights.
    """
    found: dict[int, list[Period]] = defaultdict(list)
    stints = select(StintRow.programmer_id, StintRow.start, StintRow.end)
    stints = stints.where(StintRow.programmer_id.in_(people), StintRow.end > since)
    for who, start, end in session.execute(stints):
        found[who].append((start, end))

    studio = studio_problem(roster, roster.today)
    for task in tasks_under_way(session):
        for seat in task.crew:
            if seat["programmer_id"] in people:
                found[seat["programmer_id"]] += worked_periods(task, studio, until)
    return found
