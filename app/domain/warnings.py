"""Defines the warnings that a ticket can carry.

Programs go by the code, and people read the text.
"""

from enum import StrEnum
from typing import TypedDict


class WarningCode(StrEnum):
    """Names a kind of warning."""

    OVER_HOURS = "over_hours"
    """The ticket would take its client past their monthly hours."""
    PRIORITY_CAPPED = "priority_capped"
    """A client's key asked for a higher priority than it may give."""
    DEADLINE_SOFTENED = "deadline_softened"
    """A client's key asked for a hard deadline, which was taken as an agreed finish."""
    DATED_AHEAD = "dated_ahead"
    """The ticket's `created_at` lies more than a day in the future."""
    DELAYED = "delayed"
    """Somebody's choice has delayed the ticket badly."""
    OTHER = "other"


class TicketWarning(TypedDict):
    """A warning as it is stored with its ticket."""

    code: WarningCode
    text: str
