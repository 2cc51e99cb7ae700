"""The states of tickets and tasks, and the steps between them."""

from collections.abc import Collection
from enum import StrEnum

from app.domain.errors import ConflictError


class Status(StrEnum):
    UNASSIGNED = "unassigned"
    SCHEDULED = "scheduled"
    IN_PROGRESS = "in_progress"
    PAUSED = "paused"
    BLOCKED = "blocked"
    """It comes after a paused task, of its own ticket or of one that it is `blocked_by`."""
    COMPLETED = "completed"
    CANCELLED = "cancelled"


class Step(StrEnum):
    START = "start"
    COMPLETE = "complete"
    PAUSE = "pause"
    RESUME = "resume"
    CANCEL = "cancel"
    REOPEN = "reopen"


CLOSED = frozenset({Status.COMPLETED, Status.CANCELLED})
OPEN = frozenset(Status) - CLOSED
ACTIVE = frozenset({Status.UNASSIGNED, Status.SCHEDULED, Status.IN_PROGRESS})
"""The states of work that belongs in the plan."""
CLOCK_RUNS = ACTIVE | {Status.BLOCKED}
"""The states in which SLA clocks run. Waiting for another ticket is the studio's own affair."""

ALLOWED_FROM: dict[Step, frozenset[Status]] = {
    Step.START: frozenset({Status.SCHEDULED}),
    Step.COMPLETE: OPEN,
    Step.PAUSE: CLOCK_RUNS,
    Step.RESUME: frozenset({Status.PAUSED}),
    Step.CANCEL: OPEN,
    Step.REOPEN: CLOSED,
}


def require_step(step: Step, status: Status, subject: str) -> None:
    """Refuse a step that this status does not allow. `subject` names the ticket or the task."""
    if status not in ALLOWED_FROM[step]:
        allowed = " or ".join(state for state in Status if state in ALLOWED_FROM[step])
        raise ConflictError(f"Cannot {step} {subject}: it is {status}, and must be {allowed}.")


def ticket_status(tasks: Collection[Status]) -> Status:
    """Derive a ticket's status from those of its tasks."""
    by_precedence = (
        Status.IN_PROGRESS,
        Status.UNASSIGNED,
        Status.SCHEDULED,
        Status.PAUSED,
        Status.BLOCKED,
        Status.COMPLETED,
    )
    return next((status for status in by_precedence if status in tasks), Status.CANCELLED)
