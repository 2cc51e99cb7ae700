"""How far running work has come, judged by its crew's working time since it started."""

from collections import Counter
from datetime import datetime, timedelta

from app.domain.grid import UNITS_A_DAY, time_of, unit_after, unit_before
from app.live_plan.naming import crew_from
from app.scheduling.model.availability import shared_windows
from app.scheduling.model.problem import Problem, Skill
from app.store.tables.tickets import TaskRow

_MINUTE = timedelta(minutes=1)


def minutes_left(task: TaskRow, studio: Problem, at: datetime) -> float:
    """Working minutes until its crew should be done; negative in an overrun."""
    return task.remaining_minutes / pace(task, studio) - minutes_worked(task, studio, at)


def minutes_worked(task: TaskRow, studio: Problem, at: datetime) -> float:
    if (since := task.running_since or task.presumed_since) is None:
        return 0.0
    crew = [studio.people.get(seat.programmer) for seat in crew_from(task.crew)]
    present = [person for person in crew if person is not None]
    if len(present) < len(crew):
        return 0.0  # The calendar left with its owner; better to plan too much than too little.
    day_start = present[0].day_start if present else 0
    windows = shared_windows([p.available for p in present], unit_before(since), unit_after(at))
    by_day: Counter[int] = Counter()
    for start, end in windows:
        for midnight in range(start - (start - day_start) % UNITS_A_DAY, end, UNITS_A_DAY):
            opens = max(time_of(max(start, midnight)), since)
            closes = min(time_of(min(end, midnight + UNITS_A_DAY)), at)
            by_day[midnight] += max(0, (closes - opens) // _MINUTE)
    limit = task.options.get("daily_limit_minutes") or 24 * 60
    return sum(min(minutes, limit) for minutes in by_day.values())


def pace(task: TaskRow, studio: Problem) -> float:
    """Minutes of the estimate that its crew gets through in one working minute."""
    by_person = task.options.get("minutes_by_programmer") or {}
    rates = []
    for seat in crew_from(task.crew):
        person = studio.people.get(seat.programmer)
        if seat.programmer in by_person:
            rates.append(task.estimate_minutes / by_person[seat.programmer])
        elif person is not None:
            rates.append(person.skills.get(seat.skill, Skill()).productivity)
    combine = sum if task.options.get("max_crew", 1) > 1 else min
    return combine(rates or [1.0])
