"""Reads the roster as it was at earlier times, from the values that `former_values` has kept."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.domain.calendar import Calendar, Period
from app.live_plan.loading.calendars import Calendars, calendars_of
from app.live_plan.loading.roster import Roster
from app.store.tables.base import Json, Record
from app.store.tables.history import FormerValuesRow
from app.store.tables.roster import CalendarRow, ClientRow, ProgrammerRow, StudioRow
from app.use_cases.roster.former_values import NOT_YET_ADDED, REPORTED_FIELDS, REPORTED_SETTINGS

Row = TypeVar("Row", bound=Record)
Owner = ClientRow | ProgrammerRow | None
"""Whoever has a calendar. None is the studio."""

_DAY = timedelta(days=1)
_STUDIO = (StudioRow.__tablename__, 1)
_SHARED_KINDS = (StudioRow.__tablename__, CalendarRow.__tablename__)


class Former(NamedTuple):
    """The values that some fields of a record held until a moment."""

    until: datetime
    fields: Json


class Past:
    """Answers what a record, or somebody's calendar, was like at a given time.

    For a time that has not come yet, the answer is today's.
    """

    def __init__(self, session: Session, roster: Roster, client_id: int | None = None) -> None:
        """Read the former values of all records, or only those that concern one client."""
        self.roster = roster
        self._session = session
        self._former: dict[tuple[str, int], list[Former]] = defaultdict(list)
        """By table name and id, the oldest first."""
        self._copies: dict[tuple[str, int, int], Any] = {}
        self._calendars: dict[int, Calendars] = {}
        kept = FormerValuesRow
        records: ColumnElement[bool]
        if client_id is None:
            records = kept.kind.in_(table.__tablename__ for table in REPORTED_FIELDS)
        else:
            records = (kept.kind == ClientRow.__tablename__) & (kept.record_id == client_id)
        query = select(kept.kind, kept.record_id, kept.until, kept.fields)
        query = query.where(records | kept.kind.in_(_SHARED_KINDS)).order_by(kept.until, kept.id)
        for kind, record_id, until, fields in session.execute(query):
            self._former[kind, record_id].append(Former(until, fields))

    def before(self, row: Row, moment: datetime) -> Row:
        """Return a record as it was just before `moment`, such as at the end of a month."""
        key = row.__tablename__, row.id
        later = self._later(key, moment)
        if not later:
            return row
        if (*key, len(later)) not in self._copies:
            columns = {column.key: getattr(row, column.key) for column in row.__table__.columns}
            self._copies[*key, len(later)] = type(row)(**_with_former(columns, later))
        copy: Row = self._copies[*key, len(later)]
        return copy

    def spans(
        self, row: Row, start: datetime, end: datetime
    ) -> list[tuple[datetime, datetime, Row]]:
        """Cut a period wherever the record changed, and give the record as it was in each part."""
        parts = _cut(start, end, self._changes_of(row))
        return [(since, until, self.before(row, until)) for since, until in parts]

    def eras(self, rows: Iterable[Record], start: datetime, end: datetime) -> list[Period]:
        """Cut a period into parts in which no calendar, and none of these records, changed."""
        changes = [moment for row in rows for moment in self._changes_of(row)]
        return _cut(start, end, [*changes, *self._calendar_changes])

    def calendar_before(self, owner: Owner, moment: datetime) -> Calendar:
        """Return the calendar that somebody had just before `moment`, as it was then."""
        calendars = self._calendars_before(moment)
        if owner is None:
            return calendars[None]
        return calendars[self.before(owner, moment).calendar_id]

    def zone_before(self, moment: datetime) -> ZoneInfo:
        """Return the studio's time zone just before `moment`."""
        return ZoneInfo(self._settings_before(moment)["timezone"])

    def midnight(self, owner: Owner, day: date) -> datetime:
        """Find when a day began for somebody, in the zone that they had then.

        It is the first moment at which their clock showed that day. So days never overlap or leave
        a gap, even where the zone was changed.
        """
        in_utc = datetime.combine(day, time(), UTC)
        rows = [] if owner is None else [owner]
        for since, until in self.eras(rows, in_utc - _DAY, in_utc + _DAY):
            found = max(since, self.calendar_before(owner, until).midnight(day))
            if found < until:
                break
        return found

    def end_of_day(self, moment: datetime) -> datetime:
        """Find when the studio's day ended in which `moment` lies."""
        day = moment.astimezone(self.calendar_before(None, moment).zone).date()
        return self.midnight(None, day + _DAY)

    def added_at(self, row: Record) -> datetime | None:
        """Say when a programmer or a client was added, if that is known."""
        former = self._former.get((row.__tablename__, row.id), ())
        return next((each.until for each in former if NOT_YET_ADDED in each.fields), None)

    def counts_from(self, row: Record) -> datetime | None:
        """Say from when a programmer or a client belongs in reports. None means always.

        Those who were entered in the studio's first month were there before it had this service.
        """
        added_at = self.added_at(row)
        if added_at is None or added_at < self._end_of_first_month:
            return None
        return added_at

    @cached_property
    def _end_of_first_month(self) -> datetime:
        installed_at = self._session.scalars(select(StudioRow.installed_at)).one()
        every = (each for former in self._former.values() for each in former)
        # The demo, which replays earlier weeks, adds its people before it was installed.
        began = min([installed_at, *(e.until for e in every if NOT_YET_ADDED in e.fields)])
        first = began.astimezone(self.calendar_before(None, began + _DAY).zone).date()
        return self.midnight(None, (first.replace(day=1) + 31 * _DAY).replace(day=1))

    def _later(self, key: tuple[str, int], moment: datetime) -> list[Former]:
        """List a record's former values that were replaced at or after `moment`."""
        former = self._former.get(key, [])
        return former[bisect_left(former, moment, key=lambda each: each.until) :]

    def _changes_of(self, row: Record) -> list[datetime]:
        return [each.until for each in self._former.get((row.__tablename__, row.id), ())]

    @cached_property
    def _calendar_changes(self) -> list[datetime]:
        shared = (former for (kind, _), former in self._former.items() if kind in _SHARED_KINDS)
        return sorted(each.until for former in shared for each in former)

    @cached_property
    def _calendar_rows(self) -> list[CalendarRow]:
        stored = self._session.execute(select(CalendarRow.__table__)).mappings()
        return [CalendarRow(**row) for row in stored]

    def _settings_before(self, moment: datetime) -> Json:
        today = {name: getattr(self.roster.settings, name) for name in REPORTED_SETTINGS}
        return _with_former(today, self._later(_STUDIO, moment))

    def _calendars_before(self, moment: datetime) -> Calendars:
        """Return all calendars as they were just before `moment`. Each state is built once."""
        era = bisect_left(self._calendar_changes, moment)
        if era == len(self._calendar_changes):
            return self.roster.calendars
        if era not in self._calendars:
            settings = self._settings_before(moment)
            rows = [self.before(row, moment) for row in self._calendar_rows]
            zone, default_id = settings["timezone"], settings["default_calendar_id"]
            self._calendars[era] = calendars_of(rows, zone, default_id)
        return self._calendars[era]


def _with_former(values: Json, later: list[Former]) -> Json:
    """Take changes back, the newest first."""
    values = dict(values)
    for each in reversed(later):
        values |= each.fields
    values.pop(NOT_YET_ADDED, None)
    return values


def _cut(start: datetime, end: datetime, moments: Iterable[datetime]) -> list[Period]:
    inside = {moment for moment in moments if start < moment < end}
    return list(pairwise([start, *sorted(inside), end]))
