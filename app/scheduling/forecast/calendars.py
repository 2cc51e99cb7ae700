"""Working time, as the kernel reads it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from app.scheduling.forecast.rollout import CALENDAR, NEVER, WINDOW, Array
from app.scheduling.model.availability import ALWAYS, Availability, Window, together
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Problem, Task

NEAR_DAYS = 30


def studio_hours(studio: Problem, now: int) -> Availability:
    """The hours that most people keep; of several, the fullest, which has no absence in it."""
    near = NEAR_DAYS * studio.day_length
    counts = Counter(person.available for person in studio.programmers if person.available.starts)
    return max(
        counts, key=lambda each: (counts[each], each.worked(now - near, now + near)), default=ALWAYS
    )


class Calendars:
    """Numbers each distinct working time. The studio's hours come first."""

    def __init__(self, studio: Problem, placements: Iterable[Placement], now: int) -> None:
        self.hours = studio_hours(studio, now)
        self._studio, self._numbers = studio, {self.hours: 0}
        parts: dict[str, list[Window]] = defaultdict(list)
        for placement in placements:
            for name in placement.people if placement.parts else ():
                parts[name] += placement.parts
        self._left = {
            name: _without(studio.people[name].available, tuple(windows))
            for name, windows in parts.items()
        }

    def of_person(self, name: str) -> Availability:
        """What part-day and pinned work leaves of the person's time."""
        return self._left.get(name) or self._studio.people[name].available

    def of_task(self, task: Task, placement: Placement) -> Availability:
        if task.daily_limit is not None and placement.parts:
            return Availability(placement.parts)
        crew = [
            self._studio.people[seat.programmer].available
            if task.interleaves
            else self.of_person(seat.programmer)
            for seat in placement.crew
        ]
        if len(crew) > 1:
            crew = list(dict.fromkeys(crew))
        return crew[0] if len(crew) == 1 else together(tuple(crew))

    def number(self, working: Availability) -> int:
        return self._numbers.setdefault(working, len(self._numbers))

    def arrays(self) -> tuple[Array, Array]:
        """All windows, and each calendar's slice of them."""
        windows = [_windows(working) for working in self._numbers]
        rows, first = [], 0
        for each in windows:
            rows.append((first, first + len(each), _pace(each, self._studio.day_length), first))
            first += len(each)
        return np.concatenate(windows), np.array(rows, CALENDAR)


@lru_cache(maxsize=128)
def _without(working: Availability, parts: tuple[Window, ...]) -> Availability:
    return working.without(parts)


@lru_cache(maxsize=256)
def _windows(working: Availability) -> Array:
    starts, ends = working.starts or [-NEVER], working.ends or [1 - NEVER]
    windows = np.zeros(len(starts), WINDOW)
    windows["start"], windows["end"] = starts, ends
    windows["worked"][1:] = np.cumsum(windows["end"] - windows["start"])[:-1]
    return windows


def _pace(windows: Array, day_length: int) -> float:
    """The share of the clock's time that is worked, over whole days."""
    start, end, worked = windows[-1].item()
    days = math.ceil((end - windows[0].item()[0]) / day_length)
    return float((worked + end - start) / (days * day_length))
