"""Keeps what records held before they were changed, so that a change applies only from its date.

A record's own row always holds today's values, and planning reads nothing else. Each change adds
a `FormerValuesRow`: "until this moment, these fields held these values". A record without any has
always been as it is now. `past.Past` reads them back for the reports.
"""

from collections.abc import Mapping
from datetime import date, datetime, timedelta

from pydantic_core import to_jsonable_python
from sqlalchemy import func, select

from app.context import Context
from app.domain.calendar import Calendar
from app.domain.errors import InvalidError
from app.domain.time_off import BusyTimes
from app.live_plan.loading.roster import Roster
from app.live_plan.locking.lock import lock_plan
from app.schemas.calendars import CalendarDraft
from app.store.tables.base import Json, Record
from app.store.tables.history import FormerValuesRow
from app.store.tables.projects import AllocationRow
from app.store.tables.roster import AbsenceRow, CalendarRow, ClientRow, ProgrammerRow, TeamRow
from app.store.tables.working_time import BusyFeedRow

REPORTED_FIELDS: Mapping[type[Record], tuple[str, ...]] = {
    CalendarRow: tuple(name for name in CalendarDraft.model_fields if name != "name"),
    TeamRow: ("name", "reserve_percent", "targets"),
    ProgrammerRow: ("name", "calendar_id", "team_id", "first_day", "last_day"),
    ClientRow: ("name", "calendar_id", "monthly_hours", "rollover_hours"),
    AllocationRow: ("name", "programmer_id", "client_id", "percent", "start", "end", "tentative"),
}
"""By table, the fields that reports depend on. Only their former values are kept."""
REPORTED_SETTINGS = ("timezone", "default_calendar_id")

NOT_YET_ADDED = "not_yet_added"
"""The one field of the entry that marks when a programmer or a client was added."""

_BOUNDING_DAYS = ("first_day", "last_day", "start", "end")
_ABSENCE_FIELDS = ("programmer_id", "team_id", "start", "end", "note", "repeat")


def reported_values(row: Record) -> Json:
    """Copy the fields of a record that reports depend on."""
    return {name: getattr(row, name) for name in REPORTED_FIELDS.get(type(row), ())}


def effective_moment(context: Context, calendar: Calendar, day: str | None) -> datetime:
    """Return the moment from which a change applies: the start of `day`, or else now."""
    if day is None:
        return context.now
    moment = calendar.midnight(date.fromisoformat(day))
    if moment > context.now:
        raise InvalidError("effective_from", "must not lie in the future; make the change that day")
    return moment


def keep_addition(context: Context, row: Record) -> None:
    """Note that a new programmer or client was not there before today.

    A programmer who has a `first_day` needs no such note.
    """
    is_undated_person = isinstance(row, ProgrammerRow) and row.first_day is None
    if is_undated_person or isinstance(row, ClientRow):
        calendar = lock_plan(context).roster.calendars[None]
        today = calendar.midnight(context.now.astimezone(calendar.zone).date())
        keep_values(context, row, {NOT_YET_ADDED: True}, until=today)


def keep_change(
    context: Context, row: Record, before: Json, effective_from: str | None = None
) -> None:
    """Keep the values that a record had `before` a change that has just been made to it.

    With `effective_from`, every field in `before` has its new value from that day on, even one
    that held that value already. A first or last day in the past applies from that day by itself.
    """
    calendar = _calendar_of(lock_plan(context).roster, row)
    since = effective_moment(context, calendar, effective_from)
    former: Json = {}
    for name in before.keys() & set(REPORTED_FIELDS.get(type(row), ())):
        value = getattr(row, name)
        if value == before[name] and effective_from is None:
            continue
        if name in _BOUNDING_DAYS and value is not None:
            own_date = calendar.midnight(date.fromisoformat(value))
            keep_values(context, row, {name: before[name]}, until=min(since, own_date))
        else:
            former[name] = before[name]
    keep_values(context, row, former, until=since)


def keep_absence(context: Context, absence: AbsenceRow, until: datetime) -> None:
    """Keep an absence whole, as it stands, before it is changed or withdrawn."""
    fields = {name: to_jsonable_python(getattr(absence, name)) for name in _ABSENCE_FIELDS}
    keep_values(context, absence, fields, until)


def keep_busy_times(context: Context, programmer_id: int, packed: str) -> None:
    """Keep the past part of a feed's busy times, before that copy is replaced or removed."""
    feed = {"kind": BusyFeedRow.__tablename__, "record_id": programmer_id}
    kept_until = context.session.scalar(select(func.max(FormerValuesRow.until)).filter_by(**feed))
    since = kept_until or context.now - timedelta(days=366)
    passed = BusyTimes.of(BusyTimes(packed).periods(since, context.now))
    context.session.add(FormerValuesRow(**feed, until=context.now, fields={"busy": passed.packed}))


def keep_values(context: Context, row: Record, before: Json, until: datetime) -> None:
    """Store that fields had their earlier values up to `until`, and their new ones from then on.

    `before` holds their values up to this change. If `until` lies in the past, whatever they held
    since then is forgotten, and a record that was added later counts as added then.
    """
    if not before:
        return
    record = {"kind": row.__tablename__, "record_id": row.id}
    overruled = select(FormerValuesRow).filter_by(**record).where(FormerValuesRow.until > until)
    overruled = overruled.order_by(FormerValuesRow.until.desc(), FormerValuesRow.id.desc())
    names, former = {*before, NOT_YET_ADDED}, dict(before)
    for entry in context.session.scalars(overruled).all():
        former |= {name: value for name, value in entry.fields.items() if name in names}
        entry.fields = {name: value for name, value in entry.fields.items() if name not in names}
        if not entry.fields:
            context.session.delete(entry)
    context.session.add(FormerValuesRow(**record, until=until, fields=former))


def _calendar_of(roster: Roster, row: Record) -> Calendar:
    """Return the calendar in whose zone the days of a change to this record are meant."""
    if isinstance(row, ClientRow | ProgrammerRow):
        return roster.calendar_of(row)
    if isinstance(row, AllocationRow):
        return roster.calendar_of(roster.programmers[row.programmer_id])
    if isinstance(row, CalendarRow):
        return roster.calendars[row.id]
    return roster.calendars[None]
