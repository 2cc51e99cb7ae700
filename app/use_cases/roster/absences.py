"""Adds, changes and withdraws leave, meetings and other time away, of one person or of many."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, Select, func, select

from app.context import Context
from app.domain.errors import ConflictError, InvalidError, NotFoundError
from app.domain.recurrence import RuleError, occurrences, require_occurring
from app.live_plan.loading.roster import Roster, load_roster
from app.live_plan.loading.time_off import people_away, shared_zone
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import follow_roster
from app.schemas.calendars import AbsenceDraft
from app.store.queries import find, noun
from app.store.tables.roster import AbsenceRow, ProgrammerRow, StudioRow, TeamRow
from app.store.versions import Expected, require_version
from app.use_cases.roster.former_values import effective_moment, keep_absence
from app.use_cases.tickets.rights import refuse_programmers, require_programmer

MOST_REPEATING = 50
"""The most repeating absences of one programmer or team. Each is laid out over five years."""

Owner = type[ProgrammerRow | TeamRow | StudioRow]
"""What an `owner_id` is the id of. An absence of the studio covers everybody."""
STUDIO_ID = 1


def add_absence(
    context: Context, owner_id: int, draft: AbsenceDraft, of: Owner = ProgrammerRow
) -> AbsenceRow:
    """Store an absence, and move the work that was booked in it."""
    _require_owner(context, owner_id, of)
    absence = AbsenceRow(**_owner_columns(owner_id, of))
    _check_rule_unlocked(context, absence, draft)
    _fill(lock_plan(context).roster, absence, draft)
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
    effective_from: str | None = None,
) -> AbsenceRow:
    """Change an absence. Of one that repeats, the times before now or `effective_from` stay."""
    _check_rule_unlocked(context, find_absence(context, owner_id, absence_id, of), change)
    absence = _lock(context, owner_id, absence_id, expected, of)
    if absence.repeat is not None:
        _keep_past(context, absence, effective_from)
    _fill(lock_plan(context).roster, absence, change)
    absence.version += 1
    _follow(context, owner_id, of, f"A {noun(of)}'s absence was changed.")
    return absence


def remove_absence(
    context: Context,
    owner_id: int,
    absence_id: int,
    expected: Expected,
    of: Owner = ProgrammerRow,
    effective_from: str | None = None,
) -> AbsenceRow:
    """Withdraw an absence from now on, or from `effective_from`.

    A single absence that is over can only have been a mistake, so reports lose it altogether.
    """
    absence = _lock(context, owner_id, absence_id, expected, of)
    if outlasts_withdrawal(absence, context.now):
        _keep_past(context, absence, effective_from)
    context.session.delete(absence)
    follow_roster(context, f"A {noun(of)}'s absence was withdrawn.")
    return absence


def outlasts_withdrawal(absence: AbsenceRow, now: datetime) -> bool:
    """Say whether some of an absence has passed, and would stay in reports if it were withdrawn."""
    return absence.start < now and (absence.repeat is not None or now < absence.end)


def questions_about(
    context: Context, roster: Roster, owner_id: int, draft: AbsenceDraft, of: Owner = ProgrammerRow
) -> list[str]:
    """List what a person should confirm before this absence is stored."""
    zone = zone_of(roster, AbsenceRow(**_owner_columns(owner_id, of)))
    start, end = instant_of(draft.start, zone), instant_of(draft.end, zone, days_on=1)
    questions = []
    first_day = start.astimezone(zone).date()
    if first_day < context.now.astimezone(zone).date():
        tense = "lies" if end <= context.now and draft.repeat is None else "begins"
        questions.append(f"This {tense} in the past, from {first_day.day} {first_day:%B %Y}.")
    booked = absences_of(context, owner_id, of)
    if of is ProgrammerRow:
        booked = select(AbsenceRow).where(covering(roster.programmers[owner_id]))
    overlapping = booked.where(
        AbsenceRow.start < end,
        AbsenceRow.end > start,
        AbsenceRow.repeat.is_not_distinct_from(draft.repeat),
    )
    if (other := context.session.scalar(overlapping.limit(1))) is not None:
        if (other.start, other.end) == (start, end):
            questions.append("The same time off is booked already.")
        else:
            questions.append("Time off is booked already for some of this time.")
    return questions


def owner_of(absence: AbsenceRow) -> tuple[int, Owner]:
    """Say whose an absence is, as the `owner_id` and `of` that the other functions take."""
    if absence.programmer_id is not None:
        return absence.programmer_id, ProgrammerRow
    if absence.team_id is not None:
        return absence.team_id, TeamRow
    return STUDIO_ID, StudioRow


def covering(person: ProgrammerRow) -> ColumnElement[bool]:
    """Build the condition for a person's own absences, their team's and the studio's."""
    is_shared = AbsenceRow.programmer_id.is_(None) & (
        AbsenceRow.team_id.is_(None) | (AbsenceRow.team_id == person.team_id)
    )
    return (AbsenceRow.programmer_id == person.id) | is_shared


def zone_of(roster: Roster, absence: AbsenceRow) -> ZoneInfo:
    """Return the zone that an absence's dates and repeats go by."""
    away = people_away(roster.programmers, absence.programmer_id, absence.team_id)
    people = [roster.programmers[who] for who in away if who in roster.programmers]
    return shared_zone((roster.calendar_of(person).zone for person in people), roster.zone)


def find_absence(
    context: Context, owner_id: int, absence_id: int, of: Owner = ProgrammerRow
) -> AbsenceRow:
    """Find one of somebody's absences, for a caller who may reach it."""
    _require_owner(context, owner_id, of)
    absence = find(context.session, AbsenceRow, absence_id)
    if owner_of(absence) != (owner_id, of):
        raise NotFoundError(f"{noun(of).capitalize()} {owner_id} has no absence {absence_id}.")
    return absence


def absences_of(
    context: Context, owner_id: int, of: Owner = ProgrammerRow, ends_after: datetime | None = None
) -> Select[AbsenceRow]:
    """Select somebody's absences. One that repeats is listed whatever `ends_after` says."""
    _require_owner(context, owner_id, of)
    query = select(AbsenceRow).filter_by(**_owner_columns(owner_id, of))
    if ends_after is None:
        return query
    return query.where((AbsenceRow.end > ends_after) | AbsenceRow.repeat.is_not(None))


def instant_of(given: str | datetime, zone: ZoneInfo, days_on: int = 0) -> datetime:
    """Turn a date into the midnight that begins it, or a later day. An instant stays as it is."""
    if isinstance(given, datetime):
        return given
    day = date.fromisoformat(given) + timedelta(days=days_on)
    return datetime.combine(day, time(), zone).astimezone(UTC)


def require_rule_occurs(rule: str, start: datetime, zone: ZoneInfo) -> None:
    """Refuse a `repeat` that matches no time from `start` on."""
    try:
        require_occurring(rule, start, zone)
    except RuleError as error:
        raise InvalidError("repeat", str(error)) from None


def _require_owner(context: Context, owner_id: int, of: Owner) -> None:
    """Refuse an owner who does not exist, or whose absences the caller's key may not reach."""
    if of is ProgrammerRow:
        require_programmer(context, owner_id)
    else:
        refuse_programmers(context, f"reach a {noun(of)}'s absences")
    find(context.session, of, owner_id)


def _owner_columns(owner_id: int, of: Owner) -> dict[str, int | None]:
    return {
        "programmer_id": owner_id if of is ProgrammerRow else None,
        "team_id": owner_id if of is TeamRow else None,
    }


def _lock(
    context: Context, owner_id: int, absence_id: int, expected: Expected, of: Owner
) -> AbsenceRow:
    lock_plan(context)
    absence = find_absence(context, owner_id, absence_id, of)
    require_version(absence, expected)
    return absence


def _keep_past(context: Context, absence: AbsenceRow, effective_from: str | None) -> None:
    roster = lock_plan(context).roster
    calendar = replace(roster.calendars[None], zone=zone_of(roster, absence))
    keep_absence(context, absence, until=effective_moment(context, calendar, effective_from))


def _check_rule_unlocked(context: Context, absence: AbsenceRow, draft: AbsenceDraft) -> None:
    """Refuse a rule that never matches. Finding that out is slow, so it is done before the lock."""
    repeat = _rule_after(absence, draft)
    if repeat is not None:
        zone = zone_of(load_roster(context.session, context.now), absence)
        start = instant_of(draft.start, zone) if draft.start else absence.start
        require_rule_occurs(repeat, start, zone)


def _rule_after(absence: AbsenceRow, draft: AbsenceDraft) -> str | None:
    return draft.repeat if "repeat" in draft.model_fields_set else absence.repeat


def _fill(roster: Roster, absence: AbsenceRow, draft: AbsenceDraft) -> None:
    """Write the fields that a draft gives into the row."""
    zone = zone_of(roster, absence)
    start = instant_of(draft.start, zone) if draft.start else absence.start
    end = instant_of(draft.end, zone, days_on=1) if draft.end else absence.end
    if end <= start:
        raise InvalidError("end", "must be after start")
    repeat = _rule_after(absence, draft)
    if repeat is not None:
        _require_gap(repeat, start, end, zone)
    absence.start, absence.end, absence.repeat = start, end, repeat
    if draft.note is not None:
        absence.note = draft.note


def _require_gap(rule: str, start: datetime, end: datetime, zone: ZoneInfo) -> None:
    """Refuse a repeating absence whose first time lasts into its second."""
    length = end.astimezone(zone) - start.astimezone(zone)
    try:
        first_two = list(islice(occurrences(rule, start, zone), 2))
    except RuleError as error:
        raise InvalidError("repeat", str(error)) from None
    if len(first_two) == 2 and first_two[1] - first_two[0] < length:
        cause = "must end the first time away, before the next; end the series with UNTIL"
        raise InvalidError("end", cause)


def _follow(context: Context, owner_id: int, of: Owner, cause: str) -> None:
    repeating = absences_of(context, owner_id, of).where(AbsenceRow.repeat.is_not(None)).subquery()
    if context.session.scalars(select(func.count()).select_from(repeating)).one() > MOST_REPEATING:
        raise ConflictError(f"A {noun(of)} can have at most {MOST_REPEATING} repeating absences.")
    follow_roster(context, cause)
