"""The routes for what happens to a ticket after intake: its steps, pins and undo."""

from typing import Annotated, Any

from fastapi import Path

from app.domain.life_cycle import Step
from app.schemas.fields import Word
from app.schemas.tickets import (
    ONLY_TASK,
    CompleteDraft,
    PauseDraft,
    PinDraft,
    ReasonDraft,
    StartDraft,
    StepDraft,
)
from app.schemas.undo import UndoDraft
from app.use_cases.tickets import life_cycle, pins, undo
from app.web.api.calls import Admin, IfMatch, PathId, Reporter
from app.web.api.routing import api_router
from app.web.views.tickets import Ticket

router = api_router("/tickets/{id}", "Life cycle")

Key = Annotated[Word, Path(examples=[ONLY_TASK])]

_MEANING = {
    Step.START: "Report that work has begun. Whatever else its crew was doing is interrupted.",
    Step.COMPLETE: "Report that the work is done. The time that it frees goes to other work.",
    Step.PAUSE: "Wait for the client. The booking is freed, and the SLA clocks stand still.",
    Step.RESUME: "End a pause. What is left is booked again, and the deadlines move by the pause.",
    Step.CANCEL: "Say that the work will not be done, and free its time.",
    Step.REOPEN: (
        "Book closed work again at its full estimate. Of a completed ticket, only the last tasks "
        "are reopened. To take back a mistaken completion, use `undo`."
    ),
}
_DRAFTS = {Step.START: StartDraft, Step.COMPLETE: CompleteDraft, Step.PAUSE: PauseDraft}


def _add_routes_for(step: Step) -> None:
    body: Any = _DRAFTS.get(step, StepDraft) | None

    @router.post(f"/{step}", name=f"{step}_ticket", description=_MEANING[step])
    def of_ticket(call: Reporter, id: PathId, expected: IfMatch, draft: body = None) -> Ticket:
        return Ticket.of_ticket(life_cycle.take_step(call, id, step, draft, expected=expected))

    @router.post(f"/tasks/{{key}}/{step}", name=f"{step}_task", description=_MEANING[step])
    def of_task(
        call: Reporter, id: PathId, key: Key, expected: IfMatch, draft: body = None
    ) -> Ticket:
        ticket = life_cycle.take_step(call, id, step, draft, task_key=key, expected=expected)
        return Ticket.of_ticket(ticket)


for _step in Step:
    _add_routes_for(_step)


@router.delete("")
def retire_ticket(call: Reporter, id: PathId, expected: IfMatch) -> Ticket:
    """Cancel the ticket. A ticket is never erased."""
    return Ticket.of_ticket(life_cycle.take_step(call, id, Step.CANCEL, expected=expected))


@router.post("/undo")
def undo_step(
    call: Reporter, id: PathId, expected: IfMatch, draft: UndoDraft | None = None
) -> Ticket:
    """Take back the last step on the ticket, as if it had never been taken.

    Any step of the last 24 hours can be undone: a start, a completion, a pause, an edit, a pin, a
    time log and so on. The ticket's remaining work, SLA clocks and time logs are as they were, and
    it has its place in the plan again. Calling it again takes back the step before. An admin key
    can undo anybody's step, and any other key only its own. If a later change stands in the way,
    the answer is 409 and names it.
    """
    draft = draft or UndoDraft()
    return Ticket.of_ticket(undo.undo(call, id, draft.event_id, draft.reason, expected))


@router.post("/respond")
def record_first_response(
    call: Reporter, id: PathId, expected: IfMatch, draft: StepDraft | None = None
) -> Ticket:
    """Record the first response, which stops the response clock. Starting work does so too."""
    return Ticket.of_ticket(life_cycle.record_response(call, id, draft, expected))


@router.post("/approve")
def approve_ticket(
    call: Admin, id: PathId, expected: IfMatch, draft: ReasonDraft | None = None
) -> Ticket:
    """Book a ticket that is `awaiting_approval`. To turn it down, cancel it."""
    return Ticket.of_ticket(life_cycle.approve(call, id, draft.reason if draft else "", expected))


@router.put("/tasks/{key}/pin")
def pin_task(call: Admin, id: PathId, key: Key, draft: PinDraft, expected: IfMatch) -> Ticket:
    """Assign a task, and with `start` fix its time too. No automatic step undoes it."""
    return Ticket.of_ticket(pins.pin(call, id, key, draft, expected))


@router.delete("/tasks/{key}/pin")
def unpin_task(call: Admin, id: PathId, key: Key, expected: IfMatch) -> Ticket:
    """Lift a task's pin, so that the planner chooses its crew and its time again."""
    return Ticket.of_ticket(pins.unpin(call, id, key, expected))
