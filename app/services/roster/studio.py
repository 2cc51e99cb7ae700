"""The studio's settings."""

from app.context import Context
from app.live_plan.lock import lock_plan
from app.live_plan.replanning import follow_roster
from app.schemas.studio import StudioSettings
from app.services.references import require_serving
from app.services.roster.directory import merged, require_sla_calendars
from app.store.queries import find
from app.store.tables.roster import CalendarRow, StudioRow
from app.store.versions import Expected, require_version


def find_studio(context: Context) -> StudioRow:
    return find(context.session, StudioRow, 1)


def change_studio(context: Context, change: StudioSettings, expected: Expected = None) -> StudioRow:
    """In `weights`, `priority_weights` and `escalation`, entries that are left out stay.

    A new default calendar brings its time zone along, unless the change names one.
    """
    lock_plan(context)
    studio = find_studio(context)
    require_version(studio, expected)
    changes = change.model_dump(mode="json", exclude_unset=True)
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
    follow_roster(context, "The studio's settings were changed.")
    return studio
