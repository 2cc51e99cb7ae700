"""Carries a change of somebody's calendar or zone over to their absences and recurring tickets.

Both are stored as instants, but are meant by the wall clock: a Friday off must stay a Friday.
"""

from datetime import datetime, time
from zoneinfo import ZoneInfo

from sqlalchemy import select

from app.context import Context
from app.domain.calendar import same_wall_clock
from app.live_plan.loading.roster import Roster, load_roster
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import follow_roster
from app.store.tables.roster import AbsenceRow
from app.use_cases.roster.absences import zone_of
from app.use_cases.roster.former_values import keep_absence
from app.use_cases.roster.recurring import follow_client_calendars


def follow_calendars(context: Context, cause: str) -> None:
    """Do what `follow_roster` does, after a change that may have given somebody other hours."""
    before = lock_plan(context).roster
    _move_absences(context, before)
    follow_roster(context, cause)
    follow_client_calendars(context, before)


def _move_absences(context: Context, before: Roster) -> None:
    """Give the absences that go by the wall clock new instants, where their zone has changed."""
    is_current = (AbsenceRow.end > context.now) | AbsenceRow.repeat.is_not(None)
    absences = context.session.scalars(select(AbsenceRow).where(is_current)).all()
    if not absences:
        return
    after = load_roster(context.session, context.now)
    for absence in absences:
        old, new = zone_of(before, absence), zone_of(after, absence)
        if old != new and _goes_by_wall_clock(absence, old, new):
            keep_absence(context, absence, until=context.now)
            absence.start = same_wall_clock(absence.start, old, new)
            absence.end = same_wall_clock(absence.end, old, new)
            absence.version += 1


def _goes_by_wall_clock(absence: AbsenceRow, old: ZoneInfo, new: ZoneInfo) -> bool:
    """Say whether an absence keeps its dates and clock times, rather than its instants.

    Whole days do, and so does a person's own routine. A team's meeting stays the same moment,
    unless that would put it on another day than its rule names.
    """
    if _is_midnight(absence.start, old) and _is_midnight(absence.end, old):
        return True
    if absence.repeat is None:
        return False
    changes_day = absence.start.astimezone(old).date() != absence.start.astimezone(new).date()
    return absence.programmer_id is not None or changes_day


def _is_midnight(moment: datetime, zone: ZoneInfo) -> bool:
    return moment.astimezone(zone).time() == time()
