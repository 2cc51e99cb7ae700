"""This module records call-outs: time on call, or overtime, that has gone to a task."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.domain.grid import time_of
from app.scheduling.model.availability import Window
from app.store.tables.tickets import TaskRow
from app.store.tables.working_time import CallOutRow


@dataclass(frozen=True, slots=True)
class CallOut:
    """The windows, in grid units, in which some people were called out for one task."""

    ticket_id: int
    task_key: str
    people: list[int]
    windows: tuple[Window, ...]


def load_call_outs(session: Session, since: datetime) -> tuple[CallOut, ...]:
    """Return the call-outs that ended after `since`, oldest first."""
    query = select(CallOutRow.__table__).where(CallOutRow.end > since).order_by(CallOutRow.id)
    return tuple(
        CallOut(
            ticket_id=row.ticket_id,
            task_key=row.task_key,
            people=[seat["programmer_id"] for seat in row.crew],
            windows=tuple((window["start"], window["end"]) for window in row.windows),
        )
        for row in session.execute(query)
    )


def new_call_out(task: TaskRow, windows: Sequence[Window]) -> CallOutRow:
    """Build the row which says that the task's crew worked on it in these windows."""
    return CallOutRow(
        ticket_id=task.ticket_id,
        task_key=task.key,
        crew=task.crew,
        end=time_of(windows[-1][1]),
        windows=[{"start": start, "end": end} for start, end in windows],
    )
