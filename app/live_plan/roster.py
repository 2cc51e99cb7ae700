"""The studio's settings, people and clients as of one version, ready for planning."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TypeVar
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.domain import sla
from app.domain.calendar import OFFICE_HOURS, Calendar, Period, parse_week
from app.domain.policy import Policy, Priority
from app.scheduling.forecast.learning import DEFAULT_SPREAD, Spread
from app.schemas.studio import StudioSettings
from app.store.tables.base import Record
from app.store.tables.roster import (
    AbsenceRow,
    CalendarRow,
    ClientRow,
    ProgrammerRow,
    StudioRow,
    TeamRow,
)

LOOK_BACK = timedelta(days=90)
"""How far into the past working time is known, for measuring work that is under way."""

Row = TypeVar("Row", bound=Record)


@dataclass(frozen=True)
class Roster:
    """Its rows are copies that belong to no session. Retired ones are included."""

    settings: StudioSettings
    calendars: Mapping[int | None, Calendar]
    """The key None is the studio's default."""
    teams: Mapping[int, TeamRow]
    programmers: Mapping[int, ProgrammerRow]
    absences: Mapping[int, list[Period]]
    clients: Mapping[int, ClientRow]
    spread: Spread
    demand: Mapping[str, float]

    @cached_property
    def policy(self) -> Policy:
        return self.settings.policy()

    @property
    def zone(self) -> ZoneInfo:
        return self.calendars[None].zone

    def calendar_of(self, owner: ClientRow | ProgrammerRow) -> Calendar:
        return self.calendars[owner.calendar_id]

    def terms(self, client: ClientRow, priority: Priority) -> sla.Terms:
        if priority in client.sla:
            return sla.Terms(**client.sla[priority])
        default = self.settings.default_sla.get(priority)
        return sla.Terms() if default is None else sla.Terms(**default.model_dump())

    def sla_calendar(self, client: ClientRow, priority: Priority) -> Calendar:
        """The calendar on which the client's SLA clocks run at this priority."""
        return self.calendars[self.terms(client, priority).calendar_id or client.calendar_id]


def load_roster(session: Session, now: datetime) -> Roster:
    session.flush()
    settings = load_settings(session)
    default = Calendar(ZoneInfo(settings.timezone), parse_week(OFFICE_HOURS))
    calendars: dict[int | None, Calendar] = {None: default}
    calendars |= {row.id: _calendar(row) for row in _copies(session, CalendarRow).values()}
    absences = defaultdict(list)
    for absence in session.scalars(select(AbsenceRow).where(AbsenceRow.end > now - LOOK_BACK)):
        absences[absence.programmer_id].append((absence.start, absence.end))
    ratios, demand = session.execute(select(StudioRow.spread, StudioRow.demand)).one()
    return Roster(
        settings=settings,
        calendars=calendars,
        teams=_copies(session, TeamRow),
        programmers=_copies(session, ProgrammerRow),
        absences=dict(absences),
        clients=_copies(session, ClientRow),
        spread=Spread(tuple(ratios)) if ratios else DEFAULT_SPREAD,
        demand=demand,
    )


def load_settings(session: Session) -> StudioSettings:
    return StudioSettings.model_validate(session.scalars(select(StudioRow.settings)).one())


def _copies(session: Session, table: type[Row]) -> dict[int, Row]:
    rows = session.execute(select(table.__table__).order_by(table.id)).mappings()
    return {row["id"]: table(**row) for row in rows}


def _calendar(row: CalendarRow) -> Calendar:
    return Calendar(
        zone=ZoneInfo(row.timezone),
        week=parse_week(row.hours),
        holidays=frozenset(map(date.fromisoformat, row.holidays)),
        yearly_holidays=frozenset((int(day[:2]), int(day[3:])) for day in row.yearly_holidays),
        country=row.country,
        subdivision=row.subdivision,
    )
