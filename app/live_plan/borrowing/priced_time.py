"""This module lays out each person's priced time, and says which keys to it each ticket holds.

Project time, overflow hours, time on call and overtime all reach the dispatcher in this one form,
which `scheduling.model.priced_time` describes.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

from app.domain.daily_cache import cached_for_the_day
from app.domain.grid import UNIT_MINUTES, UNITS_A_DAY, unit_before
from app.domain.policy import Priority
from app.domain.projects import Share
from app.live_plan.borrowing.balances import Balance
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.working_time import on_call_time, open_units, time_present, usual_time
from app.scheduling.model.availability import FOREVER, Availability, Window, shared_windows
from app.scheduling.model.borrowing import out_of_hours, overflow_time, with_priced_time
from app.scheduling.model.priced_time import Keys, PricedTime, TimeKind
from app.scheduling.model.problem import Programmer
from app.scheduling.model.project_time import Allocation, project_time
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import TaskRow, TicketRow

PROJECT = TimeKind.PROJECT.value
OVERFLOW = TimeKind.OVERFLOW.value

HORIZON = 60 * 7 * UNITS_A_DAY
"""How far ahead project time is laid out. It is done each day, under the lock."""

_DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class _Commitments:
    """Everything that one person's priced time is laid out from."""

    hours: Availability
    week_start: int
    balance: Balance
    allocations: tuple[Allocation, ...]
    overflow_units: int | None
    out_of_hours: tuple[tuple[str, Availability], ...]
    """Time on call and overtime, each with its key."""


def divided_time(
    roster: Roster, person: ProgrammerRow, today: date
) -> tuple[Availability, tuple[PricedTime, ...]]:
    """Return the person's open hours, and their priced time."""
    hours = usual_time(roster, person, today)
    extra = (*_on_call(roster, person, today), *_overtime(roster, person))
    shares, overflow_hours = roster.project_shares[person.id], person.overflow_hours_per_week
    if not (shares or extra or overflow_hours or person.id in roster.balances):
        return hours, ()

    balance = balance_of(roster, person)
    overflow_units = None
    if overflow_hours is not None:
        overflow_units = int(overflow_hours * 60 // UNIT_MINUTES)
    commitments = _Commitments(
        hours=hours,
        week_start=week_start(roster, person, today),
        balance=balance,
        allocations=tuple(allocation_of(roster, share, balance) for share in shares),
        overflow_units=overflow_units,
        out_of_hours=extra,
    )
    return _lay_out(commitments, today)


def balance_of(roster: Roster, person: ProgrammerRow) -> Balance:
    """Return the person's stored balance, or else an even one as of today's beginning."""
    midnight = roster.calendar_of(person).midnight(roster.today)
    return roster.balances.get(person.id) or Balance(unit_before(midnight))


def allocation_of(roster: Roster, share: Share, balance: Balance) -> Allocation:
    """Put a share on the grid. Its dates are those of the person's own zone."""
    calendar = roster.calendar_of(roster.programmers[share.programmer_id])
    start, end = unit_before(calendar.midnight(share.first)), FOREVER
    if share.last != date.max:
        end = unit_before(calendar.midnight(share.last + _DAY))
    behind = balance.owed_to(share.allocation_id)
    return Allocation(share.name, share.percent / 100, start, end, behind)


def week_start(roster: Roster, person: ProgrammerRow, day: date) -> int:
    """Return the midnight that begins the Monday of this day's week, in the person's zone."""
    monday = day - day.weekday() * _DAY
    return unit_before(roster.calendar_of(person).midnight(monday))


def may_borrow(roster: Roster, ticket: TicketRow) -> Keys:
    """Return the keys that the dispatcher may give the ticket, if it is pressing or in danger."""
    keys = {PROJECT, OVERFLOW}
    if ticket.priority in roster.on_call_priorities:
        calendar_id = roster.sla_calendar_id(roster.clients[ticket.client_id], ticket.priority)
        keys.add(_on_call_key(ticket.priority, calendar_id))
    return frozenset(keys)


def granted(ticket: TicketRow) -> Keys:
    """Return the keys that a manager has given the ticket."""
    keys = set()
    if ticket.may_borrow:
        keys.add(PROJECT)
    if ticket.overtime:
        keys.add(overtime_key(ticket.id))
    return frozenset(keys)


def borrowed_by(task: TaskRow, people: Iterable[Programmer], allowed: Keys | None = None) -> Keys:
    """Return the keys of the priced time in which a stored task works, given its crew.

    A call-out that an earlier release booked is stored as a bare `on_call`. That stands for the
    crew's time on call: all of it, or as much as `allowed` names.
    """
    keys = frozenset(task.borrows or ())
    if TimeKind.ON_CALL not in keys:
        return keys
    duties = {each.key for p in people for each in p.priced if each.kind is TimeKind.ON_CALL}
    if allowed is not None:
        duties &= allowed
    return keys - {TimeKind.ON_CALL} | duties


def overtime_key(ticket_id: int) -> str:
    """Return the key of the overtime that is granted to one ticket."""
    return f"{TimeKind.OVERTIME}:{ticket_id}"


def _on_call_key(priority: Priority, sla_calendar_id: int | None) -> str:
    """Name the time on call for a priority in which the SLA clocks of one calendar run."""
    return f"{TimeKind.ON_CALL}:{priority}:{sla_calendar_id or 'default'}"


def _on_call(roster: Roster, person: ProgrammerRow, today: date) -> list[tuple[str, Availability]]:
    """List the person's time on call, once for each priority and each calendar of an SLA."""
    found = {}
    for priority in roster.on_call_priorities & {duty["priority"] for duty in person.on_call}:
        duty = on_call_time(roster, person, priority, today)
        for calendar_id in roster.on_call_calendars[priority]:
            clock_runs = open_units(roster.calendars[calendar_id], today)
            found[_on_call_key(priority, calendar_id)] = _overlap(duty, clock_runs, today)
    return sorted(found.items())


@cached_for_the_day
def _overlap(duty: Availability, clock_runs: Availability, today: date) -> Availability:
    return Availability(shared_windows([clock_runs, duty], -FOREVER, FOREVER))


def _overtime(roster: Roster, person: ProgrammerRow) -> list[tuple[str, Availability]]:
    """List the person's overtime by ticket, less any time that they are away."""
    windows: dict[int, list[Window]] = defaultdict(list)
    for grant in roster.overtime:
        if grant.programmer_id == person.id:
            windows[grant.ticket_id].append(grant.window)
    if not windows:
        return []
    present = time_present(roster, person, roster.today)
    return [
        (overtime_key(ticket_id), Availability(w for each in own for w in present.between(*each)))
        for ticket_id, own in windows.items()
    ]


@cached_for_the_day
def _lay_out(given: _Commitments, today: date) -> tuple[Availability, tuple[PricedTime, ...]]:
    """Divide one person's hours into open and priced time."""
    hours, balance = given.hours, given.balance
    earlier: dict[str, list[Window]] = defaultdict(list)
    for name, window in balance.earlier:
        earlier[name].append(window)
    priced = list(
        project_time(
            hours,
            _within_horizon(given.allocations, given.week_start),
            balance.since,
            week_start=given.week_start,
            earlier=[PricedTime(PROJECT, Availability(w), name=n) for n, w in earlier.items()],
        )
    )
    if given.overflow_units is not None:
        rest = hours.without(window for each in priced for window in each.windows)
        limit, used = given.overflow_units, balance.overflow_used
        priced.append(overflow_time(rest, limit, used, balance.since, week_start=given.week_start))
    priced += [out_of_hours(key, windows) for key, windows in given.out_of_hours]
    person = with_priced_time(Programmer("", {}, hours), priced)
    return person.available, tuple(each for each in person.priced if each.windows.starts)


def _within_horizon(allocations: tuple[Allocation, ...], week_start: int) -> list[Allocation]:
    """End the allocations at the horizon, unless they leave no open time there.

    Otherwise a ticket of somebody who is wholly on projects would be booked just past the horizon.
    """
    horizon = week_start + HORIZON
    if sum(each.share for each in allocations if each.start < horizon < each.end) >= 1:
        return list(allocations)
    return [replace(each, end=min(each.end, horizon)) for each in allocations]
