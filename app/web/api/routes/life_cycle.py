"""What happens to a ticket after intake."""

from typing import Annotated

from fastapi import Path
from sqlalchemy import select

from app.domain.life_cycle import Step
from app.schemas.fields import Word
from app.schemas.tickets import ONLY_TASK, PinDraft, StepDraft, TimeLogDraft
from app.services.tickets import life_cycle, pins, time_logs
from app.store.tables.history import TimeLogRow
from app.web.api.calls import Admin, IfMatch, Intake, PathId, TicketReader
from app.web.api.paging import Page, Paging
from app.web.api.routes.tickets import visible_ticket
from app.web.api.routing import api_router
from app.web.views.tickets import Ticket, TimeLog

router = api_router("/tickets/{id}", "Life cycle")

Key = Annotated[Word, Path(examples=[ONLY_TASK])]

_MEANING = {
    Step.START: "Work begins. Whatever else its crew was doing is interrupted.",
    Step.COMPLETE: "The work is done. Time that it no longer needs goes to other work.",
    Step.PAUSE: "Waiting on the client. The booking is freed, and the SLA clocks stand still.",
    Step.RESUME: "What is left is booked again, and the deadlines move by the pause.",
    Step.CANCEL: "It will not be done.",
    Step.REOPEN: "It is booked again at its full estimate. Of a completed ticket, the last tasks.",
}


def _add_routes_for(step: Step) -> None:
    @router.post(f"/{step}", name=f"{step}_ticket", description=_MEANING[step])
    def of_ticket(
        call: Intake, id: PathId, expected: IfMatch, draft: StepDraft | None = None
    ) -> Ticket:
        visible_ticket(call, id)
        return Ticket.of_ticket(life_cycle.take_step(call, id, step, draft, expected=expected))

    @router.post(f"/tasks/{{key}}/{step}", name=f"{step}_task")
    def of_task(
        call: Intake, id: PathId, key: Key, expected: IfMatch, draft: StepDraft | None = None
    ) -> Ticket:
        visible_ticket(call, id)
        ticket = life_cycle.take_step(call, id, step, draft, task_key=key, expected=expected)
        return Ticket.of_ticket(ticket)


for _step in Step:
    _add_routes_for(_step)


@router.delete("")
def retire_ticket(call: Intake, id: PathId, expected: IfMatch) -> Ticket:
    """The same as cancelling it. A ticket is never erased."""
    visible_ticket(call, id)
    return Ticket.of_ticket(life_cycle.take_step(call, id, Step.CANCEL, expected=expected))


@router.post("/respond")
def record_first_response(
    call: Intake, id: PathId, expected: IfMatch, draft: StepDraft | None = None
) -> Ticket:
    """Stops the response clock. Starting work does so too."""
    visible_ticket(call, id)
    return Ticket.of_ticket(life_cycle.record_response(call, id, draft, expected))


@router.put("/tasks/{key}/pin")
def pin_task(call: Admin, id: PathId, key: Key, draft: PinDraft, expected: IfMatch) -> Ticket:
    """Assign a task, and with `start` fix its time too. No automatic step undoes it."""
    return Ticket.of_ticket(pins.pin(call, id, key, draft, expected))


@router.delete("/tasks/{key}/pin")
def unpin_task(call: Admin, id: PathId, key: Key, expected: IfMatch) -> Ticket:
    return Ticket.of_ticket(pins.unpin(call, id, key, expected))


@router.post("/time-logs", status_code=201)
def log_time(call: Intake, id: PathId, draft: TimeLogDraft) -> TimeLog:
    """It counts against the client's monthly hours, and teaches the planner people's pace."""
    ticket = visible_ticket(call, id)
    log = time_logs.log_time(call, id, draft)
    return TimeLog.of(log, task_key=next(t.key for t in ticket.tasks if t.id == log.task_id))


@router.get("/time-logs")
def list_time_logs(call: TicketReader, id: PathId, pager: Paging) -> Page[TimeLog]:
    keys = {task.id: task.key for task in visible_ticket(call, id).tasks}
    query = select(TimeLogRow).where(TimeLogRow.task_id.in_(keys))
    return pager.page(
        call.session, query, TimeLogRow.id, lambda log: TimeLog.of(log, task_key=keys[log.task_id])
    )
