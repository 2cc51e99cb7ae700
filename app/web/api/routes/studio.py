"""Routes the reading and changing of the studio's settings."""

from app.schemas.calendars import Dated
from app.schemas.fields import example, partial
from app.schemas.studio import StudioSettings
from app.use_cases.roster.studio import change_studio, find_studio
from app.web.api.calls import Admin, IfMatch, Reader
from app.web.api.routing import api_router
from app.web.views.roster import Studio

router = api_router("/studio", "Studio")


@partial
class StudioChange(StudioSettings, Dated):
    model_config = example(timezone="Europe/Berlin", escalation={"urgent": "push_back"})


@router.get("")
def read_settings(call: Reader) -> Studio:
    """Read the studio's settings, with the default for each one that was never set."""
    studio = find_studio(call)
    return Studio(**studio.settings, version=studio.version)


@router.patch("")
def change_settings(call: Admin, change: StudioChange, expected: IfMatch) -> Studio:
    """Change the settings that are sent. The plan follows at once.

    In `weights`, `priority_weights` and `escalation`, entries that you leave out stay.
    """
    studio = change_studio(call, change, expected, change.effective_from)
    return Studio(**studio.settings, version=studio.version)
