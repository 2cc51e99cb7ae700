"""This module lays out the timeline's axis, from which the time when nobody works is
folded away.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from app.scheduling.model.availability import Availability, Window
from app.use_cases.reports.period import Days
from app.use_cases.reports.presence import time_at

HOUR = 60
SHORTEST_FOLD = 3 * HOUR
"""On a single day there is room for a shorter gap, such as lunch, to stay in view."""


@dataclass(frozen=True)
class Column:
    """The place of one day on the axis."""

    day: date
    left: float
    width: float


@dataclass(frozen=True)
class Tick:
    """The place of one hour's label on the axis."""

    left: float
    hour: int


class Axis:
    """Maps times to positions from 0 to 1. Times are whole minutes since 1970."""

    def __init__(self, days: Days, in_use: Iterable[Window]) -> None:
        self._zone = days.calendar.zone
        self._days = [(day.first, day.minutes) for day in days.each()]
        used = Availability(in_use).between(*days.minutes)
        self.shown = Availability(_unfolded(used, days.minutes) if len(self._days) == 1 else used)
        self.length = self.shown.worked(*days.minutes)

    def at(self, minute: int) -> float:
        """Return the position of a time."""
        return self.shown.worked_until(minute) / (self.length or 1)

    def place(self, start: int, end: int) -> tuple[float, float]:
        """Return the left edge and the width of a period."""
        left = self.at(start)
        return left, self.at(end) - left

    def touches(self, end: int, start: int) -> bool:
        """Say whether only folded time lies between the end of one period and the start
        of another.
        """
        return self.shown.worked(end, start) == 0

    def columns(self) -> list[Column]:
        """List the days that have any time in view."""
        every = (Column(day, *self.place(*minutes)) for day, minutes in self._days)
        return [column for column in every if column.width]

    def ticks(self, most: int) -> list[Tick]:
        """List the whole hours to label, at most `most`.

        There are none if a day would get hardly one.
        """
        step = next((n * HOUR for n in (1, 2, 3, 4, 6) if self.length <= most * n * HOUR), None)
        if step is None:
            return []
        return [
            Tick(self.at(minute), time_at(minute).astimezone(self._zone).hour)
            for _, day in self._days
            for minute in self._hours(day, step)
        ]

    def _hours(self, day: Window, step: int) -> Iterator[int]:
        """Yield a day's hours that are in view, about a step apart, and have room for a label."""
        last = None
        for minute in range(*day, HOUR):
            is_due = last is None or self.shown.worked(last, minute) >= 0.75 * step
            has_room = self.shown.worked(minute, day[1]) >= step / 2
            if is_due and has_room and not self.touches(minute, minute + 1):
                last = minute
                yield minute


def _unfolded(used: list[Window], day: Window) -> Iterator[Window]:
    """Widen a single day's used time to whole hours, and keep its short gaps in view.

    Hours are counted from midnight, because some zones are off by half an hour.
    """
    midnight, next_midnight = day
    rounded = [
        (start - (start - midnight) % HOUR, min(next_midnight, end + (midnight - end) % HOUR))
        for start, end in used
    ]
    yield from rounded
    for (_, end), (start, _) in pairwise(rounded):
        if 0 < start - end < SHORTEST_FOLD:
            yield end, start
