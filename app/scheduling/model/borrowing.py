"""This module adds priced time to people, and finds how much of it a placement uses.

Priced time is time outside a person's open hours that a ticket may borrow at a cost in the
objective: project time, overflow hours, time on call and overtime.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from app.domain.grid import UNITS_A_DAY
from app.scheduling.model.availability import FOREVER, Availability, Window, shared_windows
from app.scheduling.model.crew import People
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import NO_KEYS, PricedTime, TimeKind
from app.scheduling.model.problem import Pin, Problem, Programmer, Task, Ticket

_HOUR = UNITS_A_DAY // 24
_WEEK = 7 * UNITS_A_DAY

OVERFLOW_PRICE = 20 / _HOUR
"""The points for a unit of overflow: more than project time costs until it is days behind."""
OUT_OF_HOURS_PRICE = 40 / _HOUR
"""The points for a unit on call or of overtime."""


class Loan(NamedTuple):
    """The part of one person's priced time in which a placement works."""

    programmer: str
    kind: TimeKind
    name: str
    units: int
    key: str
    price: float
    """The points for each of its units."""


def overflow_time(
    hours: Availability, weekly_units: int, used: int, since: int, *, week_start: int
) -> PricedTime:
    """Lay out the hours of a freelancer who takes only overflow, up to so many units a week.

    The limit lies in the windows: they are the next units from `since` that this week's `used`
    ones leave, and the first units of each later week. All hours before `since` are kept, because
    the progress of running work is measured on them.
    """
    windows = hours.between(-FOREVER, since)
    start, left = since, max(0, weekly_units - used)
    while start < since + 5 * 53 * _WEEK and hours.next_working(start) is not None:
        week_end = start + _WEEK - (start - week_start) % _WEEK
        used_up = hours.finish(start, left)
        windows += hours.between(start, week_end if used_up is None else min(used_up, week_end))
        start, left = week_end, weekly_units
    return PricedTime(TimeKind.OVERFLOW.value, Availability(windows), OVERFLOW_PRICE)


def out_of_hours(key: str, windows: Iterable[Window]) -> PricedTime:
    """Return time on call or overtime with this key, at the standard price."""
    calendar = windows if isinstance(windows, Availability) else Availability(windows)
    return PricedTime(key, calendar, OUT_OF_HOURS_PRICE)


def with_priced_time(person: Programmer, priced: Iterable[PricedTime]) -> Programmer:
    """Give priced time to a person whose `available` is all of their working hours.

    Project time and overflow are taken out of those hours. Time on call and overtime count only
    outside them. Somebody with overflow time has no open hours at all.
    """
    hours = available = person.available
    kept = []
    for each in priced:
        if each.kind.is_out_of_hours:
            kept.append(replace(each, windows=each.windows.without(hours)))
            continue
        kept.append(each)
        if each.kind is TimeKind.OVERFLOW:
            available = Availability(())
        else:
            available = available.without(each.windows)
    return replace(person, available=available, priced=tuple(kept))


def loans(people: People, placement: Placement) -> list[Loan]:
    """List the priced time in which a placement works, by person and project."""
    if not placement.borrows:
        return []
    crew = [people[seat.programmer] for seat in placement.crew if seat.programmer in people]
    worked = _worked(crew, placement)
    found = []
    for person in crew:
        for each in person.priced:
            if each.key not in placement.borrows:
                continue
            if units := sum(each.windows.worked(*window) for window in worked):
                found.append(Loan(person.id, each.kind, each.name, units, each.key, each.price))
    return found


def with_borrowing_fixed(problem: Problem) -> Problem:
    """Return an equivalent problem without priced time, in which all borrowing stays as announced.

    Borrowed windows become open hours. A task that works in them is held to its crew and its span,
    so it fills them and no other task can. The solvers need to know nothing else about priced time.
    """
    if not any(person.priced for person in problem.programmers):
        return problem
    lent: dict[str, list[Window]] = {person.id: [] for person in problem.programmers}

    def fixed(task: Task) -> Task:
        at = task.announced
        if at is None or not at.borrows:
            return task
        task = replace(task, announced=replace(at, borrows=NO_KEYS))
        if not loans(problem.people, at):
            return task
        for name in at.people:
            lent[name] += _worked([problem.people[each] for each in at.people], at)
        return replace(task, pin=task.pin or Pin(at.crew), release=at.start, deadline=at.end)

    tickets = [
        replace(ticket, tasks=tuple(map(fixed, ticket.tasks)), may_borrow=NO_KEYS, granted=NO_KEYS)
        for ticket in problem.tickets
    ]
    opened = {
        name: Availability(windows).without(problem.people[name].available)
        for name, windows in lent.items()
        if windows
    }
    return replace(
        problem,
        programmers=tuple(_with_open_hours(each, lent[each.id]) for each in problem.programmers),
        tickets=tuple(_unaffected_by(opened, each, problem.day_length) for each in tickets),
    )


def _unaffected_by(opened: Mapping[str, Availability], ticket: Ticket, day_length: int) -> Ticket:
    """Ease the ticket's rules that count open hours, so that newly opened ones break none.

    A timed pin would have to take such hours, so it is held to its span instead. An overstay would
    count them as waiting, so its limit grows by as much.
    """

    def opened_units(at: Placement, start: int, end: int) -> int:
        return sum(opened[name].worked(start, end) for name in at.people if name in opened)

    def held(task: Task) -> Task:
        at, pinned = task.announced, task.pinned_start
        if at is None or pinned is None or not opened_units(at, pinned, at.end):
            return task
        limit = task.daily_limit or day_length
        return replace(task, pin=Pin(at.crew), daily_limit=limit, release=at.start, deadline=at.end)

    tasks = tuple(map(held, ticket.tasks))
    if ticket.max_overstay is None:
        return replace(ticket, tasks=tasks)
    if tasks != ticket.tasks:
        # Timed pins are exempt from the limit, which a task that is held instead would not be.
        return replace(ticket, tasks=tasks, max_overstay=None)
    placed = [task.announced for task in tasks if task.announced]
    last_start = max((at.start for at in placed), default=0)
    extra = max((opened_units(at, at.end, last_start) for at in placed), default=0)
    return replace(ticket, tasks=tasks, max_overstay=ticket.max_overstay + extra)


def _with_open_hours(person: Programmer, lent: list[Window]) -> Programmer:
    """Return the person without priced time, and with the lent windows among their open hours."""
    available = Availability([*person.available, *lent]) if lent else person.available
    return replace(person, available=available, priced=())


def _worked(crew: list[Programmer], placement: Placement) -> list[Window]:
    """Return the placement's parts, or else all of its span in which its crew can work on it."""
    if placement.parts:
        return list(placement.parts)
    hours = [person.hours(placement.borrows) for person in crew]
    return shared_windows(hours, placement.start, placement.end)
