"""Project time: what a person owes to projects, and where in their week it is kept.

Each allocation has a balance: the time that it is owed and has not had. Any working time that is
not spent on tickets goes to the projects, so a quiet week puts them ahead. The balance shapes the
days that follow. A debt lengthens the next stretches of project time until it is paid back, and a
lead drops them, which opens that time to any ticket.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from app.domain.grid import UNITS_A_DAY
from app.scheduling.model.availability import FOREVER, Availability, Window, shared_windows
from app.scheduling.model.priced_time import PricedTime, TimeKind

_HOUR = UNITS_A_DAY // 24
_WEEK = 7 * UNITS_A_DAY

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


class _Day(NamedTuple):
    """The working time of one day."""

    windows: list[Window]
    ends_week: bool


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
    for name, stretch in _stretches(hours, current, since, week_start % _WEEK):
        windows[name].append(stretch)
    price = _price(sum(each.behind for each in current))
    return tuple(
        PricedTime(TimeKind.PROJECT.value, Availability(found), price, name)
        for name, found in sorted(windows.items())
        if found
    )


def last_units(windows: Sequence[Window], units: int) -> list[Window]:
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


@lru_cache(maxsize=256)
def _stretches(
    hours: Availability, allocations: tuple[Allocation, ...], since: int, week_start: int
) -> tuple[tuple[str, Window], ...]:
    """Place a stretch at the end of each day by which enough project time is due.

    A stretch goes whole to the project that is owed most. Fractions of a unit are dropped at the
    end of each week, so that the layout of later weeks does not depend on today's balance.
    """
    if not allocations:
        return ()
    balances = {each: each.behind for each in allocations}
    due = sum(balances.values())
    first = max(since, min(each.start for each in allocations))
    last = max(each.end for each in allocations)
    stretches: list[tuple[str, Window]] = []
    for windows, ends_week in _days(hours, first, last, week_start):
        opens, closes = windows[0][0], windows[-1][1]
        active = [each for each in allocations if each.start < closes and opens < each.end]
        if not active:
            continue
        length = hours.worked(opens, closes)
        shares = {each: owed(hours, each, opens, closes) for each in active}
        for each, units in shares.items():
            balances[each] += units
        due += min(length, sum(shares.values()))
        if ends_week or round(due) >= min(LONG_STRETCH, length):
            taken = max(0, min(length, round(due)))
            creditor = max(active, key=balances.__getitem__)
            stretches += [(creditor.name, window) for window in last_units(windows, taken)]
            balances[creditor] -= taken
            due -= taken
        if ends_week:
            due = round(due)
    return tuple(stretches)


def _days(hours: Availability, start: int, end: int, week_start: int) -> Iterator[_Day]:
    """Split the working time of [start, end) into days, leaving out those that have none."""

    def week_of(windows: list[Window]) -> int:
        return (windows[0][0] - week_start) // _WEEK

    for _, days in groupby(_windows_by_day(hours, start, end, week_start), week_of):
        week = list(days)
        for windows in week:
            yield _Day(windows, ends_week=windows is week[-1])


def _windows_by_day(
    hours: Availability, start: int, end: int, day_start: int
) -> Iterator[list[Window]]:
    """Yield each day's windows. Hours that never end are followed for five years."""
    end = min(end, start + 5 * 366 * UNITS_A_DAY)
    time = hours.next_working(start)
    while time is not None and time < end:
        midnight = time + UNITS_A_DAY - (time - day_start) % UNITS_A_DAY
        yield hours.between(time, min(midnight, end))
        time = hours.next_working(midnight)
