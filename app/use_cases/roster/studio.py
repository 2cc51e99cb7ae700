"""Reads and changes the studio's settings."""

from app.context import Context
from app.live_plan.locking.lock import lock_plan
from app.schemas.studio import StudioSettings
from app.store.queries import find
from app.store.tables.base import Json
from app.store.tables.roster import CalendarRow, StudioRow
from app.store.versions import Expected, require_version
from app.use_cases.references import require_serving
from app.use_cases.roster import former_values
from app.use_cases.roster.calendar_changes import follow_calendars
from app.use_cases.roster.directory import require_sla_calendars
from app.use_cases.roster.register import merged


def find_studio(context: Context) -> StudioRow:
    return find(context.session, StudioRow, 1)


def change_studio(
    context: Context,
    change: StudioSettings,
    expected: Expected = None,
    effective_from: str | None = None,
) -> StudioRow:
    """Change the settings that are given. Reports count the change from now or `effective_from`.

    In `weights`, `priority_weights` and `escalation`, entries that are left out stay.
    A new default calendar brings its time zone along, unless the change names one.
    """
    lock_plan(context)
    studio = find_studio(context)
    require_version(studio, expected)
    changes = change.model_dump(mode="json", exclude_unset=True, exclude={"effective_from"})
    current = StudioSettings.model_validate(studio.settings).model_dump(mode="json")
    for name in changes.keys() & {"weights", "priority_weights", "escalation"}:
        changes[name] = current[name] | changes[name]
    if (calendar_id := changes.get("default_calendar_id")) is not None:
        require_serving(context, CalendarRow, "default_calendar_id", calendar_id)
        changes.setdefault("timezone", find(context.session, CalendarRow, calendar_id).timezone)
    settings = merged(StudioSettings, studio.settings, changes)
    require_sla_calendars(context, "default_sla", changes.get("default_sla") or {})
    studio.settings = settings.model_dump(mode="json", exclude_unset=True)
    studio.version += 1
    _keep_past(context, studio, changes, effective_from)
    follow_calendars(context, "The studio's settings were changed.")
    return studio


def _keep_past(
    context: Context, studio: StudioRow, changes: Json, effective_from: str | None
) -> None:
    """Keep the former zone and default calendar. An empty studio has no past to keep."""
    roster = lock_plan(context).roster
    since = former_values.effective_moment(context, roster.calendars[None], effective_from)
    before = {}
    for name in changes.keys() & set(former_values.REPORTED_SETTINGS):
        if effective_from is not None or changes[name] != getattr(roster.settings, name):
            before[name] = getattr(roster.settings, name)
    if roster.programmers or roster.clients:
        former_values.keep_values(context, studio, before, until=since)
