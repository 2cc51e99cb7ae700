"""This module ends a stint of work: it stores when that was, and what is left of the task."""

from datetime import datetime

from app.context import Context
from app.domain.calendar import Period
from app.domain.grid import UNIT_MINUTES, time_of, unit_after, unit_before, units_for
from app.live_plan.borrowing.call_outs import new_call_out
from app.live_plan.borrowing.priced_time import PROJECT, borrowed_by
from app.live_plan.loading.progress import (
    minutes_left,
    minutes_worked,
    pace,
    serving_crew,
    worked_periods,
)
from app.scheduling.dispatch.progress import extension
from app.scheduling.model.availability import Availability, Window
from app.scheduling.model.problem import Problem
from app.store.tables.base import Base
from app.store.tables.history import StintRow
from app.store.tables.tickets import TaskRow


def close_stint(context: Context, studio: Problem, task: TaskRow, at: datetime) -> None:
    """Store the stint that ends at `at`, and take its work off the task's remaining minutes.

    The task must be under way, as reported or presumed. The caller says what it does next.
    """
    if context.staged_rows is not None:
        context.staged_rows.extend(_stint_rows(studio, task, at))
    elif context.dry_run_events is None:
        context.session.add_all(_stint_rows(studio, task, at))
    if minutes_worked(task, studio, at):
        task.started_at = task.started_at or task.running_since or task.presumed_since
    left = minutes_to_book(task, studio, at)
    task.remaining_minutes = max(1, round(left * pace(task, studio)))


def minutes_to_book(task: TaskRow, studio: Problem, at: datetime) -> float:
    """Return what is left of the task's estimate or, once that is used up, more time."""
    left = minutes_left(task, studio, at)
    if left > 0:
        return left
    return UNIT_MINUTES * extension(units_for(minutes_worked(task, studio, at)))


def stint_periods(task: TaskRow, studio: Problem, at: datetime) -> list[Period]:
    """List the periods that would be stored as the task's stint, if it stopped at `at`.

    A reported stint runs through the nights, and is cut only where it paused for project time.
    A presumed one is just the time in which the plan had it worked on.
    """
    if task.running_since is None:
        return worked_periods(task, studio, at)
    return _around_project_time(task, studio, task.running_since, at)


def called_out_windows(task: TaskRow, studio: Problem, at: datetime) -> list[Window]:
    """List the grid units of the task's stint, up to `at`, that were on call or overtime."""
    crew = serving_crew(task, studio)
    keys = borrowed_by(task, crew)
    out_of_hours = [
        each.windows
        for person in crew
        for each in person.priced
        if each.kind.is_out_of_hours and each.key in keys
    ]
    if not out_of_hours:
        return []
    called_out = Availability(
        window
        for start, end in worked_periods(task, studio, at)
        for windows in out_of_hours
        for window in windows.between(unit_before(start), unit_after(end))
    )
    return list(called_out)


def _stint_rows(studio: Problem, task: TaskRow, at: datetime) -> list[Base]:
    """Build the rows of the stint that ends at `at`, and of its call-out if it had one."""
    rows: list[Base] = [
        StintRow(
            task_id=task.id,
            programmer_id=seat["programmer_id"],
            start=start,
            end=end,
            presumed=task.running_since is None,
        )
        for start, end in stint_periods(task, studio, at)
        for seat in task.crew
    ]
    if windows := called_out_windows(task, studio, at):
        rows.append(new_call_out(task, windows))
    return rows


def _around_project_time(
    task: TaskRow, studio: Problem, start: datetime, end: datetime
) -> list[Period]:
    """Cut out of a period the crew's project time, unless the task borrows that."""
    pauses = Availability(
        window
        for person in serving_crew(task, studio)
        for each in person.priced
        if each.key == PROJECT and PROJECT not in task.borrows
        for window in each.windows.between(unit_before(start), unit_after(end))
    )
    periods = []
    for opens, closes in pauses:
        if start < time_of(opens):
            periods.append((start, time_of(opens)))
        start = time_of(closes)
    if start < end or not pauses.starts:
        periods.append((start, end))
    return periods
