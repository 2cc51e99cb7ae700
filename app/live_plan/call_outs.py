"""Call-outs as the plan sees them: extra working time, and a timed pin that fills it."""

from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.domain.grid import unit_before
from app.live_plan.naming import crew_from, task_id
from app.scheduling.model.availability import Window
from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Pin, Task, Ticket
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


def with_call_outs(ticket: Ticket, call_outs: tuple[CallOut, ...]) -> Ticket:
    """Pin its called-out tasks. Running work needs no pin, and a manager's comes first."""
    pins = {each.task: Pin(each.crew, each.start) for each in call_outs if each.start is not None}

    def pinned(task: Task) -> Task:
        pin = pins.get(task.id)
        if pin is None or task.running or task.pinned_start is not None:
            return task
        if task.pin is not None and set(task.pin.crew) != set(pin.crew):
            return task
        return replace(task, pin=pin)

    return replace(ticket, tasks=tuple(map(pinned, ticket.tasks))) if pins else ticket
