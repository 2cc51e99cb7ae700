"""This module loads the studio's settings, people and clients as one read-only roster."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from sqlalchemy import Text, literal_column, select
from sqlalchemy.orm import Session

from app.domain import sla
from app.domain.calendar import REACH, Calendar, Period
from app.domain.policy import Policy, Priority
from app.domain.projects import Share
from app.domain.skills import skill_key
from app.domain.time_off import TimeOff, periods_of
from app.live_plan.borrowing.balances import Balance, load_balances
from app.live_plan.borrowing.overtime import Overtime, load_overtime
from app.live_plan.loading.calendars import calendars_of
from app.live_plan.loading.time_off import load_time_off
from app.scheduling.forecast.learning import Spread
from app.schemas.studio import ANY_SKILL, StudioSettings
from app.store.tables.base import Record
from app.store.tables.projects import AllocationRow
from app.store.tables.roster import (
    CalendarRow,
    ClientRow,
    ProgrammerRow,
    StudioRow,
    TeamRow,
)

LOOK_BACK = timedelta(days=90)
"""How far into the past working time is known, for measuring work that is under way."""

_DAY = timedelta(days=1)

Row = TypeVar("Row", bound=Record)

_last_copies: dict[type[Record], dict[str, Any]] = {}
"""By the row's whole text, so that nothing in it can be out of date."""


@dataclass(frozen=True)
class Roster:
    """Holds everything about the studio, other than tickets, that planning goes by.

    Its rows are shared copies that belong to no session, and must not be changed. Retired ones are
    included.
    """

    settings: StudioSettings
    calendars: Mapping[int | None, Calendar]
    """The key None is the studio's default."""
    teams: Mapping[int, TeamRow]
    programmers: Mapping[int, ProgrammerRow]
    time_off: Mapping[int, tuple[TimeOff, ...]]
    """By programmer, with their team's."""
    overtime: tuple[Overtime, ...]
    balances: Mapping[int, Balance]
    """By programmer, for those who have a project or take only overflow."""
    allocations: Mapping[int, AllocationRow]
    clients: Mapping[int, ClientRow]
    spread: Spread
    demand: Mapping[str, float]
    today: date

    @cached_property
    def absences(self) -> Mapping[int, list[Period]]:
        """Each programmer's periods of `time_off`, as far as they lie within `known_time`."""
        known = known_time(self.today)
        return {
            who: [period for each in time_off for period in periods_of(each, *known)]
            for who, time_off in self.time_off.items()
        }

    @cached_property
    def on_call_priorities(self) -> frozenset[Priority]:
        """The priorities for which anybody is ever on call."""
        serving = (row for row in self.programmers.values() if row.retired_at is None)
        return frozenset(Priority(duty["priority"]) for row in serving for duty in row.on_call)

    @cached_property
    def on_call_calendars(self) -> Mapping[Priority, set[int | None]]:
        """For each of those priorities, the ids of the calendars on which SLA clocks run."""
        return {
            priority: {self.sla_calendar_id(client, priority) for client in self.clients.values()}
            for priority in self.on_call_priorities
        }

    @cached_property
    def project_shares(self) -> Mapping[int, tuple[Share, ...]]:
        """By programmer, their allocations that are neither tentative nor retired."""
        shares: dict[int, tuple[Share, ...]] = dict.fromkeys(self.programmers, ())
        for row in self.allocations.values():
            if row.retired_at is None and not row.tentative:
                shares[row.programmer_id] += (share_of(row),)
        return shares

    @cached_property
    def policy(self) -> Policy:
        """The studio's weights and rules for planning."""
        return self.settings.policy()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    def calendar_of(self, owner: ClientRow | ProgrammerRow) -> Calendar:
        """Return the calendar of a client or a programmer, which may be the studio's default."""
        return self.calendars[owner.calendar_id]

    def employment(self, person: ProgrammerRow) -> tuple[datetime | None, datetime | None]:
        """Return when the person's first day begins and their last day ends, where
        those are set.
        """
        calendar, first, last = self.calendar_of(person), person.first_day, person.last_day
        joins = leaves = None
        if first:
            joins = calendar.midnight(date.fromisoformat(first))
        if last:
            leaves = calendar.midnight(date.fromisoformat(last) + _DAY)
        return joins, leaves

    def time_away(self) -> dict[int, list[Period]]:
        """Return, by programmer, their absences and the time before and after their employment."""
        since, until = known_time(self.today)
        away = {who: list(periods) for who, periods in self.absences.items()}
        for who, person in self.programmers.items():
            first, last = self.employment(person)
            for start, end in ((since, first), (last, until)):
                if start and end:
                    away.setdefault(who, []).append((start, end))
        return away

    def skill(self, name: str) -> str:
        """Return the studio's spelling of a skill. One that nobody has stays as it is."""
        return self._spellings.get(skill_key(name), name)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        names = dict.fromkeys(name for row in self.programmers.values() for name in row.skills)
        return {skill_key(name): name for name in (*names, ANY_SKILL)}

    def terms(self, client: ClientRow, priority: Priority) -> sla.Terms:
        """Return the client's SLA for a priority. What it leaves out comes from the studio's."""
        stated = self.settings.default_sla.get(priority)
        default = sla.Terms() if stated is None else sla.Terms(**stated.model_dump())
        if priority in client.sla:
            return sla.Terms(**client.sla[priority]).completed_by(default)
        return default

    def sla_calendar(self, client: ClientRow, priority: Priority) -> Calendar:
        """Return the calendar on which the client's SLA clocks run at this priority."""
        return self.calendars[self.sla_calendar_id(client, priority)]

    def sla_calendar_id(self, client: ClientRow, priority: Priority) -> int | None:
        """Return that calendar's id, which is None for the studio's default."""
        return self.terms(client, priority).calendar_id or client.calendar_id


def share_of(row: AllocationRow) -> Share:
    """Read a stored allocation as a share of its person's time."""
    last = date.max if row.end is None else date.fromisoformat(row.end)
    return Share(
        row.id, row.name, row.programmer_id, row.percent, date.fromisoformat(row.start), last
    )


def known_time(today: date) -> Period:
    """Return the span for which working time is laid out, with a day to spare for any zone."""
    midnight = datetime.combine(today, time(), UTC)
    return midnight - LOOK_BACK - _DAY, midnight + REACH + _DAY


def load_roster(session: Session, now: datetime) -> Roster:
    """Read the roster as this transaction sees it."""
    session.flush()
    settings = load_settings(session)
    calendar_rows = _copies(session, CalendarRow).values()
    calendars = calendars_of(calendar_rows, settings.timezone, settings.default_calendar_id)
    programmers = _copies(session, ProgrammerRow)
    zones = {who: calendars[row.calendar_id].zone for who, row in programmers.items()}
    learned = select(
        StudioRow.spread, StudioRow.long_spread, StudioRow.guessed_spread, StudioRow.demand
    )
    ratios, long_ratios, guessed_ratios, demand = session.execute(learned).one()
    return Roster(
        settings=settings,
        calendars=calendars,
        teams=_copies(session, TeamRow),
        programmers=programmers,
        time_off=load_time_off(
            session, programmers, zones, ZoneInfo(settings.timezone), now - LOOK_BACK
        ),
        overtime=load_overtime(session, now - LOOK_BACK),
        balances=load_balances(session),
        allocations=_copies(session, AllocationRow),
        clients=_copies(session, ClientRow),
        spread=Spread.from_ratios(ratios, long_ratios, guessed_ratios),
        demand=demand,
        today=now.date(),
    )


def load_settings(session: Session) -> StudioSettings:
    return StudioSettings.model_validate(session.scalars(select(StudioRow.settings)).one())


def _copies(session: Session, table: type[Row]) -> dict[int, Row]:
    """Return copies of all of a table's rows, by id.

    A row that reads as it did last time keeps its copy, because making copies is the slow part.
    """
    whole = literal_column(f"{table.__tablename__}::text", Text).label("whole")
    known = _last_copies.get(table, {})
    texts = dict(iter(session.execute(select(table.id, whole).order_by(table.id))))
    found = {text: known[text] for text in texts.values() if text in known}
    if changed := [row_id for row_id, text in texts.items() if text not in found]:
        query = select(whole, table.__table__).where(table.id.in_(changed))
        for row in map(dict, session.execute(query).mappings()):
            text = texts[row["id"]] = row.pop("whole")
            found[text] = table(**row)
    _last_copies[table] = found
    return {row_id: found[text] for row_id, text in texts.items() if text in found}
