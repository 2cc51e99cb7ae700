"""The team's time as the product sees it in a replay: open hours, and time that has a price."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache

from app.domain.grid import UNITS_A_DAY
from app.domain.policy import Priority
from app.scheduling.model.availability import Availability, Window
from app.scheduling.model.borrowing import out_of_hours, overflow_time, with_priced_time
from app.scheduling.model.priced_time import Keys, PricedTime, TimeKind
from app.scheduling.model.problem import Programmer
from app.scheduling.model.project_time import Allocation, balance_after, owed, project_time
from app.simulation.scenario import Member

WEEK = 7 * UNITS_A_DAY
LOOK_BACK, LOOK_AHEAD = 120 * UNITS_A_DAY, 365 * UNITS_A_DAY
"""People with a project are given their hours for this long before and after each day."""
BEYOND_THE_PLAN = 6 * WEEK
"""Their project time is laid out this far beyond the last booking. More would only be slower."""


class Rota:
    """This keeps each person's balance with their project, by the service's own rules."""

    def __init__(self, team: Mapping[str, Member]) -> None:
        self._team = team
        self._allocations = {
            name: Allocation("project", member.project_share, start=0)
            for name, member in team.items()
            if member.project_share
        }
        self._project_time: dict[str, tuple[PricedTime, ...]] = {}
        self._ticket_units: Counter[str] = Counter()
        """Each person's working time on tickets since the balances were last settled."""
        self._settled_at = 0

    @property
    def has_projects(self) -> bool:
        return bool(self._allocations)

    def keys_for(self, priority: Priority) -> Keys:
        """Return the priced time that a ticket of this priority may borrow."""
        return frozenset({TimeKind.PROJECT, TimeKind.OVERFLOW, _on_call_key(priority)})

    def count_ticket_time(self, person: str, windows: Iterable[Window]) -> None:
        """Note that the plan had a person at a ticket. Time on call is no loss to their project."""
        hours = self._team[person].programmer.available
        self._ticket_units[person] += sum(hours.worked(*window) for window in windows)

    def programmers(self, now: int, booked_until: int) -> tuple[Programmer, ...]:
        """Settle the balances up to now, and return everybody with their priced time from then."""
        for name, allocation in self._allocations.items():
            hours = self._team[name].programmer.available
            kept = hours.worked(self._settled_at, now) - self._ticket_units[name]
            due = owed(hours, allocation, self._settled_at, now)
            behind = balance_after(allocation.behind, due, kept)
            self._allocations[name] = replace(allocation, behind=behind)
        self._ticket_units.clear()
        self._settled_at = now
        return tuple(self._programmer(name, now, booked_until) for name in self._team)

    def _programmer(self, name: str, now: int, booked_until: int) -> Programmer:
        member = self._team[name]
        person = member.programmer
        priced = [
            out_of_hours(_on_call_key(priority), windows)
            for priority, windows in member.on_call.items()
        ]
        if member.is_overflow:
            # Their hours are already cut to their weekly limit, so all of them are for overflow.
            priced.append(overflow_time(person.available, WEEK, 0, since=0, week_start=0))
        elif name in self._allocations:
            hours = _around(person.available, _rounded_up(now))
            allocation = replace(
                self._allocations[name], end=_rounded_up(booked_until + BEYOND_THE_PLAN)
            )
            person = replace(person, available=hours)
            earlier = self._project_time.get(name, ())
            self._project_time[name] = project_time(
                hours, [allocation], now, week_start=0, earlier=earlier
            )
            priced += self._project_time[name]
        return with_priced_time(person, tuple(priced)) if priced else person


def _rounded_up(time: int) -> int:
    """Round a time up to a mark that stays for four weeks, so that cached layouts are found."""
    return time - time % -(4 * WEEK)


@lru_cache(maxsize=64)
def _around(hours: Availability, time: int) -> Availability:
    return Availability(hours.between(time - LOOK_BACK, time + LOOK_AHEAD))


def _on_call_key(priority: Priority) -> str:
    return f"{TimeKind.ON_CALL}:{priority}"
