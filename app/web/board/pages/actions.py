"""The buttons and forms on a ticket's page. Each form names the version that it was drawn from."""

from collections.abc import Callable
from datetime import datetime

from fastapi import Response

from app.domain.errors import ForbiddenError
from app.domain.life_cycle import OPEN, Step
from app.schemas.tickets import MAX_CREW, ONLY_TASK, PauseDraft, PinDraft, StepDraft
from app.store.queries import find_ticket
from app.store.tables.base import Json
from app.store.versions import require_version
from app.use_cases.access import status_links
from app.use_cases.tickets import life_cycle, pins
from app.use_cases.tickets.locked import find_task
from app.web.api.calls import PathId
from app.web.api.routes.links import status_url
from app.web.board.forms.drafts import drafted
from app.web.board.page_request import Manager, ManagerOrAccounts, PageRequest
from app.web.board.pages.tickets import steps_open_to, ticket_page
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router, go_to
from app.web.board.undoing import undo_named_step

router = board_router()


@router.post("/tickets/{id}/pin")
def pin(page: Manager, id: PathId) -> Response:
    """Give a task to the chosen people, and pin it to them. With a start, pin its time too."""
    crew = [
        {"programmer_id": who, "skill": page.form.get(f"skill-{seat}")}
        for seat in range(MAX_CREW)
        if (who := page.form.get(f"programmer-{seat}"))
    ]
    return _pin(page, id, crew)


@router.post("/tickets/{id}/move")
def move(page: Manager, id: PathId) -> Response:
    """Pin a bar where it was dropped: the seat of the lane `from` goes to the lane `to`."""
    task = find_task(find_ticket(page.session, id), page.form.get("task") or ONLY_TASK)
    lanes = {page.form.get("from"): page.form.get("to")}
    crew = [
        {**seat, "programmer_id": lanes.get(str(seat["programmer_id"]), seat["programmer_id"])}
        for seat in task.crew
    ]
    return _pin(page, id, crew)


@router.post("/tickets/{id}/unpin")
def unpin(page: Manager, id: PathId) -> Response:
    key = page.form.get("task") or ONLY_TASK
    question = Question("Lift the pin?", "Unpin", f"/tickets/{id}", only_if_work_moves=True)
    return _attempt(page, id, lambda: pins.unpin(page, id, key, page.expected), question)


@router.post("/tickets/{id}/approve")
def approve(page: Manager, id: PathId) -> Response:
    question = Question(f"Book {_subject(page, id)}?", "Approve it", f"/tickets/{id}")
    return _attempt(page, id, lambda: life_cycle.approve(page, id, "", page.expected), question)


@router.post("/tickets/{id}/respond")
def respond(page: ManagerOrAccounts, id: PathId) -> Response:
    return _attempt(page, id, lambda: life_cycle.record_response(page, id, None, page.expected))


@router.post("/tickets/{id}/status-link")
def make_status_link(page: ManagerOrAccounts, id: PathId) -> Response:
    page.show_once(f"/tickets/{id}")
    return ticket_page(page, id, status_url=status_url(page, id))


@router.post("/tickets/{id}/status-link/revoke")
def revoke_status_link(page: ManagerOrAccounts, id: PathId) -> Response:
    def revoke() -> None:
        page.ask_first(["The client's link stops working. This cannot be undone."], "Revoke it")
        status_links.revoke_link(page, id)

    return _attempt(page, id, revoke)


@router.post("/tickets/{id}/undo")
def undo_step(page: ManagerOrAccounts, id: PathId) -> Response:
    return _attempt(page, id, lambda: undo_named_step(page, id))


@router.post("/tickets/{id}/{step}")
def take_step(page: ManagerOrAccounts, id: PathId, step: Step) -> Response:
    if step not in steps_open_to(page):
        raise ForbiddenError("Only its programmer or a manager can report on the work itself.")

    def act() -> None:
        draft: StepDraft | None = None
        if step is Step.PAUSE:
            given = {"until": _time(page, "until"), "reason": page.form.get("reason")}
            draft = drafted(PauseDraft, given)
        key = page.form.get("task") or None
        if step is Step.COMPLETE and key is None:
            page.ask_first(_doubts_about_completing(page, id), "Complete them all")
        life_cycle.take_step(page, id, step, draft, task_key=key, expected=page.expected)

    question = None
    if step is Step.CANCEL:
        heading, detail = f"Cancel {_subject(page, id)}?", "It will not be done."
        question = Question(heading, "Yes, cancel it", f"/tickets/{id}", detail)
    return _attempt(page, id, act, question)


def _doubts_about_completing(page: PageRequest, id: int) -> list[str]:
    ticket = find_ticket(page.session, id)
    require_version(ticket, page.expected)
    parts = [task.key for task in ticket.tasks if task.status in OPEN]
    if len(parts) < 2:
        return []
    return [f"This completes all {len(parts)} open parts of #{id}: {', '.join(parts)}."]


def _pin(page: PageRequest, id: int, crew: list[Json]) -> Response:
    def act() -> Response:
        given = {"crew": crew, "start": _time(page, "start"), "reason": page.form.get("reason")}
        draft = drafted(PinDraft, given | {"overrule_skills": "overrule_skills" in page.form})
        key, people = page.form.get("task") or ONLY_TASK, page.roster.programmers
        chosen = [seat.programmer_id for seat in draft.crew]
        names = [people[who].name for who in chosen if who in people]
        when = f", from {page.times.at(draft.start)}" if draft.start else ""
        heading = f"Give {_subject(page, id)} to {' and '.join(names) or 'nobody'}{when}?"
        detail = "This pins it: no replanning undoes your choice."
        question = Question(heading, "Confirm", f"/tickets/{id}", detail)
        return confirm(page, question, lambda: pins.pin(page, id, key, draft, page.expected))

    return page.attempt(act, lambda: ticket_page(page, id))


def _attempt(
    page: PageRequest, id: int, change: Callable[[], object], question: Question | None = None
) -> Response:
    """Make a change, after a preview if there is a `question`, and show the ticket again."""

    def act() -> Response:
        if question is not None:
            return confirm(page, question, change)
        change()
        return go_to(f"/tickets/{id}")

    return page.attempt(act, lambda: ticket_page(page, id))


def _subject(page: PageRequest, id: int) -> str:
    """Name the ticket, or the task of it that the form means, for a question."""
    title, key = find_ticket(page.session, id).title, page.form.get("task")
    part = "" if key in (None, "", ONLY_TASK) else f"the task {key} of "
    return f"{part}#{id} \N{LEFT DOUBLE QUOTATION MARK}{title}\N{RIGHT DOUBLE QUOTATION MARK}"


def _time(page: PageRequest, name: str) -> datetime | None:
    return page.times.read(name, page.form[name]) if page.form.get(name) else None
