"""What a manager does in the ticket panel. Each form names the version that it was drawn from."""

from collections.abc import Callable

from fastapi import Response

from app.domain.errors import ConflictError, InvalidError, StaleError
from app.domain.life_cycle import Step
from app.schemas.fields import Draft, Id, Word
from app.schemas.tickets import MAX_CREW, ONLY_TASK, PinDraft
from app.services.tickets import life_cycle, pins
from app.web.api.calls import PathId
from app.web.api.problems import status_of
from app.web.board.forms import drafted
from app.web.board.page_request import Change, PageRequest
from app.web.board.pages.tickets import ticket_page
from app.web.board.routing import board_router, go_to

router = board_router()

_STALE = "The ticket changed while you were looking, so nothing was done. This is how it stands."


class _Subject(Draft):
    version: Id
    task: Word | None = None


@router.post("/tickets/{id}/pin")
def pin(page: Change, id: PathId) -> Response:
    """Reassigning pins the crew. With a start, the time is pinned too."""

    def act(task: str | None, versions: list[int]) -> None:
        pins.pin(page, id, task or ONLY_TASK, _pin_draft(page), versions)

    return _attempt(page, id, act)


@router.post("/tickets/{id}/unpin")
def unpin(page: Change, id: PathId) -> Response:
    def act(task: str | None, versions: list[int]) -> None:
        pins.unpin(page, id, task or ONLY_TASK, versions)

    return _attempt(page, id, act)


@router.post("/tickets/{id}/{step}")
def take_step(page: Change, id: PathId, step: Step) -> Response:
    def act(task: str | None, versions: list[int]) -> None:
        life_cycle.take_step(page, id, step, task_key=task, expected=versions)

    return _attempt(page, id, act)


def _attempt(page: PageRequest, id: int, act: Callable[[str | None, list[int]], None]) -> Response:
    """A refusal is undone, and shown in the panel."""
    subject = drafted(_Subject, {name: page.form.get(name) for name in ("version", "task")})
    try:
        with page.session.begin_nested():
            act(subject.task, [subject.version])
    except (StaleError, ConflictError, InvalidError) as refusal:
        message = _STALE if isinstance(refusal, StaleError) else str(refusal)
        return ticket_page(page, id, status_of(refusal), message[0].upper() + message[1:])
    return go_to(f"/tickets/{id}")


def _pin_draft(page: PageRequest) -> PinDraft:
    form = page.form
    crew = [
        {"programmer_id": who, "skill": form.get(f"skill-{seat}")}
        for seat in range(MAX_CREW)
        if (who := form.get(f"programmer-{seat}"))
    ]
    start = page.times.read("start", form["start"]) if form.get("start") else None
    return drafted(PinDraft, {"crew": crew, "start": start, "reason": form.get("reason")})
