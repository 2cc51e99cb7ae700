"""Call-outs as the plan sees them: extra working time, and a timed pin that fills it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.domain.grid import time_of, unit_before
from app.live_plan.naming import crew_from, seats_from, task_id
from app.scheduling.model.availability import Window
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Pin, Task
from app.store.tables.working_time import CallOutRow


@dataclass(frozen=True, slots=True)
class CallOut:
    ticket_id: int
    task_key: str
    crew: Crew
    start: int | None
    """None once it is over, when only the time that has passed is left of it."""
    windows: tuple[Window, ...]
    """When its crew works on the task, in and outside their hours."""
    id: int | None = None

    @property
    def task(self) -> str:
        return task_id(self.ticket_id, self.task_key)

    @property
    def people(self) -> list[int]:
        return [int(seat.programmer) for seat in self.crew]


def load_call_outs(session: Session, since: datetime) -> tuple[CallOut, ...]:
    current = (CallOutRow.end > since) | CallOutRow.start.is_not(None)
    rows = session.execute(select(CallOutRow.__table__).where(current).order_by(CallOutRow.id))
    return tuple(
        CallOut(
            ticket_id=row.ticket_id,
            task_key=row.task_key,
            crew=crew_from(row.crew),
            start=row.start and unit_before(row.start),
            windows=tuple((window["start"], window["end"]) for window in row.windows),
            id=row.id,
        )
        for row in rows
    )


def called_out(task: Task, call_out: CallOut | None) -> Task:
    """The task, pinned to its call-out. A reported start or a manager's pin comes first."""
    if call_out is None or (task.running and not task.presumed) or task.pinned_start is not None:
        return task
    if task.pin is not None and set(task.pin.crew) != set(call_out.crew):
        return task
    return replace(task, pin=Pin(call_out.crew, call_out.start))


def store_call_outs(session: Session, gone: Iterable[CallOut], new: Iterable[CallOut]) -> None:
    session.execute(delete(CallOutRow).where(CallOutRow.id.in_([each.id for each in gone])))
    session.add_all(
        CallOutRow(
            ticket_id=each.ticket_id,
            task_key=each.task_key,
            crew=seats_from(each.crew),
            start=None if each.start is None else time_of(each.start),
            end=time_of(each.windows[-1][1]),
            windows=[{"start": start, "end": end} for start, end in each.windows],
        )
        for each in new
    )
