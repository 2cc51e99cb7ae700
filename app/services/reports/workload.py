"""How each programmer's time is spent: past work from stints, and open work from bookings.

Times are whole minutes since 1970, because stints do not lie on the planner's grid.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import Executable, func, select

from app.context import Context
from app.domain.calendar import Calendar
from app.domain.grid import UNIT_MINUTES, unit_after
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.domain.time_off import periods_of
from app.live_plan.call_outs import CallOut, load_call_outs
from app.live_plan.roster import Roster
from app.live_plan.time_off import load_time_off
from app.scheduling.model.availability import FOREVER, Availability, Window
from app.store.tables.history import StintRow
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow


class Work(NamedTuple):
    """A task, with as much of its ticket as a bar or a calendar event shows."""

    task_id: int
    key: str
    status: Status
    pinned: bool
    started_at: datetime | None
    ticket_id: int
    version: int
    title: str
    client_id: int
    priority: Priority
    at_risk: bool
    breached: bool
    firm: bool
    presumed: bool


class Stretch(NamedTuple):
    start: int
    end: int
    work: Work


class Absence(NamedTuple):
    start: int
    end: int
    note: str


@dataclass(frozen=True)
class Workload:
    """One programmer's time within a period."""

    programmer: ProgrammerRow
    hours: Availability
    """Their calendar's hours while employed, and any call-outs, whether or not they are away."""
    absences: list[Absence]
    available: Availability
    stretches: list[Stretch]
    """By start. They overlap only where a part-day task was under way beside another."""

    @cached_property
    def busy(self) -> Availability:
        return Availability((stretch.start, stretch.end) for stretch in self.stretches)

    @cached_property
    def idle(self) -> Availability:
        return self.available.without(self.busy)


_WORK = (
    *(TaskRow.id, TaskRow.key, TaskRow.status, TaskRow.pinned_crew.is_not(None)),
    *(TaskRow.started_at, TicketRow.id, TicketRow.version, TicketRow.title),
    *(TicketRow.client_id, TicketRow.priority, TicketRow.at_risk, TicketRow.breached),
    *(TaskRow.firm, TaskRow.presumed_since.is_not(None)),
)

_ByProgrammer = dict[int, list[Stretch]]


def minute_of(time: datetime) -> int:
    return int(time.timestamp() // 60)


def time_at(minute: int) -> datetime:
    return datetime.fromtimestamp(minute * 60, UTC)


def load_workloads(
    context: Context, roster: Roster, people: Iterable[ProgrammerRow], period: Window
) -> list[Workload]:
    """By name. Somebody who had left before the period, and has no work in it, is left out."""
    by_id = {person.id: person for person in people}
    absences = _absences(context, roster, list(by_id), period)
    call_outs = load_call_outs(context.session, time_at(period[0]))
    begun, booked = _begun(context, list(by_id), period), _booked(context, list(by_id), period)
    calendars = {person.calendar_id for person in by_id.values()}
    open_hours = {key: open_minutes(roster.calendars[key], period) for key in calendars}
    workloads = []
    for who, person in by_id.items():
        joined, left = _employed(roster, person)
        hours = Availability(open_hours[person.calendar_id].between(joined, left))
        available = hours.without((away.start, away.end) for away in absences[who])
        overtime = _overtime(call_outs, who, [*begun[who], *booked[who]], period)
        stretches = _joined([*_within(available, begun[who]), *overtime, *booked[who]])
        if extra := [(stretch.start, stretch.end) for stretch in overtime]:
            hours, available = Availability([*hours, *extra]), Availability([*available, *extra])
        if stretches or left > period[0]:
            workloads.append(Workload(person, hours, absences[who], available, stretches))
    return sorted(workloads, key=lambda workload: workload.programmer.name.casefold())


def open_minutes(calendar: Calendar, period: Window) -> Availability:
    periods = calendar.periods(time_at(period[0]), time_at(period[1]))
    return Availability((minute_of(opens), minute_of(closes)) for opens, closes in periods)


def _employed(roster: Roster, person: ProgrammerRow) -> Window:
    first, last = roster.employment(person)
    ends = [minute_of(end) for end in (last, person.retired_at) if end is not None]
    return minute_of(first) if first else -FOREVER, min(ends, default=FOREVER)


def _absences(
    context: Context, roster: Roster, people: list[int], period: Window
) -> dict[int, list[Absence]]:
    start, end = map(time_at, period)
    zones = {who: roster.calendar_of(row).zone for who, row in roster.programmers.items()}
    time_off = load_time_off(context.session, roster.programmers, zones, roster.zone, start)
    return {
        who: sorted(
            Absence(minute_of(since), minute_of(until), each.note)
            for each in time_off.get(who, ())
            for since, until in periods_of(each, start, end)
        )
        for who in people
    }


def _overtime(
    call_outs: Iterable[CallOut], who: int, stretches: list[Stretch], period: Window
) -> list[Stretch]:
    """The parts of these stretches for which the person was called out."""
    found: list[Stretch] = []
    for call_out in (each for each in call_outs if who in each.people):
        minutes = Availability((a * UNIT_MINUTES, b * UNIT_MINUTES) for a, b in call_out.windows)
        task = call_out.ticket_id, call_out.task_key
        its_own = [each for each in stretches if (each.work.ticket_id, each.work.key) == task]
        found += _within(Availability(minutes.between(*period)), its_own)
    return found


def _begun(context: Context, people: list[int], period: Window) -> _ByProgrammer:
    """Stints, and running work up to the next grid line. Both still include nights."""
    found: _ByProgrammer = defaultdict(list)
    for who, start, end, *work in context.session.execute(_query(StintRow, people, period)):
        found[who].append(Stretch(minute_of(start), minute_of(end), Work(*work)))
    under_way_since = func.coalesce(TaskRow.running_since, TaskRow.presumed_since)
    running = (
        select(TaskRow.crew, under_way_since, *_WORK)
        .join_from(TicketRow, TaskRow)
        .where(TicketRow.closed_at.is_(None), under_way_since.is_not(None))
    )
    booked_from = unit_after(context.now) * UNIT_MINUTES
    for crew, since, *work in context.session.execute(running):
        assert since is not None
        for seat in crew:
            so_far = Stretch(minute_of(since), booked_from, Work(*work))
            found[seat["programmer_id"]].append(so_far)
    return found


def _booked(context: Context, people: list[int], period: Window) -> _ByProgrammer:
    found: _ByProgrammer = defaultdict(list)
    for who, start, end, *work in context.session.execute(_query(BookingRow, people, period)):
        start, end = max(minute_of(start), period[0]), min(minute_of(end), period[1])
        found[who].append(Stretch(start, end, Work(*work)))
    return found


def _query(table: type[StintRow | BookingRow], people: list[int], period: Window) -> Executable:
    return (
        select(table.programmer_id, table.start, table.end, *_WORK)
        .join_from(table, TaskRow)
        .join(TicketRow)
        .where(table.programmer_id.in_(people))
        .where(table.end > time_at(period[0]), table.start < time_at(period[1]))
    )


def _within(available: Availability, stretches: list[Stretch]) -> Iterator[Stretch]:
    for start, end, work in stretches:
        yield from (Stretch(*window, work) for window in available.between(start, end))


def _joined(stretches: list[Stretch]) -> list[Stretch]:
    """Make one stretch of what a running task has had and what is booked for it."""
    joined: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda each: (each.work.task_id, each.start)):
        last = joined[-1] if joined and joined[-1].work == stretch.work else None
        if last is not None and stretch.start <= last.end:
            joined[-1] = last._replace(end=max(last.end, stretch.end))
        else:
            joined.append(stretch)
    return sorted(joined, key=lambda each: each.start)
