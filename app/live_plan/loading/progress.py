"""This module measures how far running work has come, by its crew's working time since it began."""

from collections import defaultdict
from datetime import datetime, timedelta

from app.domain.calendar import Period
from app.domain.grid import UNITS_A_DAY, time_of, unit_after, unit_before
from app.live_plan.borrowing.priced_time import borrowed_by
from app.live_plan.loading.naming import crew_from
from app.scheduling.model.availability import shared_windows
from app.scheduling.model.problem import Problem, Programmer, Skill
from app.store.tables.tickets import TaskRow

_MINUTE = timedelta(minutes=1)


def minutes_left(task: TaskRow, studio: Problem, at: datetime) -> float:
    """Return the working minutes until the task should be done: negative in an overrun."""
    return task.remaining_minutes / pace(task, studio) - minutes_worked(task, studio, at)


def minutes_worked(task: TaskRow, studio: Problem, at: datetime) -> float:
    """Return the minutes that have gone into the task's present stint by the time `at`."""
    return sum((end - start) // _MINUTE for start, end in worked_periods(task, studio, at))


def worked_periods(task: TaskRow, studio: Problem, at: datetime) -> list[Period]:
    """List when the crew has worked on the task in its present stint, reported or presumed.

    That is their open hours and the priced time that the task borrows. A task with a daily limit
    gets the first hours of each day.
    """
    since = task.running_since or task.presumed_since
    crew = serving_crew(task, studio)
    if since is None or len(crew) < len(task.crew):
        return []  # A calendar leaves with its owner. Better to plan too much than too little.
    keys = borrowed_by(task, crew)
    hours = [person.hours(keys) for person in crew]
    day_start = crew[0].day_start if crew else 0
    limit = (task.options.get("daily_limit_minutes") or 24 * 60) * _MINUTE

    periods = []
    left_by_day: dict[int, timedelta] = defaultdict(lambda: limit)
    for start, end in shared_windows(hours, unit_before(since), unit_after(at)):
        for midnight in range(start - (start - day_start) % UNITS_A_DAY, end, UNITS_A_DAY):
            opens = max(time_of(max(start, midnight)), since)
            closes = min(time_of(min(end, midnight + UNITS_A_DAY)), at)
            closes = min(closes, opens + left_by_day[midnight])
            if opens < closes:
                periods.append((opens, closes))
                left_by_day[midnight] -= closes - opens
    return periods


def serving_crew(task: TaskRow, studio: Problem) -> list[Programmer]:
    """List the members of the task's crew who have not been retired."""
    names = (str(seat["programmer_id"]) for seat in task.crew)
    return [studio.people[name] for name in names if name in studio.people]


def pace(task: TaskRow, studio: Problem) -> float:
    """Return the minutes of the estimate that the task's crew gets through in a working minute."""
    by_person = task.options.get("minutes_by_programmer") or {}
    rates = []
    for seat in crew_from(task.crew):
        person = studio.people.get(seat.programmer)
        if seat.programmer in by_person:
            rates.append(task.estimate_minutes / by_person[seat.programmer])
        elif person is not None:
            rates.append(person.skills.get(seat.skill, Skill()).productivity)
    if not rates:
        return 1.0
    is_shared = task.options.get("max_crew", 1) > 1
    return float(sum(rates) if is_shared else min(rates))
