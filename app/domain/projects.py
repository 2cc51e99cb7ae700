"""This module adds up the shares of their working time that people owe to projects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

_DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Share:
    """The percentage of one person's working time that an allocation asks for, and its days."""

    allocation_id: int
    name: str
    programmer_id: int
    percent: float
    first: date
    last: date
    """The last day, included. It is `date.max` for an allocation without an end."""

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    def is_over(self, today: date) -> bool:
        """Say whether its last day has passed in every zone, given today's date in UTC."""
        return self.last < today - _DAY


@dataclass(frozen=True, slots=True)
class Total:
    """A run of days on which one person's shares add up to the same percentage."""

    percent: float
    first: date
    last: date


def percent_on(shares: Iterable[Share], day: date) -> float:
    """Add up the percentages of the shares that cover the day."""
    return sum(share.percent for share in shares if share.covers(day))


def totals(shares: Sequence[Share]) -> list[Total]:
    """Add up one person's shares over time, in order. Days without a share are left out."""
    days_before = {share.first - _DAY for share in shares}
    last_days = {share.last for share in shares}
    found: list[Total] = []
    for day_before, last in pairwise(sorted(days_before | last_days)):
        first = day_before + _DAY
        percent = round(percent_on(shares, first), 6)
        if found and found[-1].last == day_before and found[-1].percent == percent:
            first = found.pop().first
        if percent:
            found.append(Total(percent, first, last))
    return found
