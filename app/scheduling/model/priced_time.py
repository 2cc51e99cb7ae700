"""Priced time is time outside a person's open hours that a ticket may borrow at a price.

Project time, time on call, a freelancer's overflow hours and granted overtime are all priced time.
Each has a key. A ticket lists the keys that it may borrow, and a placement lists those that it
does. The task then works in its crew's open hours and in their priced time with those keys.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from app.domain.calendar_caches import emptied_daily
from app.scheduling.model.availability import Availability

Keys = frozenset[str]
"""The keys of priced time, such as `project` or `on_call:critical`."""

NO_KEYS: Keys = frozenset()


class TimeKind(StrEnum):
    """What a person would be doing with priced time if no ticket borrowed it."""

    PROJECT = "project"
    OVERFLOW = "overflow"
    ON_CALL = "on_call"
    OVERTIME = "overtime"

    @property
    def is_out_of_hours(self) -> bool:
        """Whether such time lies outside the person's working hours."""
        return self in (TimeKind.ON_CALL, TimeKind.OVERTIME)


@dataclass(frozen=True, slots=True)
class PricedTime:
    """Some of one person's time, which only tickets that hold its key may use."""

    key: str
    """A `TimeKind`, optionally followed by a colon and whatever tells two of that kind apart."""
    windows: Availability
    price: float = 0.0
    """The objective's points for each unit that is borrowed."""
    name: str = ""
    """What a reason calls it: for project time, the name of the project."""

    @property
    def kind(self) -> TimeKind:
        return kind_of(self.key)


def kind_of(key: str) -> TimeKind:
    """Return the kind of priced time that a key names."""
    return TimeKind(key.partition(":")[0])


def hours_with(available: Availability, priced: tuple[PricedTime, ...], keys: Keys) -> Availability:
    """Return the open hours together with the priced time that has one of these keys."""
    if not keys:
        return available
    borrowed = tuple(each.windows for each in priced if each.key in keys)
    return _union(available, *borrowed) if borrowed else available


@emptied_daily
@lru_cache(maxsize=256)
def _union(*calendars: Availability) -> Availability:
    return Availability(window for calendar in calendars for window in calendar)
