"""The working time of people and tasks, as the arrays that the forecast's kernel reads."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.domain.calendar_caches import emptied_daily
from app.scheduling.forecast.rollout import CALENDAR, NEVER, WINDOW, Array
from app.scheduling.model.availability import ALWAYS, Availability, Window, together
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import NO_KEYS, Keys, TimeKind
from app.scheduling.model.problem import Problem, Task

NEAR_DAYS = 30
"""Two calendars are compared by their working time within so many days of now."""
OVERRUN_DAYS = 120
"""A part-day task's hours are laid out for so many days after its last booked part."""
PROJECT_TIME: Keys = frozenset({TimeKind.PROJECT.value})


def studio_hours(studio: Problem, now: int) -> Availability:
    """Return the working hours, project time included, that most people keep.

    Of equally common ones it is the fullest, which has no absence in it.
    """
    near = NEAR_DAYS * studio.day_length
    everybodys = (person.hours(PROJECT_TIME) for person in studio.programmers)
    counts = Counter(hours for hours in everybodys if hours.starts)
    return max(
        counts, key=lambda each: (counts[each], each.worked(now - near, now + near)), default=ALWAYS
    )


class _Days(NamedTuple):
    """A time at which one of somebody's days begins, and the length of a day."""

    start: int
    length: int


class Calendars:
    """This gives a number to each distinct working time. The studio's hours come first."""

    def __init__(self, studio: Problem, placements: Iterable[Placement], now: int) -> None:
        self.hours = studio_hours(studio, now)
        self._studio, self._numbers = studio, {self.hours: 0}
        self._parts: dict[str, list[Window]] = defaultdict(list)
        self._known: dict[tuple[str, Keys], Availability] = {}
        for placement in placements:
            if placement.parts:
                for name in placement.people:
                    self._parts[name] += placement.parts

    def of_person(self, name: str, borrows: Keys = NO_KEYS) -> Availability:
        """Return a person's hours with this priced time, less part-day and pinned work."""
        if (name, borrows) not in self._known:
            hours = self._studio.people[name].hours(borrows)
            if name in self._parts:
                hours = _without(hours, tuple(self._parts[name]))
            self._known[name, borrows] = hours
        return self._known[name, borrows]

    def of_task(self, task: Task, placement: Placement) -> Availability:
        """Return the time in which a task advances with its booked crew."""
        names = [seat.programmer for seat in placement.crew]
        if task.interleaves:
            crew = [self._studio.people[name].hours(placement.borrows) for name in names]
        else:
            crew = [self.of_person(name, placement.borrows) for name in names]
        shared = crew[0] if len(crew) == 1 else together(tuple(dict.fromkeys(crew)))
        if task.daily_limit is None or not placement.parts:
            return shared
        day_start = self._studio.people[names[0]].day_start if names else 0
        days = _Days(day_start, self._studio.day_length)
        return _part_day_hours(placement.parts, shared, task.daily_limit, days)

    def number(self, working: Availability) -> int:
        return self._numbers.setdefault(working, len(self._numbers))

    def arrays(self) -> tuple[Array, Array]:
        """Return all windows in one array, and each calendar's slice of them."""
        windows = [_windows(working) for working in self._numbers]
        rows, first = [], 0
        for each in windows:
            rows.append((first, first + len(each), _pace(each, self._studio.day_length), first))
            first += len(each)
        return np.concatenate(windows), np.array(rows, CALENDAR)


@emptied_daily
@lru_cache(maxsize=128)
def _part_day_hours(
    parts: tuple[Window, ...], hours: Availability, daily_limit: int, days: _Days
) -> Availability:
    """Return a part-day task's booked parts, and after them the time that an overrun would get."""
    last_end = parts[-1][1]
    last_day = last_end - 1 - (last_end - 1 - days.start) % days.length
    windows, booked = list(parts), Availability(parts)
    for midnight in range(last_day, last_day + OVERRUN_DAYS * days.length, days.length):
        start, end = max(midnight, last_end), midnight + days.length
        left = max(0, daily_limit - booked.worked(midnight, end))
        used_up = hours.finish(start, left)
        windows += hours.between(start, end if used_up is None else min(end, used_up))
    return Availability(windows)


@emptied_daily
@lru_cache(maxsize=128)
def _without(working: Availability, parts: tuple[Window, ...]) -> Availability:
    return working.without(parts)


@emptied_daily
@lru_cache(maxsize=256)
def _windows(working: Availability) -> Array:
    starts, ends = working.starts or [-NEVER], working.ends or [1 - NEVER]
    windows = np.zeros(len(starts), WINDOW)
    windows["start"], windows["end"] = starts, ends
    windows["worked"][1:] = np.cumsum(windows["end"] - windows["start"])[:-1]
    return windows


def _pace(windows: Array, day_length: int) -> float:
    """Return the share of the clock's time that is worked, over whole days."""
    start, end, worked = windows[-1].item()
    days = math.ceil((end - windows[0].item()[0]) / day_length)
    return float((worked + end - start) / (days * day_length))
