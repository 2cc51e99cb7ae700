"""This module works out what is left of running work.

Its booking is cut only when something touches it.
"""

import math
from dataclasses import replace

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.access import within_hours
from app.scheduling.model.availability import Window, shared_windows
from app.scheduling.model.crew import duration
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import Keys
from app.scheduling.model.problem import Task
from app.scheduling.timetable.timetable import Timetable


def extension(worked: int) -> int:
    """Return the units to book for work that has used up its estimate.

    The longer it has run, the more.
    """
    return max(2, math.ceil(tuning.OVERRUN_SHARE * worked))


def rest_of(timetable: Timetable, task: Task, at: Placement, now: int) -> tuple[Task, bool]:
    """Return what is left of a running task at `now`, and whether it has overrun and was given more
    time.
    """
    people = timetable.studio.people
    if any(
        s.programmer not in people or s.skill not in people[s.programmer].skills for s in at.crew
    ):
        rest = replace(at, start=now, end=max(now, at.end), parts=())
        return replace(task, announced=rest), False
    hours = [people[name].hours(at.borrows) for name in at.people]
    windows = timetable.worked(at if at.parts else replace(at, end=max(at.end, now)))
    done = sum(_units(shared_windows(hours, start, min(end, now))) for start, end in windows)
    planned = duration(task, at.crew, people)
    ahead = tuple((max(start, now), end) for start, end in windows if end > now)
    span = (ahead[0][0], ahead[-1][1]) if ahead else (now, now)
    has_overrun = done >= planned
    left, borrows = planned - done, at.borrows
    if has_overrun:
        left = extension(worked_by(timetable, task, now, borrows) or done)
    if has_overrun and task.presumed:
        # Nobody has said that they are at it, so it must not hold them round the clock.
        borrows = within_hours(borrows)
    rest = Placement(task.id, *span, at.crew, ahead if at.parts else (), borrows)
    return replace(with_units(task, left), release=now, announced=rest), has_overrun


def worked_by(timetable: Timetable, task: Task, now: int, borrows: Keys) -> int:
    """Count the units that have gone into a task, with a present stint that borrows these keys."""
    studio, progress = timetable.studio, task.progress
    if progress is None or progress.since is None or task.pin is None:
        return progress.worked if progress else 0
    crew = [
        studio.people[s.programmer].hours(borrows)
        for s in task.pin.crew
        if s.programmer in studio.people
    ]
    share = min(1, (task.daily_limit or studio.day_length) / (8 * studio.hour))
    return progress.worked + math.ceil(share * _units(shared_windows(crew, progress.since, now)))


def with_units(task: Task, units: int) -> Task:
    """Return a running task that needs just so many working units of its crew."""
    assert task.pin is not None
    crew = task.pin.crew
    # People who cooperate each need as many times longer alone as there are of them.
    alone = units * len(crew) if task.max_crew > 1 else units
    return replace(task, effort=units, durations={s.programmer: alone for s in crew} or None)


def _units(windows: list[Window]) -> int:
    return sum(end - start for start, end in windows)
