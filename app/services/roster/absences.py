"""Leave and other time away."""

from datetime import date, datetime, timedelta

from app.context import Context
from app.domain.calendar import Calendar
from app.domain.errors import InvalidError, NotFoundError
from app.live_plan.lock import lock_plan
from app.live_plan.replanning import follow_roster
from app.schemas.calendars import AbsenceDraft
from app.store.queries import find
from app.store.tables.roster import AbsenceRow, ProgrammerRow
from app.store.versions import Expected, require_version


def add_absence(context: Context, programmer_id: int, draft: AbsenceDraft) -> AbsenceRow:
    absence = AbsenceRow(programmer_id=programmer_id)
    _fill(context, absence, draft)
    context.session.add(absence)
    follow_roster(context, "A programmer will be away.")
    return absence


def change_absence(
    context: Context, programmer_id: int, absence_id: int, change: AbsenceDraft, expected: Expected
) -> AbsenceRow:
    absence = _lock(context, programmer_id, absence_id, expected)
    _fill(context, absence, change)
    absence.version += 1
    follow_roster(context, "A programmer's absence was changed.")
    return absence


def remove_absence(
    context: Context, programmer_id: int, absence_id: int, expected: Expected
) -> AbsenceRow:
    absence = _lock(context, programmer_id, absence_id, expected)
    context.session.delete(absence)
    follow_roster(context, "A programmer's absence was withdrawn.")
    return absence


def find_absence(context: Context, programmer_id: int, absence_id: int) -> AbsenceRow:
    absence = find(context.session, AbsenceRow, absence_id)
    if absence.programmer_id != programmer_id:
        raise NotFoundError(f"Programmer {programmer_id} has no absence {absence_id}.")
    return absence


def _lock(context: Context, programmer_id: int, absence_id: int, expected: Expected) -> AbsenceRow:
    lock_plan(context)
    absence = find_absence(context, programmer_id, absence_id)
    require_version(absence, expected)
    return absence


def _fill(context: Context, absence: AbsenceRow, draft: AbsenceDraft) -> None:
    roster = lock_plan(context).roster
    calendar = roster.calendar_of(find(context.session, ProgrammerRow, absence.programmer_id))
    start = _instant(draft.start, calendar, days_on=0) if draft.start else absence.start
    end = _instant(draft.end, calendar, days_on=1) if draft.end else absence.end
    if end <= start:
        raise InvalidError("end", "must be after start")
    absence.start, absence.end = start, end
    absence.note = absence.note if draft.note is None else draft.note


def _instant(given: str | datetime, calendar: Calendar, days_on: int) -> datetime:
    if isinstance(given, datetime):
        return given
    return calendar.midnight(date.fromisoformat(given) + timedelta(days=days_on))
