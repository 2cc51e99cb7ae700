"""Leave, meetings and other time away, of one programmer or of a team."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import islice, pairwise
from zoneinfo import ZoneInfo

from sqlalchemy import Select, func, select

from app.context import Context
from app.domain.errors import ConflictError, InvalidError, NotFoundError
from app.domain.recurrence import RuleError, occurrences, require_occurring
from app.live_plan.lock import lock_plan
from app.live_plan.replanning import follow_roster
from app.live_plan.time_off import people_away, shared_zone
from app.schemas.calendars import AbsenceDraft
from app.services.tickets.rights import refuse_programmers, require_programmer
from app.store.queries import find, noun
from app.store.tables.roster import AbsenceRow, ProgrammerRow, TeamRow
from app.store.versions import Expected, require_version

MOST_REPEATING = 50
"""For one programmer or team. Each is laid out over five years."""

Owner = type[ProgrammerRow | TeamRow]
"""What an `owner_id` is the id of."""


def add_absence(
    context: Context, owner_id: int, draft: AbsenceDraft, of: Owner = ProgrammerRow
) -> AbsenceRow:
    lock_plan(context)
    _require_owner(context, owner_id, of)
    absence = AbsenceRow(**{_column(of): owner_id})
    _fill(context, absence, draft)
    context.session.add(absence)
    _follow(context, owner_id, of, f"A {noun(of)} will be away.")
    return absence


def change_absence(
    context: Context,
    owner_id: int,
    absence_id: int,
    change: AbsenceDraft,
    expected: Expected,
    of: Owner = ProgrammerRow,
) -> AbsenceRow:
    absence = _lock(context, owner_id, absence_id, expected, of)
    _fill(context, absence, change)
    absence.version += 1
    _follow(context, owner_id, of, f"A {noun(of)}'s absence was changed.")
    return absence


def remove_absence(
    context: Context, owner_id: int, absence_id: int, expected: Expected, of: Owner = ProgrammerRow
) -> AbsenceRow:
    absence = _lock(context, owner_id, absence_id, expected, of)
    context.session.delete(absence)
    follow_roster(context, f"A {noun(of)}'s absence was withdrawn.")
    return absence


def find_absence(
    context: Context, owner_id: int, absence_id: int, of: Owner = ProgrammerRow
) -> AbsenceRow:
    _require_owner(context, owner_id, of)
    absence = find(context.session, AbsenceRow, absence_id)
    if getattr(absence, _column(of)) != owner_id:
        raise NotFoundError(f"{noun(of).capitalize()} {owner_id} has no absence {absence_id}.")
    return absence


def absences_of(
    context: Context, owner_id: int, of: Owner = ProgrammerRow, ends_after: datetime | None = None
) -> Select[AbsenceRow]:
    """One that repeats is listed whatever `ends_after` says."""
    _require_owner(context, owner_id, of)
    query = select(AbsenceRow).filter_by(**{_column(of): owner_id})
    if ends_after is None:
        return query
    return query.where((AbsenceRow.end > ends_after) | AbsenceRow.repeat.is_not(None))


def instant_of(given: str | datetime, zone: ZoneInfo, days_on: int = 0) -> datetime:
    """An instant as it is; for a date, the midnight that begins the day so many days on."""
    if isinstance(given, datetime):
        return given
    day = date.fromisoformat(given) + timedelta(days=days_on)
    return datetime.combine(day, time(), zone).astimezone(UTC)


def require_rule_occurs(rule: str, start: datetime, zone: ZoneInfo) -> None:
    try:
        require_occurring(rule, start, zone)
    except RuleError as error:
        raise InvalidError("repeat", str(error)) from None


def _require_owner(context: Context, owner_id: int, of: Owner) -> None:
    """It must exist. A programmer's key reaches only that programmer's own absences."""
    if of is ProgrammerRow:
        require_programmer(context, owner_id)
    else:
        refuse_programmers(context, "reach a team's absences")
    find(context.session, of, owner_id)


def _column(of: Owner) -> str:
    return f"{noun(of)}_id"


def _lock(
    context: Context, owner_id: int, absence_id: int, expected: Expected, of: Owner
) -> AbsenceRow:
    lock_plan(context)
    absence = find_absence(context, owner_id, absence_id, of)
    require_version(absence, expected)
    return absence


def _fill(context: Context, absence: AbsenceRow, draft: AbsenceDraft) -> None:
    roster = lock_plan(context).roster
    people = people_away(roster.programmers, absence.programmer_id, absence.team_id)
    zones = (roster.calendar_of(find(context.session, ProgrammerRow, who)).zone for who in people)
    zone = shared_zone(zones, roster.zone)
    start = instant_of(draft.start, zone) if draft.start else absence.start
    end = instant_of(draft.end, zone, days_on=1) if draft.end else absence.end
    if end <= start:
        raise InvalidError("end", "must be after start")
    repeat = draft.repeat if "repeat" in draft.model_fields_set else absence.repeat
    if repeat is not None:
        require_rule_occurs(repeat, start, zone)
        length = end.astimezone(zone) - start.astimezone(zone)
        if any(b - a < length for a, b in pairwise(islice(occurrences(repeat, start, zone), 2))):
            cause = "must end the first time away, before the next; end the series with UNTIL"
            raise InvalidError("end", cause)
    absence.start, absence.end, absence.repeat = start, end, repeat
    absence.note = absence.note if draft.note is None else draft.note


def _follow(context: Context, owner_id: int, of: Owner, cause: str) -> None:
    repeating = absences_of(context, owner_id, of).where(AbsenceRow.repeat.is_not(None)).subquery()
    if context.session.scalars(select(func.count()).select_from(repeating)).one() > MOST_REPEATING:
        raise ConflictError(f"A {noun(of)} can have at most {MOST_REPEATING} repeating absences.")
    follow_roster(context, cause)
