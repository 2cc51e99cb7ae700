"""Handles `?dry_run=true`: some writes can be tried out, and all others refuse it."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Query, Request

from app.domain.errors import InvalidError
from app.live_plan.locking.dry_run import dry_run
from app.web.api.calls import Call
from app.web.views.previews import Preview
from app.web.views.roster import RecordView

PREVIEWED = frozenset(
    {
        *("add_absence", "change_absence", "remove_absence"),
        *("add_team_absence", "change_team_absence", "remove_team_absence"),
        *("add_studio_absence", "change_studio_absence", "remove_studio_absence"),
        *("pin_task", "unpin_task", "edit_ticket"),
        *("change_programmer", "retire_programmer"),
        *("create_allocation", "change_allocation", "retire_allocation"),
        *("grant_overtime", "withdraw_overtime", "allow_borrowing", "withdraw_borrowing"),
        "apply_a_remedy",
    }
)
"""The names of the routes that take `dry_run`."""

_OWN_DRY_RUN = "/v1/imports"


async def note_dry_run(
    request: Request,
    dry_run: Annotated[
        bool, Query(description="Store nothing, and answer what would move or become late.")
    ] = False,
) -> None:
    """Declare the parameter on a route, and note its value on the request."""
    request.state.dry_run = dry_run


def is_dry_run(request: Request, path: str) -> bool:
    """Say whether a request is a dry run, and refuse one that asks to be but cannot.

    Otherwise a write would go ahead for somebody who thinks that it is only being tried.
    """
    if hasattr(request.state, "dry_run"):
        return bool(request.state.dry_run)
    asked = {value.lower() for value in request.query_params.getlist("dry_run")} - {"false", "0"}
    if asked and request.method not in ("GET", "HEAD") and path != _OWN_DRY_RUN:
        raise InvalidError("dry_run", "this request cannot be tried out, so nothing was done")
    return False


def preview(call: Call, route: Callable[[], object]) -> Preview:
    """Run a route as a dry run, and describe what it would do."""
    with dry_run(call) as events:
        answer = route()
        found = Preview.of_dry_run(call, events)
    if isinstance(answer, RecordView):
        found.warnings = list(getattr(answer, "warnings", ()))
    return found
