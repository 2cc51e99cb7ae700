"""This module works out what a person owes to projects, and where in their week it is kept.

Each allocation has a balance: the time that it is owed and has not had. Any working time that is
not spent on tickets goes to the projects, so a quiet week puts them ahead. The balance shapes the
days that follow. A debt lengthens the next stretches of project time until it is paid back, and a
lead drops them, which opens that time to any ticket.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from app.domain.calendar_caches import emptied_daily
from app.domain.grid import UNITS_A_DAY
from app.scheduling.model.availability import FOREVER, Availability, Window, shared_windows
from app.scheduling.model.priced_time import PricedTime, TimeKind

_HOUR = UNITS_A_DAY // 24
_WEEK = 7 * UNITS_A_DAY
_REACH = 5 * 53 * _WEEK
"""Working hours that never end are laid out this far."""

MOST_AHEAD = 8 * _HOUR
"""The largest lead that a person's projects can build up. Quiet months buy no more than this."""
LONG_STRETCH = 4 * _HOUR
"""Project time is saved up from day to day until it is this long, or the week ends."""
BASE_PRICE = 1 / _HOUR
"""The points for borrowing a unit from projects that are owed nothing: one point an hour."""
PRICE_STEP = 2 * _HOUR
"""Each time that a person's debt grows by this much, the base price is added once more."""


@dataclass(frozen=True, slots=True)
class Allocation:
    """A share of one person's working time that belongs to a project during [start, end)."""

    name: str
    share: float
    start: int = -FOREVER
    end: int = FOREVER
    behind: float = 0.0
    """The balance: the units that the project is owed, or below zero, the units it is ahead."""


class Stretch(NamedTuple):
    """An unbroken piece of one project's time."""

    name: str
    window: Window


def owed(hours: Availability, allocation: Allocation, start: int, end: int) -> float:
    """Return the units of [start, end) that belong to the allocation's project."""
    return allocation.share * hours.worked(max(start, allocation.start), min(end, allocation.end))


def balance_after(behind: float, owed: float, kept: float, share_of_total: float = 1.0) -> float:
    """Return an allocation's balance after a period in which it was owed and kept so many units.

    `share_of_total` is its part of all the person's allocations, which share `MOST_AHEAD`.
    """
    return max(behind + owed - kept, -MOST_AHEAD * share_of_total)


def project_time(
    hours: Availability,
    allocations: Iterable[Allocation],
    since: int,
    *,
    week_start: int,
    earlier: Iterable[PricedTime] = (),
) -> tuple[PricedTime, ...]:
    """Lay out one person's project time from `since` on, with one entry for each project.

    `hours` are all their working hours, and `week_start` is any midnight at which one of their
    weeks begins. `earlier` is the previous layout. Its windows before `since` are kept, because
    the progress of running work is measured on the calendar of the past.
    """
    current = tuple(each for each in allocations if each.end > since)
    windows: dict[str, list[Window]] = defaultdict(list)
    for each in earlier:
        if each.kind is TimeKind.PROJECT:
            windows[each.name] += shared_windows([each.windows, hours], -FOREVER, since)
    for name, stretch in _stretches(hours, current, since, week_start):
        windows[name].append(stretch)
    price = _price(sum(each.behind for each in current))
    return tuple(
        PricedTime(TimeKind.PROJECT.value, Availability(found), price, name)
        for name, found in sorted(windows.items())
        if found
    )


def _last_units(windows: Sequence[Window], units: int) -> list[Window]:
    """Return the last `units` of the windows, or all of them if they hold fewer."""
    taken = []
    for start, end in reversed(windows):
        if units <= 0:
            break
        taken.append((max(start, end - units), end))
        units -= end - start
    return taken[::-1]


def _price(behind: float) -> float:
    """Return the price of a borrowed unit. It rises with the debt, from the largest lead on."""
    steps = max(0.0, behind + MOST_AHEAD) // PRICE_STEP
    return BASE_PRICE * (1 + steps)


def _stretches(
    hours: Availability, allocations: tuple[Allocation, ...], since: int, week_start: int
) -> list[Stretch]:
    """Lay out week after week until the balance is used up, and the regular pattern after that."""
    layout = _Layout(hours, allocations)
    for start, end in _weeks(hours, allocations, since, week_start):
        layout.add_week(start, end)
        if not layout.due:
            settled = tuple(replace(each, behind=0.0) for each in allocations)
            return [*layout.stretches, *_regular_stretches(hours, settled, end)]
    return layout.stretches


@emptied_daily
@lru_cache(maxsize=256)
def _regular_stretches(
    hours: Availability, allocations: tuple[Allocation, ...], week_start: int
) -> tuple[Stretch, ...]:
    """Lay out all weeks from this one on. They span years, and are the same all week."""
    layout = _Layout(hours, allocations)
    for start, end in _weeks(hours, allocations, week_start, week_start):
        layout.add_week(start, end)
    return tuple(layout.stretches)


def _weeks(
    hours: Availability, allocations: tuple[Allocation, ...], since: int, week_start: int
) -> Iterator[Window]:
    """Yield the weeks from `since` on in which an allocation runs, the first cut to `since`."""
    if not allocations or not hours.ends:
        return
    start = max(since, min(each.start for each in allocations))
    last = min(max(each.end for each in allocations), hours.ends[-1], since + _REACH)
    while start < last:
        end = start + _WEEK - (start - week_start) % _WEEK
        yield start, end
        start = end


class _Layout:
    """This builds one person's project time, week by week."""

    def __init__(self, hours: Availability, allocations: tuple[Allocation, ...]) -> None:
        self._hours, self._allocations = hours, allocations
        self._balances = [each.behind for each in allocations]
        self.due = sum(self._balances)
        """The project time that is owed and has not been laid out yet."""
        self.stretches: list[Stretch] = []

    def add_week(self, start: int, end: int) -> None:
        """Lay out [start, end), which ends with a week. Fractions of a unit are then dropped."""
        midnights = range(end - _WEEK, end, UNITS_A_DAY)
        days = [self._hours.between(max(start, day), day + UNITS_A_DAY) for day in midnights]
        working_days = [windows for windows in days if windows]
        for windows in working_days:
            self._add_day(windows, ends_week=windows is working_days[-1])
        self.due = round(self.due)

    def _add_day(self, windows: list[Window], *, ends_week: bool) -> None:
        """End the day with a stretch, if enough is due. The project owed most gets it."""
        opens, closes = windows[0][0], windows[-1][1]
        length = self._hours.worked(opens, closes)
        active, owed_today = [], 0.0
        for index, each in enumerate(self._allocations):
            if units := owed(self._hours, each, opens, closes):
                active.append(index)
                self._balances[index] += units
                owed_today += units
        self.due += min(length, owed_today)
        taken = min(length, round(self.due))
        is_long_enough = taken >= min(LONG_STRETCH, length) or (ends_week and taken > 0)
        if not active or not is_long_enough:
            return
        creditor = max(active, key=self._balances.__getitem__)
        name = self._allocations[creditor].name
        self.stretches += [Stretch(name, window) for window in _last_units(windows, taken)]
        self._balances[creditor] -= taken
        self.due -= taken
