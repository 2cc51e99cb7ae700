"""Lays out each programmer's time: past work from stints, and open work from bookings.

Times are whole minutes since 1970, because stints do not lie on the planner's grid.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, select

from app.context import Context
from app.domain.grid import UNIT_MINUTES, time_of, unit_after
from app.domain.life_cycle import Status
from app.domain.policy import Priority
from app.live_plan.borrowing.call_outs import CallOut, load_call_outs
from app.live_plan.borrowing.worked_time import stints_under_way
from app.live_plan.loading.roster import Roster
from app.scheduling.model.availability import Availability, Window
from app.store.tables.history import StintRow
from app.store.tables.roster import ProgrammerRow
from app.store.tables.tickets import BookingRow, TaskRow, TicketRow
from app.use_cases.reports.presence import Absence, Presence, load_presence, minute_of, time_at
from app.use_cases.roster.past import Past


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
    """An unbroken time that one person gives to one task."""

    start: int
    end: int
    work: Work


@dataclass(frozen=True)
class Workload:
    """One programmer's time within a period."""

    programmer: ProgrammerRow
    is_employed: bool
    """Whether they were employed for any of the period."""
    hours: Availability
    """Their calendar's hours while employed, and their work outside those, even when away."""
    absences: list[Absence]
    usually_available: Availability
    """Their calendar's hours while employed and not away."""
    available: Availability
    """The same, and the time for which they were called out or granted overtime."""
    stretches: list[Stretch]
    """All of their work, by start. Only a part-day task can overlap another."""
    reported: list[Stretch]
    """The part of it that lies between somebody's Start and stop."""

    @cached_property
    def busy(self) -> Availability:
        """The time that they give to any task."""
        return Availability((stretch.start, stretch.end) for stretch in self.stretches)

    @cached_property
    def idle(self) -> Availability:
        """The available time that no task takes."""
        return self.available.without(self.busy)


_WORK = (
    *(TaskRow.id, TaskRow.key, TaskRow.status, TaskRow.pinned_crew.is_not(None)),
    *(TaskRow.started_at, TicketRow.id, TicketRow.version, TicketRow.title),
    *(TicketRow.client_id, TicketRow.priority, TicketRow.at_risk, TicketRow.breached),
    *(TaskRow.firm, TaskRow.presumed_since.is_not(None)),
)

_ByProgrammer = dict[int, list[Stretch]]


class _Evidence(NamedTuple):
    """People's stretches as they are stored. Reported and presumed ones still include nights."""

    reported: _ByProgrammer
    presumed: _ByProgrammer
    booked: _ByProgrammer
    call_outs: list[CallOut]
    now: int


def load_workloads(
    context: Context,
    roster: Roster,
    people: Iterable[ProgrammerRow],
    period: Window,
    past: Past | None = None,
    *,
    task_ids: Collection[int] | None = None,
    with_leavers: bool = False,
) -> list[Workload]:
    """Lay out these people's time, by name, and with `task_ids` only their work on those tasks.

    Somebody who had left before the period, and has no work in it, is left out unless asked for.
    """
    people = sorted(people, key=lambda person: person.name.casefold())
    presence = load_presence(context.session, past or Past(context.session, roster), people, period)
    evidence = _load_evidence(context, roster, list(presence), period, task_ids)
    workloads = []
    for person in people:
        workload = _workload(person, presence[person.id], evidence, period)
        has_left = not workload.is_employed and _had_left(roster, person, time_at(period[0]))
        if with_leavers or workload.stretches or not has_left:
            workloads.append(workload)
    return workloads


def _workload(
    person: ProgrammerRow,
    presence: Presence,
    evidence: _Evidence,
    period: Window,
) -> Workload:
    """Cut one person's stored stretches to the time that they were at work, and join them."""
    own_call_outs = [call_out for call_out in evidence.call_outs if person.id in call_out.people]

    def at_work(stretches: list[Stretch]) -> list[Stretch]:
        called_out = _called_out(own_call_outs, stretches, period)
        return _joined([*_within(presence.available, stretches), *called_out])

    reported = at_work(evidence.reported[person.id])
    presumed, booked = at_work(evidence.presumed[person.id]), evidence.booked[person.id]
    stretches = _joined([*reported, *presumed, *booked])
    # Of a booking, only what lies ahead is sure to be worked.
    ahead = Availability((max(each.start, evidence.now), each.end) for each in booked)
    extra = [*ahead, *((each.start, each.end) for each in (*reported, *presumed))]
    return Workload(
        programmer=person,
        is_employed=presence.is_employed,
        hours=Availability([*presence.hours, *extra]),
        absences=presence.absences,
        usually_available=presence.available,
        available=Availability([*presence.available, *extra]),
        stretches=stretches,
        reported=reported,
    )


def _had_left(roster: Roster, person: ProgrammerRow, moment: datetime) -> bool:
    _, last_day_ends = roster.employment(person)
    return any(end is not None and end <= moment for end in (last_day_ends, person.retired_at))


def _called_out(
    call_outs: list[CallOut], stretches: list[Stretch], period: Window
) -> list[Stretch]:
    """Find the parts of these stretches for which their person was called out."""
    found: list[Stretch] = []
    for call_out in call_outs:
        minutes = Availability((a * UNIT_MINUTES, b * UNIT_MINUTES) for a, b in call_out.windows)
        task = call_out.ticket_id, call_out.task_key
        its_own = [each for each in stretches if (each.work.ticket_id, each.work.key) == task]
        found += _within(Availability(minutes.between(*period)), its_own)
    return found


def _load_evidence(
    context: Context,
    roster: Roster,
    people: list[int],
    period: Window,
    task_ids: Collection[int] | None,
) -> _Evidence:
    """Read stints, work under way, call-outs and bookings."""
    evidence = _Evidence(
        reported=defaultdict(list),
        presumed=defaultdict(list),
        booked=defaultdict(list),
        call_outs=list(load_call_outs(context.session, time_at(period[0]))),
        now=minute_of(context.now),
    )
    wanted: list[ColumnElement[bool]] = []
    if task_ids is not None:
        wanted.append(TaskRow.id.in_(task_ids))

    stints = _query(StintRow, people, period).add_columns(StintRow.presumed).where(*wanted)
    for who, start, end, *work, is_presumed in context.session.execute(stints):
        begun = evidence.presumed if is_presumed else evidence.reported
        begun[who].append(Stretch(minute_of(start), minute_of(end), Work(*work)))

    _add_work_under_way(context, roster, evidence, wanted)

    bookings = _query(BookingRow, people, period).where(*wanted)
    for who, start, end, *work in context.session.execute(bookings):
        start, end = max(minute_of(start), period[0]), min(minute_of(end), period[1])
        evidence.booked[who].append(Stretch(start, end, Work(*work)))
    return evidence


def _add_work_under_way(
    context: Context, roster: Roster, evidence: _Evidence, wanted: list[ColumnElement[bool]]
) -> None:
    """Add what would be stored of the work under way, if it stopped where bookings begin."""
    stints = stints_under_way(context.session, roster, time_of(unit_after(context.now)))
    tasks = select(TaskRow.crew, TaskRow.running_since.is_(None), *_WORK)
    tasks = tasks.join_from(TicketRow, TaskRow).where(TaskRow.id.in_(stints), *wanted)
    for crew, is_presumed, *columns in context.session.execute(tasks):
        work, people = Work._make(columns), [seat["programmer_id"] for seat in crew]
        periods, called_out = stints[work.task_id]
        begun = evidence.presumed if is_presumed else evidence.reported
        for who in people:
            begun[who] += [Stretch(minute_of(a), minute_of(b), work) for a, b in periods]
        if called_out:
            evidence.call_outs.append(CallOut(work.ticket_id, work.key, people, tuple(called_out)))


def _query(
    table: type[StintRow | BookingRow], people: list[int], period: Window
) -> Select[*tuple[Any, ...]]:
    """Select the people's stints or bookings that touch a period, each with its task's `Work`."""
    return (
        select(table.programmer_id, table.start, table.end, *_WORK)
        .join_from(table, TaskRow)
        .join(TicketRow)
        .where(table.programmer_id.in_(people))
        .where(table.end > time_at(period[0]), table.start < time_at(period[1]))
    )


def _within(available: Availability, stretches: list[Stretch]) -> Iterator[Stretch]:
    """Cut stretches down to somebody's available time."""
    for start, end, work in stretches:
        yield from (Stretch(*window, work) for window in available.between(start, end))


def _joined(stretches: list[Stretch]) -> list[Stretch]:
    """Merge the stretches of one task that touch, such as what it has had and what is booked."""
    joined: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda each: (each.work.task_id, each.start)):
        last = joined[-1] if joined and joined[-1].work == stretch.work else None
        if last is not None and stretch.start <= last.end:
            joined[-1] = last._replace(end=max(last.end, stretch.end))
        else:
            joined.append(stretch)
    return sorted(joined, key=lambda each: each.start)
