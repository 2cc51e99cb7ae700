"""This module limits what clients' and programmers' keys may read about a ticket.

It covers the ticket's history and its warnings.

These are lists of what is shown, so that whatever is added later is hidden until it is named here.
"""

from typing import Any

from app.domain.history import EventKind
from app.domain.warnings import WarningCode

SAID_BY_PEOPLE = frozenset(
    {
        *(EventKind.CHANGED, EventKind.PINNED, EventKind.TAKEN, EventKind.DECLINED),
        *(EventKind.RESPONDED, EventKind.STARTED, EventKind.EXTENDED, EventKind.APPROVED),
        *(EventKind.PAUSED, EventKind.RESUMED, EventKind.COMPLETED, EventKind.CANCELLED),
        *(EventKind.REOPENED, EventKind.TIME_LOGGED, EventKind.TIME_CORRECTED),
        *(EventKind.TIME_REMOVED, EventKind.UNDONE),
    }
)
"""The events whose reason a person wrote. The planner's own reasons compare pay and absences."""

_DETAILS = (
    *("task_key", "task_keys", "happened_at", "programmer_id", "minutes", "by_client"),
    *("crew", "start", "undone", "date", "date_before"),
)
WARNINGS_FOR_CLIENTS = frozenset(
    {
        WarningCode.OVER_HOURS,
        WarningCode.PRIORITY_CAPPED,
        WarningCode.DEADLINE_SOFTENED,
        WarningCode.DATED_AHEAD,
    }
)


def plain_details(details: dict[str, Any]) -> dict[str, Any]:
    """Return those of an event's details that a key without sight of pay may read."""
    shown = {name: details[name] for name in _DETAILS if name in details}
    if "moves" in details:
        shown["moves"] = [move | {"reason": ""} for move in details["moves"]]
    if "changes" in details:
        # The tasks' options hold people's pace, and an earlier client is not this one's affair.
        changes = details["changes"].items()
        shown["changes"] = {name: c for name, c in changes if name not in ("tasks", "client_id")}
    return shown
